//! Bounds the copies of the state that wait to be written, and keeps their order.

use std::collections::BTreeSet;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::locking::lock;

/// The copies that may be in memory at once. A further one waits until one is written.
const BUFFERS: usize = 2;

#[derive(Default)]
pub(crate) struct BufferPool {
    /// The numbers of those that are taken.
    taken: Mutex<BTreeSet<u64>>,
    changed: Condvar,
}

/// Room for one snapshot or checkpoint, until it is dropped.
pub(crate) struct Lease(Arc<BufferPool>, u64);

impl BufferPool {
    pub fn take(self: &Arc<Self>) -> Lease {
        let taken = self.changed.wait_while(lock(&self.taken), |taken| taken.len() >= BUFFERS);
        let mut taken = taken.unwrap_or_else(PoisonError::into_inner);
        let number = taken.last().map_or(0, |last| last + 1);
        taken.insert(number);
        Lease(Arc::clone(self), number)
    }
}

impl Lease {
    /// Waits until all earlier copies are written. Their jobs were queued before any that holds
    /// this lease, so they have slots.
    pub fn wait_for_earlier(&self) {
        drop(
            self.0.changed.wait_while(lock(&self.0.taken), |taken| taken.first() != Some(&self.1)),
        );
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        lock(&self.0.taken).remove(&self.1);
        self.0.changed.notify_all();
    }
}
