//! Finds the messages of a board that has a topology, by their keys.

use std::array::from_fn;
use std::ops::Range;

use super::search::{BATCH_CANDIDATES, BATCH_SEARCHES, Batch, make_room};
use crate::simd::LANES;
use crate::storage::{Reading, Scratch};

/// A table has a bin for each key while there are at most this many keys for each message.
const SPARSEST: u64 = 8;
/// The remainders by which a [`KeyFilter`] tells keys apart.
const FILTERED: usize = 2048;

/// The keys that a chunk of readers see.
#[derive(Default)]
pub struct Sights {
    /// How many readers there are. Those of a second board follow those of the first.
    pub readers: usize,
    /// The first and last key of each range.
    pub ranges: Scratch<[u64; 2]>,
    /// Where the ranges of each reader end.
    pub ends: Scratch<usize>,
}

/// Tells most keys that a board lacks, if it has few messages. Most readers then look nothing up.
pub struct KeyFilter([bool; FILTERED]);

impl KeyFilter {
    pub const ANY: Self = Self([true; FILTERED]);

    pub fn of(keys: &[u64]) -> Self {
        let mut filter = Self([keys.len() > FILTERED / 4; FILTERED]);
        keys.iter().take(FILTERED / 4).for_each(|&key| filter.0[key as usize % FILTERED] = true);
        filter
    }

    #[inline(always)]
    pub(super) fn passes(&self, first: u64, last: u64) -> bool {
        if first == last { self.0[first as usize % FILTERED] } else { first < last }
    }
}

/// Maps keys to bins. Its size shows in no result.
#[derive(Clone, Copy)]
pub(crate) struct KeyTable {
    pub bins: usize,
    /// Whether distant keys share a bin. The number of bins is then a power of two.
    pub folded: bool,
}

impl KeyTable {
    /// Makes every reader look at every message.
    pub const PLAIN: Self = Self { bins: 1, folded: true };

    pub fn new(keys: Option<u64>, messages: usize) -> Self {
        match keys.filter(|&keys| keys <= (SPARSEST * messages.max(512) as u64).min(1 << 31)) {
            Some(keys) => Self { bins: keys.max(1) as usize, folded: false },
            None => Self { bins: messages.clamp(64, 1 << 31).next_power_of_two(), folded: true },
        }
    }

    /// Neighbouring keys stay neighbours, and keys that differ only in high bits part.
    #[inline(always)]
    pub fn bin(self, key: u64) -> usize {
        if !self.folded {
            return key as usize;
        }
        let turns = key >> self.bins.trailing_zeros();
        key.wrapping_add(turns.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & (self.bins - 1)
    }
}

/// The lookups of one chunk of readers on one board.
pub(super) struct Lookups<'b> {
    table: KeyTable,
    /// The key of each message, if the table is folded.
    keys: Reading<'b, u64>,
    sights: &'b Sights,
    /// These readers, among those of all boards.
    readers: Range<usize>,
}

impl<'b> Lookups<'b> {
    pub fn new(table: KeyTable, keys: Reading<'b, u64>, sights: &'b Sights, sight: usize) -> Self {
        Self { table, keys, sights, readers: sight * sights.readers..(sight + 1) * sights.readers }
    }

    /// Fills `batch` from the reader `first` on, and returns the number of its readers.
    pub fn fill(&self, starts: &[u32], first: usize, batch: &mut Batch) -> usize {
        let (table, keys) = (self.table, &*self.keys);
        if !table.folded {
            let bound = |key: u64| starts[key.min(table.bins as u64) as usize];
            return self.each_range(first, batch, |[first, last], found, count| {
                let (from, to) = (bound(first), bound(last.saturating_add(1)));
                let end = count + (to - from) as usize;
                make_room(found, end);
                // Whole vectors, as most runs are shorter than one.
                let (mut place, mut index) = (count, from);
                loop {
                    found[place..place + LANES].copy_from_slice(&from_fn::<_, LANES, _>(|lane| {
                        index.wrapping_add(lane as u32)
                    }));
                    (place, index) = (place + LANES, index.wrapping_add(LANES as u32));
                    if place >= end {
                        return end;
                    }
                }
            });
        }
        let look_up = |key: u64, found: &mut Vec<u32>, mut count: usize| {
            let bin = table.bin(key);
            for index in starts[bin]..starts[bin + 1] {
                make_room(found, count);
                found[count] = index;
                count += usize::from(keys[index as usize] == key);
            }
            count
        };
        self.each_range(first, batch, |[first, last], found, count| match last - first {
            0 if table.bins > 1 => look_up(first, found, count),
            more if more < table.bins as u64 - 1 => {
                (first..=last).fold(count, |count, key| look_up(key, found, count))
            }
            _ => scan(keys, first, last, found, count),
        })
    }

    /// `find` writes the messages of a range of keys behind the first `count`, and returns the new count.
    #[inline(always)]
    fn each_range(
        &self,
        first: usize,
        batch: &mut Batch,
        find: impl Fn([u64; 2], &mut Vec<u32>, usize) -> usize,
    ) -> usize {
        let (ranges, ends, first) =
            (&self.sights.ranges[..], &self.sights.ends[..], self.readers.start + first);
        let (mut range, mut count, mut done) =
            (first.checked_sub(1).map_or(0, |before| ends[before]), 0, 0);
        let ends = &ends[first..self.readers.end.min(first + BATCH_SEARCHES)];
        if ends.last() == Some(&range) {
            batch.starts.fill(0);
            return ends.len();
        }
        for (&end, start) in ends.iter().zip(&mut batch.starts[1..]) {
            while range < end {
                count = find(ranges[range], &mut batch.candidates, count);
                range += 1;
            }
            (*start, done) = (count, done + 1);
            if count >= BATCH_CANDIDATES {
                break;
            }
        }
        done
    }
}

#[cold]
fn scan(keys: &[u64], first: u64, last: u64, found: &mut Vec<u32>, count: usize) -> usize {
    found.truncate(count);
    found.extend(
        (0..).zip(keys).filter(|(_, key)| (first..=last).contains(key)).map(|(index, _)| index),
    );
    found[count..].sort_unstable_by_key(|&index| (keys[index as usize], index));
    found.len()
}
