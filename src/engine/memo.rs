//! Caches that threads share. Two threads may compute the same value, but only one result is kept.

use std::ffi::OsString;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

/// Locks `mutex` and ignores poisoning, since the panic that poisoned it ends the run anyway.
pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A thread-safe cache with one value for each path. Paths are keyed by their bytes, which compare faster than their
/// components.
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

    /// Returns the cached value for `path`, or computes it with `ask`. The lock is not held meanwhile, so `ask` may use
    /// this cache for other paths.
    pub fn get_or(&self, path: &Path, ask: impl FnOnce() -> T) -> T {
        if let Some(answer) = self.get(path) {
            return answer;
        }
        let answer = ask();
        locked(&self.0).entry(path.into()).or_insert(answer).clone()
    }
}
