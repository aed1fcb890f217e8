//! Starts the system's shell so that every process below it can be ended, even after the shell itself has exited.

#[cfg(unix)]
pub use unix::{ProcessFamily, shell_command};
#[cfg(windows)]
pub use windows::{ProcessFamily, shell_command};

#[cfg(unix)]
mod unix {
    use std::collections::BTreeSet;
    use std::io;
    use std::os::unix::process::CommandExt;
    use std::path::Path;
    use std::process::{Child, Command, Stdio};
    use std::sync::Mutex;
    use std::time::{Duration, Instant, SystemTime};

    use libc::pid_t;

    use crate::engine::memo::locked;
    use crate::system::disk;

    /// The environment variable whose value marks the processes of one command, even those that leave its session.
    const MARK_VARIABLE: &str = "PROTOLIFT_TEST_RUN";
    /// How long the processes have to obey each signal. A build tool uses the time to delete half-written files.
    const TIME_TO_END: Duration = Duration::from_secs(2);

    pub fn shell_command(command_line: &str) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", "--", command_line]);
        command
    }

    /// A shell in a session of its own, and the processes that it starts.
    pub struct ProcessFamily {
        /// The id of the shell, which is also that of its session and of its process group.
        leader: pid_t,
        /// The entry `NAME=VALUE` that the family's processes inherit in their environment.
        mark: String,
        /// A process that ends the shell's group if protolift is killed, which closes the watchdog's standard input.
        watchdog: Mutex<Option<Child>>,
    }

    impl ProcessFamily {
        pub fn start(mut command: Command) -> io::Result<(Child, Self)> {
            let now: Duration = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            let value = format!("{}-{}", std::process::id(), now.as_nanos());
            // Without a terminal, a program that asks for a password fails at once instead of waiting unseen.
            // SAFETY: `setsid` is safe to call between `fork` and `exec`, and the closure allocates nothing.
            unsafe { command.pre_exec(|| if libc::setsid() < 0 { Err(io::Error::last_os_error()) } else { Ok(()) }) };
            let shell: Child = command.env(MARK_VARIABLE, &value).spawn()?;
            let leader = shell.id() as pid_t;
            let mut watchdog = shell_command(&format!("read -r line; kill -s TERM -- -{leader}"));
            watchdog.process_group(0).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
            let watchdog = Mutex::new(watchdog.spawn().ok());
            Ok((shell, Self { leader, mark: format!("{MARK_VARIABLE}={value}"), watchdog }))
        }

        /// Asks the family's processes to end, kills those that do not, and waits until they are gone.
        pub fn end(&self) {
            let mut watchdog = locked(&self.watchdog);
            for signal in [libc::SIGTERM, libc::SIGKILL] {
                let (start, mut signalled) = (Instant::now(), BTreeSet::<pid_t>::new());
                while let targets @ [_, ..] = self.live_targets().as_slice()
                    && start.elapsed() < TIME_TO_END
                {
                    for &target in targets.iter().filter(|&&target| signalled.insert(target)) {
                        // SAFETY: `kill` takes no pointer, and the target belongs to the command.
                        unsafe { libc::kill(target, signal) };
                    }
                    std::thread::sleep(Duration::from_millis(10));
                }
            }
            if let Some(mut watchdog) = watchdog.take() {
                watchdog.kill().and_then(|()| watchdog.wait()).ok();
            }
        }

        /// Returns the arguments for `kill` that reach the family's running processes. Where `/proc` does not list
        /// processes as Linux does, that is only the shell's process group.
        fn live_targets(&self) -> Vec<pid_t> {
            if ProcessStatus::read(std::process::id() as pid_t).is_none() {
                // SAFETY: `kill` takes no pointer, and signal 0 only asks whether the group exists.
                return Vec::from_iter((unsafe { libc::kill(-self.leader, 0) } == 0).then_some(-self.leader));
            }
            let ids = disk::names_in(Path::new("/proc")).filter_map(|name| name.parse::<pid_t>().ok());
            let running: Vec<ProcessStatus> = ids.filter_map(ProcessStatus::read).collect();
            let is_member = |it: &&ProcessStatus| it.session == self.leader || self.has_mark(it.id);
            let mut members: Vec<pid_t> = running.iter().filter(is_member).map(|it| it.id).collect();
            while let Some(child) = running.iter().find(|it| members.contains(&it.parent) && !members.contains(&it.id))
            {
                members.push(child.id);
            }
            members
        }

        fn has_mark(&self, id: pid_t) -> bool {
            let environment: Vec<u8> = disk::read(Path::new(&format!("/proc/{id}/environ"))).unwrap_or_default();
            environment.split(|&byte| byte == 0).any(|entry| entry == self.mark.as_bytes())
        }
    }

    /// What Linux's `/proc/ID/stat` says about a running process.
    struct ProcessStatus {
        id: pid_t,
        parent: pid_t,
        session: pid_t,
    }

    impl ProcessStatus {
        /// Returns `None` if the process `id` has ended, even if its parent has yet to collect its exit status.
        fn read(id: pid_t) -> Option<Self> {
            let line: Vec<u8> = disk::read(Path::new(&format!("/proc/{id}/stat"))).ok()?;
            let after_name: &str = str::from_utf8(&line[memchr::memrchr(b')', &line)? + 1..]).ok()?;
            match Vec::from_iter(after_name.split_whitespace().take(4))[..] {
                [state, parent, _, session] if !matches!(state, "Z" | "X") => {
                    Some(Self { id, parent: parent.parse().ok()?, session: session.parse().ok()? })
                }
                _ => None,
            }
        }
    }
}

#[cfg(windows)]
mod windows {
    use std::ffi::c_void;
    use std::io;
    use std::os::windows::io::{AsRawHandle, HandleOrNull, OwnedHandle, RawHandle};
    use std::os::windows::process::CommandExt;
    use std::process::{Child, Command};
    use std::ptr::null;

    const CREATE_SUSPENDED: u32 = 0x4;
    /// Keeps Ctrl-C from reaching the command, which would otherwise look as if it had failed.
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    const JOB_OBJECT_EXTENDED_LIMIT_INFORMATION: i32 = 9;
    const JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE: u32 = 0x2000;

    /// Windows' `JOBOBJECT_EXTENDED_LIMIT_INFORMATION`.
    #[repr(C)]
    #[derive(Default)]
    struct JobLimits {
        time_limits: [i64; 2],
        flags: u32,
        working_set_sizes: [usize; 2],
        active_process_limit: u32,
        affinity: usize,
        priority_and_scheduling: [u32; 2],
        io_counters: [u64; 6],
        memory_sizes: [usize; 4],
    }

    #[link(name = "kernel32")]
    unsafe extern "system" {
        fn CreateJobObjectW(attributes: *const c_void, name: *const u16) -> HandleOrNull;
        fn SetInformationJobObject(job: RawHandle, class: i32, limits: *const JobLimits, size: u32) -> i32;
        fn AssignProcessToJobObject(job: RawHandle, process: RawHandle) -> i32;
        fn TerminateJobObject(job: RawHandle, exit_code: u32) -> i32;
    }

    #[link(name = "ntdll")]
    unsafe extern "system" {
        fn NtResumeProcess(process: RawHandle) -> i32;
    }

    pub fn shell_command(command_line: &str) -> Command {
        let mut command = Command::new("cmd");
        // With `/S`, cmd removes the outer quotes and takes what is between them as it is.
        command.args(["/D", "/S", "/C"]).raw_arg(format!("\"{command_line}\""));
        command
    }

    /// A job object that holds a shell and the processes that it starts. Windows ends them if protolift is killed.
    pub struct ProcessFamily(OwnedHandle);

    impl ProcessFamily {
        pub fn start(mut command: Command) -> io::Result<(Child, Self)> {
            // SAFETY: both arguments may be null.
            let created: HandleOrNull = unsafe { CreateJobObjectW(null(), null()) };
            let job = OwnedHandle::try_from(created).map_err(|_| io::Error::last_os_error())?;
            let limits = JobLimits { flags: JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE, ..JobLimits::default() };
            // The shell starts suspended, so that it can start no process before it is in the job.
            let mut shell: Child = command.creation_flags(CREATE_SUSPENDED | CREATE_NEW_PROCESS_GROUP).spawn()?;
            let (handle, size) = (job.as_raw_handle(), size_of::<JobLimits>() as u32);
            // SAFETY: both handles are open, and `limits` has the layout and the size that its class asks for.
            let is_running = unsafe {
                SetInformationJobObject(handle, JOB_OBJECT_EXTENDED_LIMIT_INFORMATION, &limits, size) != 0
                    && AssignProcessToJobObject(handle, shell.as_raw_handle()) != 0
                    && NtResumeProcess(shell.as_raw_handle()) >= 0
            };
            if !is_running {
                let error = io::Error::last_os_error();
                shell.kill().ok();
                return Err(error);
            }
            Ok((shell, Self(job)))
        }

        /// Kills the family's processes.
        pub fn end(&self) {
            // SAFETY: the handle is open.
            unsafe { TerminateJobObject(self.0.as_raw_handle(), 1) };
        }
    }
}
