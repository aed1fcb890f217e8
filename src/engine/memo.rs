//! Answers that threads share, so that each is worked out about once.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

/// A panic ends the run anyway, so a lock that one has poisoned needs no error of its own.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// An answer for each path. The keys are its bytes, which are quicker to compare than its parts.
#[derive(Debug)]
pub struct PathMemo<T>(Mutex<FxHashMap<OsString, T>>);

impl<T> Default for PathMemo<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Clone> PathMemo<T> {
    pub fn get(&self, path: &Path) -> Option<T> {
        locked(&self.0).get(path.as_os_str()).cloned()
    }

    pub fn set(&self, path: &Path, answer: T) {
        locked(&self.0).insert(path.into(), answer);
    }

    /// `ask` is called without the lock, and so may ask about other paths.
    pub fn get_or(&self, path: &Path, ask: impl FnOnce() -> T) -> T {
        if let Some(answer) = self.get(path) {
            return answer;
        }
        let answer = ask();
        locked(&self.0).entry(path.into()).or_insert(answer).clone()
    }
}
