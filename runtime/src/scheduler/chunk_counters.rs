//! Hands out the chunks of a task without a lock.
//!
//! The items are dealt into one lane per slot. A slot starts in the same lane every time, so rows
//! return to the cache that held them, and goes on to steal from the others. Each `fetch_add`
//! returns a different start, so no chunk is claimed twice. That is all that the counters promise:
//! the dispatcher's lock orders the data.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam::utils::CachePadded;

use super::splitting::Split;
use super::sync::AtomicUsize;

/// Beyond this, slots share lanes.
const MOST_LANES: usize = 64;

pub(super) struct ChunkCounters {
    /// For each lane, its first unclaimed item.
    next: Vec<CachePadded<AtomicUsize>>,
}

impl ChunkCounters {
    pub fn new(slots: usize) -> Self {
        Self {
            next: (0..slots.min(MOST_LANES))
                .map(|_| CachePadded::new(AtomicUsize::new(0)))
                .collect(),
        }
    }

    /// No slot may be claiming meanwhile.
    pub fn deal(&self, split: Split) {
        (0..self.lanes(split))
            .for_each(|lane| self.next[lane].store(self.lane(split, lane).start, Relaxed));
    }

    /// Ends only when every chunk has been claimed by some slot.
    pub fn chunks(&self, split: Split, slot: usize) -> impl Iterator<Item = Range<usize>> {
        let lanes = self.lanes(split);
        (slot..slot + lanes).flat_map(move |lane| {
            let (next, end) = (&self.next[lane % lanes], self.lane(split, lane % lanes).end);
            std::iter::from_fn(move || {
                let start = next.fetch_add(split.grain, Relaxed);
                (start < end).then(|| start..end.min(start + split.grain))
            })
        })
    }

    fn lanes(&self, split: Split) -> usize {
        split.slots.min(self.next.len())
    }

    fn lane(&self, split: Split, lane: usize) -> Range<usize> {
        let length = split.items.div_ceil(self.lanes(split));
        lane * length..split.items.min((lane + 1) * length)
    }
}
