//! Runs the user's own command line, from `--test`, through the system's shell.

use std::io::{self, Read};
use std::path::Path;
use std::process::{ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use super::process_family::{ProcessFamily, shell_command};
use crate::system::disk::interrupt::{block_if_interrupted, on_interrupt, uninterrupted};

/// The environment variable that tells a protolift inside the command which journal belongs to the run around it.
pub const JOURNAL_VARIABLE: &str = "PROTOLIFT_JOURNAL";

/// The longest time between two calls of the function that watches the command.
const TICK: Duration = Duration::from_millis(250);
/// How long to wait for the end of the output after the command's processes have been ended.
const OUTPUT_GRACE_PERIOD: Duration = Duration::from_secs(2);

enum ProcessEvent {
    Output(Vec<u8>),
    Exit(io::Result<ExitStatus>),
}

/// Runs `command_line` in the current folder with nothing on its standard input, and then ends every process that it
/// has left running. An interrupt ends them too. `journal` is the path of the run's journal.
///
/// `watch` gets the command's standard output and standard error as they come, and an empty slice while it is silent.
pub fn run(command_line: &str, journal: &Path, watch: &mut dyn FnMut(&[u8])) -> io::Result<ExitStatus> {
    let (mut output, writer) = io::pipe()?;
    let mut command = shell_command(command_line);
    command.env(JOURNAL_VARIABLE, journal).stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    let (mut shell, family, _cleanup) = uninterrupted(|| -> io::Result<_> {
        let (shell, family) = ProcessFamily::start(command)?;
        let family = Arc::new(family);
        let shared = Arc::clone(&family);
        Ok((shell, family, on_interrupt(move || shared.end())))
    })?;

    let (sender, events) = mpsc::sync_channel::<ProcessEvent>(16);
    let exit_sender = sender.clone();
    thread::spawn(move || {
        let status: io::Result<ExitStatus> = shell.wait();
        family.end();
        exit_sender.send(ProcessEvent::Exit(status)).ok();
    });
    thread::spawn(move || {
        let mut buffer: Vec<u8> = vec![0; 1 << 16];
        loop {
            match output.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Ok(length @ 1..) if sender.send(ProcessEvent::Output(buffer[..length].to_vec())).is_ok() => {}
                _ => return,
            }
        }
    });

    let mut exit: Option<(io::Result<ExitStatus>, Instant)> = None;
    while exit.as_ref().is_none_or(|(_, time)| time.elapsed() < OUTPUT_GRACE_PERIOD) {
        match events.recv_timeout(TICK) {
            Ok(ProcessEvent::Output(bytes)) => watch(&bytes),
            Ok(ProcessEvent::Exit(status)) => exit = Some((status, Instant::now())),
            Err(RecvTimeoutError::Timeout) => watch(&[]),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    // A command that the interrupt handler has ended did not fail.
    block_if_interrupted();
    exit.map_or_else(|| Err(io::Error::other("its exit status is lost")), |(status, _)| status)
}
