//! Finds and runs external programs: without a shell, with a time limit, and killing their child processes with them.

use std::ffi::{OsStr, OsString};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::engine::words::count;
use crate::system::disk::interrupt::{on_interrupt, uninterrupted};
use crate::system::disk::{self, ancestors_in_repository, paths};

/// How long to wait, after a program has exited, for its child processes to close its output streams.
const GRACE_PERIOD: Duration = Duration::from_secs(2);
const MAX_STDERR_BYTES: u64 = 16 << 20;

/// Why running an external program gave no usable output.
#[derive(Debug)]
pub enum ProcessError {
    /// The program could not be started, for example because it is not installed.
    NotStarted(io::Error),
    /// The program was killed for exceeding this time limit.
    TimedOut(Duration),
    /// The program ran and failed. Holds its standard error, or else a description of what went wrong.
    Failed(String),
}

impl std::fmt::Display for ProcessError {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::NotStarted(error) => write!(formatter, "{error}"),
            Self::TimedOut(limit) => {
                write!(formatter, "stopped at the time limit of {}", count(limit.as_secs() as usize, "second"))
            }
            Self::Failed(message) => formatter.write_str(message.trim()),
        }
    }
}

/// Runs `command` with `input` as its standard input, and returns its standard output. Kills the program after `limit`.
pub(super) fn run(command: &mut Command, input: Vec<u8>, limit: Duration) -> Result<Vec<u8>, ProcessError> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    // In a process group of its own, the program does not get the terminal's Ctrl-C, so an interrupt has to kill it.
    let started = uninterrupted(|| {
        let child = command.spawn()?;
        let id = child.id();
        Ok((child, id, on_interrupt(move || kill_process_tree(id))))
    });
    let (mut child, id, _cleanup) = started.map_err(ProcessError::NotStarted)?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    // A write error is ignored: a program that ends without reading its input reports its own failure.
    thread::spawn(move || stdin.map(|mut stream| stream.write_all(&input)));
    let (output, errors) = (read_in_background(stdout, u64::MAX), read_in_background(stderr, MAX_STDERR_BYTES));
    let Ok(status) = in_background(move || child.wait()).recv_timeout(limit) else {
        kill_process_tree(id);
        return Err(ProcessError::TimedOut(limit));
    };
    let finish = |stream: Receiver<Vec<u8>>| {
        stream.recv_timeout(GRACE_PERIOD).or_else(|_| {
            kill_process_tree(id);
            stream.recv_timeout(GRACE_PERIOD)
        })
    };
    match status.map_err(ProcessError::NotStarted)? {
        status if status.success() => {
            finish(output).map_err(|_| ProcessError::Failed("its output never ended".to_owned()))
        }
        status => {
            let message = String::from_utf8_lossy(&finish(errors).unwrap_or_default()).into_owned();
            Err(ProcessError::Failed(if message.trim().is_empty() { format!("ended with {status}") } else { message }))
        }
    }
}

fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Receiver<T> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(work()).ok());
    receiver
}

/// Reads `stream` to its end on another thread, and sends the first `max_bytes` bytes to the returned channel.
fn read_in_background(stream: Option<impl Read + Send + 'static>, max_bytes: u64) -> Receiver<Vec<u8>> {
    in_background(move || {
        let mut bytes: Vec<u8> = Vec::new();
        if let Some(mut stream) = stream {
            stream.by_ref().take(max_bytes).read_to_end(&mut bytes).ok();
            io::copy(&mut stream, &mut io::sink()).ok();
        }
        bytes
    })
}

/// Kills the process `id`, which leads its own process group, and every process that it has started.
#[cfg(unix)]
fn kill_process_tree(id: u32) {
    // SAFETY: `killpg` takes no pointer, and the group was made for this program alone.
    unsafe { libc::killpg(id as libc::pid_t, libc::SIGKILL) };
}

#[cfg(not(unix))]
fn kill_process_tree(id: u32) {
    Command::new("taskkill").args(["/T", "/F", "/PID", &id.to_string()]).output().ok();
}

const VENV_PROGRAM_FOLDER: &str = if cfg!(windows) { "Scripts" } else { "bin" };

/// The folders in which programs are looked up: first those of the project's own packages, and then `PATH`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SearchPath {
    /// The project's `node_modules/.bin` folders, and the program folders of its Python virtual environments.
    project_folders: Vec<PathBuf>,
}

impl SearchPath {
    /// Builds a search path with the programs that npm and Python's virtual environments have installed in each of the
    /// absolute `folders`, or above it in the same repository.
    pub fn for_folders<'a>(folders: impl IntoIterator<Item = &'a Path>) -> Self {
        let mut project_folders: Vec<PathBuf> = Vec::new();
        for folder in folders.into_iter().flat_map(ancestors_in_repository) {
            let packages = (folder.join("package.json"), folder.join("node_modules").join(".bin"));
            let environments = [".venv", "venv"]
                .map(|name| (folder.join(name).join("pyvenv.cfg"), folder.join(name).join(VENV_PROGRAM_FOLDER)));
            for (marker_file, programs) in [packages].into_iter().chain(environments) {
                if disk::exists(&programs) && disk::exists(&marker_file) && !project_folders.contains(&programs) {
                    project_folders.push(programs);
                }
            }
        }
        Self { project_folders }
    }

    /// Returns the search path as a value for the `PATH` environment variable.
    pub(super) fn to_path_variable(&self) -> OsString {
        let inherited: OsString = std::env::var_os("PATH").unwrap_or_default();
        let others = std::env::split_paths(&inherited).filter(|folder| !folder.as_os_str().is_empty());
        std::env::join_paths(self.project_folders.iter().cloned().chain(others)).unwrap_or_else(|_| inherited.clone())
    }

    /// Returns the absolute path of the program `name`. A bare name is looked up in the search path, and a name with a
    /// separator is relative to `folder`.
    pub fn find(&self, name: impl AsRef<OsStr>, folder: &Path) -> Option<PathBuf> {
        disk::find_program(name.as_ref(), &self.to_path_variable(), folder).map(|path| paths::absolute(&path))
    }
}
