//! Runs one program: without a shell, for a limited time, and leaving nothing of it behind.

use std::io::{self, Read, Write};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::Duration;

use crate::engine::words::count;
use crate::system::disk::interrupt::{on_interrupt, uninterrupted};

/// How long a program's children get to close its streams once it has ended.
const GRACE: Duration = Duration::from_secs(2);
const MOST_COMPLAINT_BYTES: u64 = 16 << 20;

#[derive(Debug)]
pub enum Failure {
    NotStarted(io::Error),
    TimedOut(Duration),
    /// It ended badly, having written this to standard error.
    Failed(String),
}

impl std::fmt::Display for Failure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::NotStarted(error) => write!(formatter, "{error}"),
            Self::TimedOut(limit) => {
                write!(formatter, "stopped at the time limit of {}", count(limit.as_secs() as usize, "second"))
            }
            Self::Failed(said) => formatter.write_str(said.trim()),
        }
    }
}

/// Runs `command` on `input`, and returns its standard output.
pub(super) fn run(command: &mut Command, input: Vec<u8>, limit: Duration) -> Result<Vec<u8>, Failure> {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    // In a group of its own, the program does not get the terminal's Ctrl-C.
    let started = uninterrupted(|| {
        let child = command.spawn()?;
        let family = Family(child.id());
        Ok((child, family, on_interrupt(move || family.kill())))
    });
    let (mut child, family, _cleanup) = started.map_err(Failure::NotStarted)?;
    let (stdin, stdout, stderr) = (child.stdin.take(), child.stdout.take(), child.stderr.take());
    // A program that ends without reading its input says so itself.
    thread::spawn(move || stdin.map(|mut stream| stream.write_all(&input)));
    let (output, complaints) = (collect(stdout, u64::MAX), collect(stderr, MOST_COMPLAINT_BYTES));
    let Ok(status) = in_background(move || child.wait()).recv_timeout(limit) else {
        family.kill();
        return Err(Failure::TimedOut(limit));
    };
    let finish = |stream: Receiver<Vec<u8>>| {
        stream.recv_timeout(GRACE).or_else(|_| {
            family.kill();
            stream.recv_timeout(GRACE)
        })
    };
    match status.map_err(Failure::NotStarted)? {
        status if status.success() => finish(output).map_err(|_| Failure::Failed("its output never ended".to_owned())),
        status => {
            let said = String::from_utf8_lossy(&finish(complaints).unwrap_or_default()).into_owned();
            Err(Failure::Failed(if said.trim().is_empty() { format!("ended with {status}") } else { said }))
        }
    }
}

fn in_background<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Receiver<T> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(work()).ok());
    receiver
}

/// Reads a stream to its end, keeping the first `most` bytes.
fn collect(stream: Option<impl Read + Send + 'static>, most: u64) -> Receiver<Vec<u8>> {
    in_background(move || {
        let mut bytes: Vec<u8> = Vec::new();
        if let Some(mut stream) = stream {
            stream.by_ref().take(most).read_to_end(&mut bytes).ok();
            io::copy(&mut stream, &mut io::sink()).ok();
        }
        bytes
    })
}

/// A program and all that it has started, by its process id.
#[derive(Clone, Copy)]
struct Family(u32);

impl Family {
    #[cfg(unix)]
    fn kill(self) {
        // SAFETY: `killpg` takes no pointer, and the group was made for this program alone.
        unsafe { libc::killpg(self.0 as libc::pid_t, libc::SIGKILL) };
    }

    #[cfg(not(unix))]
    fn kill(self) {
        Command::new("taskkill").args(["/T", "/F", "/PID", &self.0.to_string()]).output().ok();
    }
}
