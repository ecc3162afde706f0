//! Entries in buckets of neighbouring bins, which are then gathered side by side, each within the
//! cache. Entries that one producer stages keep their order.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crossbeam::utils::CachePadded;

use super::sorting::{Sorted, counting_sort, partition};
use crate::storage::{AppendBuffer, Layout, Records, Stale};

/// A bucket is meant for about this many entries, and for no fewer than the second to keep slots busy.
const USUAL_ENTRIES: usize = 16_384;
const FEWEST_ENTRIES: usize = 128;
const BUCKETS_PER_SLOT: usize = 4;
/// The most bins that a counting sort keeps in the cache.
pub(crate) const WIDEST_TO_SORT: usize = 16_384;

pub(crate) trait Binned: Copy {
    fn bin(&self) -> u32;
}

/// How much is to be gathered, and by how many. It changes the speed alone.
#[derive(Clone, Copy)]
pub(crate) struct Load {
    pub entries: usize,
    pub slots: usize,
}

struct Bucket<T> {
    entries: AppendBuffer<T>,
    /// The entries in all earlier buckets.
    offset: AtomicUsize,
}

pub(crate) struct Buckets<T> {
    buckets: Vec<CachePadded<Bucket<T>>>,
    bins: usize,
    /// A bucket has this power of two of bins.
    shift: u32,
}

impl<T: Binned> Buckets<T> {
    /// A bucket has at most `widest` bins.
    pub fn new(bins: usize, widest: usize, load: Load) -> Self {
        Self::with_cargo(bins, widest, load, Layout::empty())
    }

    /// Each entry has a record of this layout. It takes room for twice the load: pages that stay
    /// untouched cost nothing, whereas growing later leaves holes in the heap.
    pub fn with_cargo(bins: usize, widest: usize, load: Load, layout: &Arc<Layout>) -> Self {
        let for_slots = if load.slots > 1 { BUCKETS_PER_SLOT * load.slots } else { 1 };
        let wanted = for_slots.min(load.entries / FEWEST_ENTRIES).max(load.entries / USUAL_ENTRIES);
        let width = if wanted > 1 { bins / wanted } else { bins.next_power_of_two() };
        let shift = width.clamp(1, widest).ilog2();
        let count = bins.div_ceil(1 << shift);
        let room = 2 * load.entries / count;
        let bucket =
            |_| Bucket { entries: AppendBuffer::with_room(layout, room), offset: 0.into() };
        Self { buckets: (0..count).map(bucket).map(CachePadded::new).collect(), bins, shift }
    }

    pub fn len(&self) -> usize {
        self.buckets.len()
    }

    pub fn is_empty(&self, bucket: usize) -> bool {
        self.buckets[bucket].entries.len() == 0
    }

    pub fn buckets_of(&self, bins: Range<usize>) -> Range<usize> {
        if bins.is_empty() {
            0..0
        } else {
            bins.start >> self.shift..bins.end.div_ceil(1 << self.shift)
        }
    }

    pub fn bins_of(&self, bucket: usize) -> Range<usize> {
        bucket << self.shift..self.bins.min((bucket + 1) << self.shift)
    }

    pub fn stage(&self, entries: &[T]) {
        self.stage_with(entries, Records::none(entries.len()));
    }

    pub fn stage_with(&self, entries: &[T], cargo: Records<'_>) {
        if entries.is_empty() {
            return;
        } else if let [only] = &self.buckets[..] {
            return only.entries.append(entries, cargo, None);
        }
        let (mut keys, mut first, mut last) = (Stale::new(entries.len()), u32::MAX, 0);
        for (key, entry) in keys.iter_mut().zip(entries) {
            *key = entry.bin() >> self.shift;
            (first, last) = (first.min(*key), last.max(*key));
        }
        let buckets = &self.buckets[first as usize..=last as usize];
        if let [only] = buckets {
            return only.entries.append(entries, cargo, None);
        }
        let sort = if buckets.len() <= 3 { partition } else { counting_sort };
        let (order, starts) = sort(&keys, first, buckets.len());
        for (bucket, ends) in buckets.iter().zip(starts.windows(2)) {
            if ends[0] < ends[1] {
                bucket.entries.append(
                    entries,
                    cargo,
                    Some(&order[ends[0] as usize..ends[1] as usize]),
                );
            }
        }
    }

    /// Gives each bucket its place, once all entries are staged. Returns their number.
    pub fn lay_out(&self) -> usize {
        self.buckets.iter().fold(0, |offset, bucket| {
            bucket.offset.store(offset, Relaxed);
            offset + bucket.entries.len()
        })
    }

    /// Where a bucket's entries belong among those of all, once they are laid out.
    pub fn places_of(&self, bucket: usize) -> Range<usize> {
        let Bucket { entries, offset } = &*self.buckets[bucket];
        offset.load(Relaxed)..offset.load(Relaxed) + entries.len()
    }

    pub fn look_into(&self, bucket: usize, look: impl FnOnce(&[T], Records<'_>)) {
        self.buckets[bucket].entries.read(look);
    }

    pub fn retain(&self, bucket: usize, keeps: impl FnMut(&T) -> bool) {
        self.buckets[bucket].entries.retain(keeps);
    }

    /// Shows a bucket to `take` as it was staged, and empties it.
    #[inline(always)]
    pub fn drain(&self, bucket: usize, take: impl FnOnce(&[T], Records<'_>)) {
        let entries = &self.buckets[bucket].entries;
        entries.read(take);
        entries.clear();
    }

    /// The same, with the order of its entries by bin.
    #[inline(always)]
    pub fn drain_sorted(&self, bucket: usize, take: impl FnOnce(Sorted<'_, T>)) {
        let (bins, places) = (self.bins_of(bucket), self.places_of(bucket));
        self.drain(
            bucket,
            #[inline(always)]
            |entries, cargo| {
                let mut keys = Stale::new(entries.len());
                keys.iter_mut().zip(entries).for_each(|(key, entry)| *key = entry.bin());
                let (mut order, starts) = counting_sort(&keys, bins.start as u32, bins.len());
                take(Sorted { entries, cargo, order: &mut order, bins, starts: &starts, places });
            },
        );
    }
}
