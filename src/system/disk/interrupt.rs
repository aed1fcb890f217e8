//! Handles Ctrl-C and termination requests, so that no temporary file, child process or half-finished write is left
//! behind.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, RwLock};

use crate::engine::finding::Finding;
use crate::engine::memo::locked;

/// The exit status that shells report for a process that Ctrl-C ended.
const EXIT_STATUS: i32 = 130;

/// The lock that delays an interrupt. Work that has to finish holds it for reading. The interrupt handler takes it for
/// writing and never releases it.
static CRITICAL_SECTION: RwLock<()> = RwLock::new(());
/// The actions to run on an interrupt, keyed by ids that increase in the order of registration.
static CLEANUPS: Mutex<BTreeMap<u64, Box<dyn FnOnce() + Send>>> = Mutex::new(BTreeMap::new());
static NEXT_CLEANUP_ID: AtomicU64 = AtomicU64::new(0);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);
static OUTCOME: Mutex<InterruptOutcome> = Mutex::new(InterruptOutcome::NothingWritten);

/// The state in which an interrupt leaves the user's files: all replaced, or none.
#[derive(Clone)]
pub enum InterruptOutcome {
    NothingWritten,
    AllWritten,
    /// A change was being tested, and its files are put back, except for those that these findings are about.
    Restored(Vec<Finding>),
}

/// Sets what an interrupt will report about the user's files from now on.
pub(super) fn set_outcome(outcome: InterruptOutcome) {
    *locked(&OUTCOME) = outcome;
}

/// Installs the interrupt handler, which runs the registered clean-up actions, calls `report` and ends the process.
pub fn install_handler(report: fn(InterruptOutcome)) {
    let handler = move || {
        IS_INTERRUPTED.store(true, Ordering::SeqCst);
        let _closed = CRITICAL_SECTION.write().unwrap_or_else(PoisonError::into_inner);
        let pending = std::mem::take(&mut *locked(&CLEANUPS));
        pending.into_values().rev().for_each(|action| action());
        report(locked(&OUTCOME).clone());
        std::process::exit(EXIT_STATUS);
    };
    // SAFETY: both calls of `signal` only set how the signal is handled, to a value that the system defines.
    #[cfg(unix)]
    let was_hangup_ignored = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    // If the handler cannot be set, the next run deletes the staged files that this run leaves.
    ctrlc::set_handler(handler).ok();
    // The handler also catches SIGHUP, which has to stay ignored under `nohup`.
    #[cfg(unix)]
    if was_hangup_ignored {
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
}

/// Keeps an action from [`on_interrupt`] registered. Dropping the guard unregisters the action without running it.
pub struct CleanupGuard(u64);

impl CleanupGuard {
    /// Unregisters the action before the guard is dropped.
    pub(super) fn cancel(&self) {
        locked(&CLEANUPS).remove(&self.0);
    }
}

impl Drop for CleanupGuard {
    fn drop(&mut self) {
        self.cancel();
    }
}

/// Registers `action` to run if the process is interrupted. Actions run in reverse order of registration.
pub fn on_interrupt(action: impl FnOnce() + Send + 'static) -> CleanupGuard {
    let key = NEXT_CLEANUP_ID.fetch_add(1, Ordering::Relaxed);
    locked(&CLEANUPS).insert(key, Box::new(action));
    CleanupGuard(key)
}

/// Runs `work` and delays any interrupt until it returns, for example to create a file and register its clean-up in one
/// step. Calls must not nest.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _open = CRITICAL_SECTION.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// Runs `replace`, which replaces the user's files, and delays any interrupt until every file is replaced.
pub fn replace_uninterrupted<T>(replace: impl FnOnce() -> T) -> T {
    uninterrupted(|| {
        set_outcome(InterruptOutcome::AllWritten);
        replace()
    })
}

/// Blocks for ever if an interrupt is being handled, so that the handler decides the process's last message and exit
/// status.
pub fn block_if_interrupted() {
    while IS_INTERRUPTED.load(Ordering::SeqCst) {
        std::thread::park();
    }
}
