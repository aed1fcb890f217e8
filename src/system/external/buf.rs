//! buf's command line.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::process::{Failure, run};
use super::search::SearchPath;

pub struct Buf {
    pub path: PathBuf,
    pub version: String,
    time_limit: Duration,
}

/// One `buf generate`. Its paths are absolute.
pub struct Generate<'a> {
    /// Where the plugins run.
    pub working_folder: &'a Path,
    /// Where they are looked for.
    pub search: &'a SearchPath,
    pub template: &'a Path,
    pub input: &'a Path,
    /// The files and folders of the input to generate code for; all of it if there are none.
    pub paths: &'a [PathBuf],
    pub excluded_paths: &'a [PathBuf],
    pub types: &'a [String],
    pub excluded_types: &'a [String],
}

impl Buf {
    /// Asks the program at `path` for its version.
    pub fn at(path: PathBuf, time_limit: Duration) -> Result<Self, Failure> {
        let answer = run(Command::new(&path).arg("--version"), Vec::new(), time_limit)?;
        let version = String::from_utf8_lossy(&answer).trim().to_owned();
        if !version.starts_with(|first: char| first.is_ascii_digit()) {
            return Err(Failure::Failed("it does not answer `--version` as buf does".to_owned()));
        }
        Ok(Self { path, version, time_limit })
    }

    pub fn generate(&self, job: &Generate) -> Result<(), Failure> {
        // These flags take a line of CSV.
        let quoted = |flag: &str, value: &str| format!("--{flag}=\"{}\"", value.replace('"', "\"\""));
        let mut command = Command::new(&self.path);
        command.env("PATH", job.search.variable());
        command.current_dir(job.working_folder).arg("generate").arg(job.input).arg("--template").arg(job.template);
        for (flag, paths) in [("path", job.paths), ("exclude-path", job.excluded_paths)] {
            command.args(paths.iter().map(|path| quoted(flag, &path.to_string_lossy())));
        }
        for (flag, types) in [("type", job.types), ("exclude-type", job.excluded_types)] {
            command.args(types.iter().map(|name| quoted(flag, name)));
        }
        run(&mut command, Vec::new(), self.time_limit).map(drop)
    }
}
