//! Locks that outlive a panic. The failure is reported where it happened, so a second one from a
//! poisoned lock would only hide it.

use std::cell::Cell;
use std::sync::{Mutex, MutexGuard, PoisonError};

thread_local! {
    static TAKEN: Cell<u64> = const { Cell::new(0) };
}

/// How many locks this thread has taken, outside the dispatcher. Only a debug build counts them.
pub fn locks_taken() -> u64 {
    TAKEN.get()
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    if cfg!(debug_assertions) {
        TAKEN.set(TAKEN.get() + 1);
    }
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
