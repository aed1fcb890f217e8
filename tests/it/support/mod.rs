pub mod oracle;
pub mod schemas;

use std::collections::BTreeMap;
use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// The program to test: the one that `PROTOLIFT` names, such as a package's, or else cargo's.
pub fn binary() -> PathBuf {
    std::env::var_os("PROTOLIFT").unwrap_or(env!("CARGO_BIN_EXE_protolift").into()).into()
}

/// The vendored protoc. Its build for Windows has 32 bits, so `TEST_PROTOC` can name another of that release.
pub fn protoc_path() -> PathBuf {
    std::env::var_os("TEST_PROTOC").map_or_else(|| protoc_bin_vendored::protoc_bin_path().unwrap(), PathBuf::from)
}

pub type Files = BTreeMap<String, Vec<u8>>;

pub fn project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Every file below `root`; none if it does not exist.
pub fn read_tree(root: &Path) -> Files {
    let entries = ignore::WalkBuilder::new(root).standard_filters(false).build().flatten();
    let name = |path: &Path| path.strip_prefix(root).unwrap().to_string_lossy().replace('\\', "/");
    entries
        .filter(|entry| entry.path().is_file())
        .map(|entry| (name(entry.path()), fs::read(entry.path()).unwrap()))
        .collect()
}

pub fn write_tree(root: &Path, files: &Files) {
    for (name, content) in files {
        fs::create_dir_all(root.join(name).with_file_name("")).unwrap();
        fs::write(root.join(name), content).unwrap();
    }
}

/// A temporary folder to run protolift in.
pub struct Sandbox(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub bytes: Vec<u8>,
    pub stdout: String,
    pub stderr: String,
}

impl Sandbox {
    pub fn new(files: &[(&str, &str)]) -> Self {
        Self::of(&files.iter().map(|(name, text)| (name.to_string(), text.as_bytes().to_vec())).collect())
    }

    pub fn of(files: &Files) -> Self {
        let sandbox = Self(tempfile::Builder::new().prefix("protolift").tempdir().unwrap());
        write_tree(sandbox.root(), files);
        sandbox
    }

    pub fn root(&self) -> &Path {
        self.0.path()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.root().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        write_tree(self.root(), &Files::from([(name.to_owned(), content.as_ref().to_vec())]));
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    pub fn files(&self) -> Files {
        read_tree(self.root())
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(binary());
        command.current_dir(self.root()).args(shlex::split(arguments).unwrap()).env_remove("CLICOLOR_FORCE");
        // As in Git Bash, so that a command to paste is spelt the same on every system.
        command.env("MSYSTEM", "MINGW64");
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Ran {
        Ran::of(&mut self.command(arguments))
    }

    pub fn pipe(&self, arguments: &str, input: &[u8]) -> Ran {
        let mut child = self.command(arguments).stdin(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(input).unwrap();
        child.wait_with_output().unwrap().into()
    }

    /// Runs a command that has to succeed.
    #[track_caller]
    pub fn ok(&self, arguments: &str) -> Ran {
        let ran = self.run(arguments);
        assert_eq!(ran.status, 0, "protolift {arguments}\n{}{}", ran.stdout, ran.stderr);
        ran
    }

    /// Runs a command that has to fail for `cause` and leave every file as it was.
    #[track_caller]
    pub fn refused(&self, arguments: &str, cause: &str) -> Ran {
        let (before, ran) = (self.files(), self.run(arguments));
        assert!(
            ran.status == 2 && ran.stderr.contains(cause),
            "expected {cause:?} from `{arguments}`:\n{:.2000}",
            ran.stderr
        );
        assert!(before == self.files(), "`{arguments}` was refused, but changed files");
        ran
    }
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        command.output().unwrap().into()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl From<std::process::Output> for Ran {
    fn from(output: std::process::Output) -> Self {
        let [stdout, stderr] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Self { status: output.status.code().unwrap_or(-1), bytes: output.stdout, stdout, stderr }
    }
}
