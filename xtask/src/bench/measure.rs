//! The time and the peak memory of one command.

use std::process::{Child, Command, Stdio};
use std::time::Instant;

use anyhow::{Result, ensure};

#[derive(Clone, Copy)]
pub struct Sample {
    pub seconds: f64,
    pub peak_mib: Option<f64>,
}

/// Fails unless the command ends with the exit status `expected`.
pub fn measure(command: &mut Command, expected: i32) -> Result<Sample> {
    let start = Instant::now();
    let (status, peak_mib) = wait(command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?)?;
    ensure!(status == Some(expected), "{command:?} failed");
    Ok(Sample { seconds: start.elapsed().as_secs_f64(), peak_mib })
}

/// Flushes everything to disk, so that the writes of one step are not paid for by the next.
pub fn settle() {
    // SAFETY: `sync` takes no arguments and cannot fail.
    #[cfg(unix)]
    unsafe {
        libc::sync();
    }
}

/// The exit status of the process, and its peak resident memory.
#[cfg(unix)]
fn wait(child: Child) -> Result<(Option<i32>, Option<f64>)> {
    let mut status: libc::c_int = 0;
    // SAFETY: `rusage` is plain data, and both pointers are valid for the call.
    let (waited, usage) = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        (libc::wait4(child.id().try_into()?, &mut status, 0, &mut usage), usage)
    };
    ensure!(waited > 0, std::io::Error::last_os_error());
    let units_per_mib = if cfg!(target_os = "macos") { 1 << 20 } else { 1 << 10 };
    let code: Option<i32> = libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status));
    Ok((code, Some(usage.ru_maxrss as f64 / f64::from(units_per_mib))))
}

#[cfg(not(unix))]
fn wait(mut child: Child) -> Result<(Option<i32>, Option<f64>)> {
    Ok((child.wait()?.code(), None))
}
