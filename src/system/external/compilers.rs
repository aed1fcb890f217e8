//! Builds and runs the command lines of the two schema compilers, protoc and buf.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::process::{ProcessError, SearchPath, run};

/// A protoc executable that has answered `--version` and `--help`.
pub struct Protoc {
    pub path: PathBuf,
    pub version: String,
    /// The generators that this protoc runs without a plugin, such as `cpp` for `--cpp_out`.
    built_in_generators: Vec<String>,
    time_limit: Duration,
}

/// One generator for protoc to run, which becomes a `--NAME_out` flag.
pub struct ProtocOutput<'a> {
    /// The `NAME` in `--NAME_out`.
    pub name: &'a str,
    /// The plugin's executable, or `None` for a generator that is built into protoc.
    pub plugin: Option<&'a Path>,
    /// The generator's options, separated by commas.
    pub options: String,
    pub folder: PathBuf,
}

impl Protoc {
    /// Runs the program at `path` to learn its version and built-in generators. Fails if the program is not protoc.
    pub fn probe(path: PathBuf, time_limit: Duration) -> Result<Self, ProcessError> {
        let Some(version) = ask(&path, "--version", time_limit)?.trim().strip_prefix("libprotoc ").map(str::to_owned)
        else {
            return Err(ProcessError::Failed("it does not answer `--version` as protoc does".to_owned()));
        };
        let help = ask(&path, "--help", time_limit)?;
        let generators =
            help.split_whitespace().filter_map(|word| word.strip_prefix("--")?.strip_suffix("_out=OUT_DIR"));
        Ok(Self { version, built_in_generators: generators.map(str::to_owned).collect(), path, time_limit })
    }

    pub fn has_built_in(&self, name: &str) -> bool {
        self.built_in_generators.iter().any(|known| known == name)
    }

    /// Runs protoc to generate code for `files`, which are absolute paths below the import root `root`.
    pub fn generate(
        &self,
        root: &Path,
        descriptor_sets: &[PathBuf],
        files: &[PathBuf],
        outputs: &[ProtocOutput],
    ) -> Result<(), ProcessError> {
        let flag = |start: String, value: &Path| OsString::from_iter([start.as_ref(), value.as_os_str()]);
        let mut command = Command::new(&self.path);
        command.arg(flag("--proto_path=".to_owned(), root));
        if !descriptor_sets.is_empty() {
            let sets = std::env::join_paths(descriptor_sets.iter().flat_map(std::env::split_paths)).unwrap_or_default();
            command.arg(flag("--descriptor_set_in=".to_owned(), sets.as_ref()));
        }
        for ProtocOutput { name, plugin, options, folder } in outputs {
            command.args(plugin.map(|path| flag(format!("--plugin=protoc-gen-{name}="), path)));
            // `--NAME_out=OPTIONS:FOLDER` is preferred, as `--pyi_opt` does not exist, but its options cannot hold `:`.
            let (separate, inline) = if options.contains(':') { (Some(options), "") } else { (None, options.as_str()) };
            command.args(separate.map(|options| format!("--{name}_opt={options}")));
            command.arg(flag(format!("--{name}_out={inline}:"), folder));
        }
        run(command.args(files), Vec::new(), self.time_limit).map(drop)
    }
}

/// A buf executable that has answered `--version`.
pub struct Buf {
    pub path: PathBuf,
    pub version: String,
    time_limit: Duration,
}

/// The arguments of one run of `buf generate`. All paths are absolute.
pub struct BufGenerateArguments<'a> {
    /// The working directory of buf and of the plugins that it starts.
    pub working_folder: &'a Path,
    /// The folders in which buf looks for plugins.
    pub search_path: &'a SearchPath,
    /// The `buf.gen.yaml` to generate from.
    pub template: &'a Path,
    pub input: &'a Path,
    /// The files and folders within the input to generate code for. Empty means the whole input.
    pub paths: &'a [PathBuf],
    pub excluded_paths: &'a [PathBuf],
    pub types: &'a [String],
    pub excluded_types: &'a [String],
}

impl Buf {
    /// Runs the program at `path` to learn its version. Fails if the program does not answer as buf does.
    pub fn probe(path: PathBuf, time_limit: Duration) -> Result<Self, ProcessError> {
        let version = ask(&path, "--version", time_limit)?.trim().to_owned();
        if !version.starts_with(|first: char| first.is_ascii_digit()) {
            return Err(ProcessError::Failed("it does not answer `--version` as buf does".to_owned()));
        }
        Ok(Self { path, version, time_limit })
    }

    pub fn generate(&self, job: &BufGenerateArguments) -> Result<(), ProcessError> {
        // buf parses the values of these flags as CSV.
        let quoted = |flag: &str, value: &str| format!("--{flag}=\"{}\"", value.replace('"', "\"\""));
        let mut command = Command::new(&self.path);
        command.env("PATH", job.search_path.to_path_variable());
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

/// Runs `program` with the single argument `flag`, and returns what it prints.
fn ask(program: &Path, flag: &str, time_limit: Duration) -> Result<String, ProcessError> {
    let answer = run(Command::new(program).arg(flag), Vec::new(), time_limit)?;
    Ok(String::from_utf8_lossy(&answer).into_owned())
}
