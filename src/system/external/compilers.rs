//! protoc's command line.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::process::{Failure, run};

pub struct Protoc {
    pub path: PathBuf,
    pub version: String,
    /// The `NAME` of each `--NAME_out` that needs no plugin.
    built_in: Vec<String>,
    time_limit: Duration,
}

/// One `--NAME_out`.
pub struct Output<'a> {
    pub name: &'a str,
    /// None for a generator that is built in.
    pub plugin: Option<&'a Path>,
    pub options: String,
    pub folder: PathBuf,
}

impl Protoc {
    /// Asks the program at `path` what it is.
    pub fn at(path: PathBuf, time_limit: Duration) -> Result<Self, Failure> {
        let ask = |flag: &str| {
            let answer = run(Command::new(&path).arg(flag), Vec::new(), time_limit)?;
            Ok(String::from_utf8_lossy(&answer).into_owned())
        };
        let Some(version) = ask("--version")?.trim().strip_prefix("libprotoc ").map(str::to_owned) else {
            return Err(Failure::Failed("it does not answer `--version` as protoc does".to_owned()));
        };
        let help = ask("--help")?;
        let generators =
            help.split_whitespace().filter_map(|word| word.strip_prefix("--")?.strip_suffix("_out=OUT_DIR"));
        Ok(Self { version, built_in: generators.map(str::to_owned).collect(), path, time_limit })
    }

    pub fn has_built_in(&self, name: &str) -> bool {
        self.built_in.iter().any(|known| known == name)
    }

    /// Generates code for `files`, which are absolute paths below the import root `root`.
    pub fn generate(
        &self,
        root: &Path,
        descriptor_sets: &[PathBuf],
        files: &[PathBuf],
        outputs: &[Output],
    ) -> Result<(), Failure> {
        let flag = |start: String, value: &Path| OsString::from_iter([start.as_ref(), value.as_os_str()]);
        let mut command = Command::new(&self.path);
        command.arg(flag("--proto_path=".to_owned(), root));
        if !descriptor_sets.is_empty() {
            let sets = std::env::join_paths(descriptor_sets.iter().flat_map(std::env::split_paths)).unwrap_or_default();
            command.arg(flag("--descriptor_set_in=".to_owned(), sets.as_ref()));
        }
        for Output { name, plugin, options, folder } in outputs {
            command.args(plugin.map(|path| flag(format!("--plugin=protoc-gen-{name}="), path)));
            // `--pyi_opt` does not exist, and the other spelling cannot hold a colon.
            let (apart, inline) = if options.contains(':') { (Some(options), "") } else { (None, options.as_str()) };
            command.args(apart.map(|options| format!("--{name}_opt={options}")));
            command.arg(flag(format!("--{name}_out={inline}:"), folder));
        }
        run(command.args(files), Vec::new(), self.time_limit).map(drop)
    }
}
