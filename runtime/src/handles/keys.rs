//! What gives a message its key in a bundled topology, on the host and on a GPU.

use super::traced::{Fields, Leaf};

pub(super) type TracedKey = fn(Fields) -> Vec<Leaf>;

/// A closure from `&M` to a key or a cell, alone or in [`gpu_key!`](crate::gpu_key).
pub trait KeyFn<M> {
    /// What it returns.
    type Key;

    #[doc(hidden)]
    fn of(&self, message: &M) -> Self::Key;

    #[doc(hidden)]
    fn traced(&self) -> Option<TracedKey> {
        None
    }
}

impl<M, K, F: Fn(&M) -> K> KeyFn<M> for F {
    type Key = K;

    #[inline(always)]
    fn of(&self, message: &M) -> K {
        self(message)
    }
}

/// What [`gpu_key!`](crate::gpu_key) makes of a closure.
pub struct GpuKey<F>(F, TracedKey);

impl<F> GpuKey<F> {
    #[doc(hidden)]
    pub fn new(key: F, traced: TracedKey) -> Self {
        Self(key, traced)
    }
}

impl<M, K, F: Fn(&M) -> K> KeyFn<M> for GpuKey<F> {
    type Key = K;

    #[inline(always)]
    fn of(&self, message: &M) -> K {
        self.0(message)
    }

    fn traced(&self) -> Option<TracedKey> {
        Some(self.1)
    }
}
