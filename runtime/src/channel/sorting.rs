//! Puts the entries of one bucket in order, as far as a result depends on that.

use std::ops::Range;

use super::Binned;
use crate::storage::{Records, Scratch, Stale};

/// Bins up to this size are sorted by insertion.
const SMALL_BIN: u32 = 24;
/// With this many counters for each entry, few entries that are alone in their bin share one.
const COUNTERS_PER_ENTRY: usize = 16;

/// One bucket, sorted by bin.
pub(crate) struct Sorted<'b, T> {
    pub entries: &'b [T],
    pub cargo: Records<'b>,
    /// Indices into `entries`.
    pub order: &'b mut [u32],
    pub bins: Range<usize>,
    /// For each of `bins`, where it starts in `order`; and then the end of the last.
    pub starts: &'b [u32],
    /// Where `order` belongs among the entries of all buckets.
    pub places: Range<usize>,
}

/// Sorts the indices of `keys`, which are among the `count` from `lowest` on, and keeps the order
/// within a key. Returns them with the start of each key and the end of the last.
pub(super) fn counting_sort(keys: &[u32], lowest: u32, count: usize) -> (Stale<u32>, Stale<u32>) {
    let (mut order, mut starts) = (Stale::new(keys.len()), Stale::new(count + 2));
    let (places, next) = (&mut *order, &mut *starts);
    next.fill(0);
    keys.iter().for_each(|&key| next[(key - lowest) as usize + 2] += 1);
    let mut total = 0;
    for start in &mut next[..if keys.is_empty() { 0 } else { count + 2 }] {
        total += *start;
        *start = total;
    }
    for (index, &key) in keys.iter().enumerate() {
        let place = &mut next[(key - lowest) as usize + 1];
        places[*place as usize] = index as u32;
        *place += 1;
    }
    starts.resize(count + 1);
    (order, starts)
}

/// The same for few keys, where each count would wait for the one before. It passes over them once
/// for each key.
pub(super) fn partition(keys: &[u32], lowest: u32, count: usize) -> (Stale<u32>, Stale<u32>) {
    let (mut order, mut starts) = (Stale::new(keys.len() + 1), Stale::new(count + 1));
    let (places, mut place) = (&mut *order, 0);
    starts[0] = 0;
    for (wanted, end) in (lowest..).zip(&mut starts[1..]) {
        for (index, &key) in keys.iter().enumerate() {
            places[place] = index as u32;
            place += usize::from(key == wanted);
        }
        *end = place as u32;
    }
    (order, starts)
}

impl<T: Binned> Sorted<'_, T> {
    /// Sorts each bin by a rank of up to 96 bits, and keeps the order of equals.
    #[inline(always)]
    pub fn break_ties(&mut self, rank: impl Fn(&T) -> u128) {
        let Self { entries, order, starts, .. } = self;
        let sizes = starts.iter().zip(&starts[1..]).map(|(start, end)| end - start);
        let largest = sizes.fold(0, u32::max);
        if largest <= 1 || entries.is_sorted_by_key(&rank) {
            return;
        }
        let rank = |index: u32| {
            let entry = &entries[index as usize];
            u128::from(entry.bin()) << 96 | rank(entry)
        };
        if largest > SMALL_BIN {
            sort_large_bins(order, starts, &rank);
        }
        sort_nearly_sorted(order, rank);
    }
}

fn sort_large_bins(order: &mut [u32], starts: &[u32], rank: &dyn Fn(u32) -> u128) {
    let mut keys = Scratch::empty();
    for ends in starts.windows(2).filter(|ends| ends[1] - ends[0] > SMALL_BIN) {
        let bin = &mut order[ends[0] as usize..ends[1] as usize];
        // The bin, which all have alike, makes way for the index.
        keys.clear();
        keys.extend(bin.iter().map(|&index| rank(index) << 32 | u128::from(index)));
        keys.sort_unstable();
        bin.iter_mut().zip(keys.iter()).for_each(|(index, &key)| *index = key as u32);
    }
}

/// A stable insertion sort.
#[inline(always)]
fn sort_nearly_sorted(order: &mut [u32], rank: impl Fn(u32) -> u128) {
    let mut highest = 0;
    for next in 0..order.len() {
        let (index, own) = (order[next], rank(order[next]));
        if own >= highest {
            highest = own;
            continue;
        }
        let mut place = next;
        while place > 0 && own < rank(order[place - 1]) {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = index;
    }
}

/// The entries of a bucket, parted by whether they have rivals. Most have none, and need no sort.
pub(super) struct Collisions {
    /// The indices of entries that have their bin to themselves.
    pub alone: Stale<u32>,
    /// Those of the others, by bin, and then as they were staged.
    pub shared: Stale<u32>,
}

impl Collisions {
    /// `bins` is the number of the bucket's. If it is 0, all count as shared.
    #[inline]
    pub fn of<T: Binned>(entries: &[T], bins: usize) -> Self {
        let mut keys = Stale::new(entries.len());
        keys.iter_mut().zip(entries).for_each(|(key, entry)| *key = entry.bin());
        Self::of_keys(&keys, bins)
    }

    fn of_keys(keys: &[u32], bins: usize) -> Self {
        let size = bins.min(COUNTERS_PER_ENTRY * keys.len()).next_power_of_two();
        let (mut counts, mask) = (Stale::<u8>::new(size), size - 1);
        let counts = &mut counts[..=mask];
        counts.fill((bins == 0).into());
        for &key in keys {
            let count = &mut counts[key as usize & mask];
            *count = *count << 1 | 1;
        }
        let [mut alone, mut shared] = [(); 2].map(|()| Stale::new(keys.len()));
        let (lists, mut count) = ([&mut *alone, &mut *shared], 0);
        // Without a branch, as none could be foreseen.
        for (index, &key) in keys.iter().enumerate() {
            (lists[0][count], lists[1][index - count]) = (index as u32, index as u32);
            count += usize::from(counts[key as usize & mask] == 1);
        }
        alone.resize(count);
        shared.resize(keys.len() - count);
        if !shared.is_empty() {
            let pair = |&index: &u32| u64::from(keys[index as usize]) << 32 | u64::from(index);
            let mut pairs: Scratch<u64> = shared.iter().map(pair).collect();
            pairs.sort_unstable();
            shared.iter_mut().zip(pairs.iter()).for_each(|(index, &pair)| *index = pair as u32);
        }
        Self { alone, shared }
    }
}
