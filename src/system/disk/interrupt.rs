//! What happens on Ctrl-C or a request to terminate: nothing half done is left behind.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock};

use crate::engine::memo::locked;

/// As a shell reports a process that Ctrl-C ended.
const EXIT_STATUS: i32 = 130;

type Action = Box<dyn FnOnce() + Send>;

/// Held for reading by work that has to finish, and for writing by the handler, which never gives it back.
static GATE: RwLock<()> = RwLock::new(());
static ACTIONS: Mutex<BTreeMap<u64, Action>> = Mutex::new(BTreeMap::new());
static NEXT: AtomicU64 = AtomicU64::new(0);
static REQUESTED: AtomicBool = AtomicBool::new(false);
static REPLACED: AtomicBool = AtomicBool::new(false);

/// The state in which an interrupt leaves the files.
#[derive(Clone, Copy)]
pub enum Ending {
    NothingWritten,
    AllWritten,
}

fn actions() -> MutexGuard<'static, BTreeMap<u64, Action>> {
    locked(&ACTIONS)
}

/// From now on an interrupt cleans up, calls `report` and ends the process.
pub fn install(report: fn(Ending)) {
    let handler = move || {
        REQUESTED.store(true, Ordering::SeqCst);
        let _closed = GATE.write().unwrap_or_else(PoisonError::into_inner);
        let pending = std::mem::take(&mut *actions());
        pending.into_values().rev().for_each(|action| action());
        report(if REPLACED.load(Ordering::SeqCst) { Ending::AllWritten } else { Ending::NothingWritten });
        std::process::exit(EXIT_STATUS);
    };
    // Without a handler the next run deletes what this one leaves.
    keeping_nohup(|| ctrlc::set_handler(handler).ok());
}

/// A hang-up that was ignored before `install` stays ignored.
#[cfg(unix)]
fn keeping_nohup<T>(install: impl FnOnce() -> T) {
    // SAFETY: both calls only set how the signal is handled, to values that the system defines.
    let was_ignored = unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    install();
    if was_ignored {
        unsafe { libc::signal(libc::SIGHUP, libc::SIG_IGN) };
    }
}

#[cfg(not(unix))]
fn keeping_nohup<T>(install: impl FnOnce() -> T) {
    install();
}

/// Something that an interrupt cleans up, for as long as this lives.
pub struct Cleanup(u64);

impl Drop for Cleanup {
    fn drop(&mut self) {
        actions().remove(&self.0);
    }
}

/// Has `action` run on an interrupt, after those that are registered later.
pub fn on_interrupt(action: impl FnOnce() + Send + 'static) -> Cleanup {
    let key = NEXT.fetch_add(1, Ordering::Relaxed);
    actions().insert(key, Box::new(action));
    Cleanup(key)
}

/// Makes an interrupt wait for `work`, such as creating something and registering its clean-up. It must not nest.
pub fn uninterrupted<T>(work: impl FnOnce() -> T) -> T {
    let _open = GATE.read().unwrap_or_else(PoisonError::into_inner);
    work()
}

/// Makes an interrupt wait until `replace` has replaced every file.
pub fn replacing<T>(replace: impl FnOnce() -> T) -> T {
    uninterrupted(|| {
        REPLACED.store(true, Ordering::SeqCst);
        replace()
    })
}

/// Does not return if an interrupt is being handled, so that the process ends as the handler says.
pub fn give_way() {
    while REQUESTED.load(Ordering::SeqCst) {
        std::thread::park();
    }
}
