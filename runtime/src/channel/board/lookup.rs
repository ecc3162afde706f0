//! Finds the messages of a board that has a topology, by their keys.

use std::array::from_fn;
use std::mem;
use std::ops::Range;

use super::search::{BATCH_CANDIDATES, BATCH_SEARCHES, Batch, make_room};
use crate::geometry::{Block, Sight};
use crate::simd::{LANES, Prefilter, Vectorised};
use crate::storage::Scratch;

/// A table has a bin for each key while there are at most this many keys for each message.
const SPARSEST: u64 = 8;
/// The remainders by which a [`KeyFilter`] tells keys apart.
const FILTERED: usize = 2048;

/// The keys that a chunk of readers see on one board. In the usual cases that is where they are.
pub(crate) enum Sights {
    /// The one key of each.
    Keys(Scratch<u64>),
    /// The cell of each.
    Cells(Block<2>, [Scratch<i32>; 2]),
    Ranges(Ranges),
}

#[derive(Default)]
pub struct Ranges {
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

/// Fills `batch` from the reader `first` on, and counts its readers in `done`.
pub(super) struct Lookups<'l> {
    pub table: KeyTable,
    pub starts: &'l [u32],
    /// The key of each message, if the table is folded.
    pub keys: &'l [u64],
    pub sights: &'l Sights,
    pub first: usize,
    pub batch: &'l mut Batch,
    pub done: &'l mut usize,
}

impl Vectorised for Lookups<'_> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { table, starts, keys, sights, first, batch, done } = self;
        *done = match sights {
            Sights::Keys(all) => fill(
                batch,
                all[first..].iter(),
                #[inline(always)]
                |&key, found, count| append_dense(starts, [key; 2], found, count),
            ),
            Sights::Cells(block, [x, y]) => {
                let (block, cells) = (*block, x[first..].iter().zip(&y[first..]));
                // A folded table that has met no far key has no bins for those.
                let has_all = starts.len() as u64 > block.lattice.cells();
                fill(
                    batch,
                    cells,
                    #[inline(always)]
                    |(&x, &y), found, mut count| {
                        if let Some((corner, side, width)) =
                            block.square_around([x, y]).filter(|_| has_all)
                        {
                            for first in (0..side).map(|line| corner + line * width) {
                                count =
                                    append_run(starts[first]..starts[first + side], found, count);
                            }
                            return count;
                        }
                        block.seen_from(
                            &[x, y],
                            #[inline(always)]
                            |keys| {
                                count = append_dense(
                                    starts,
                                    [*keys.start(), *keys.end()],
                                    found,
                                    count,
                                );
                            },
                        );
                        count
                    },
                )
            }
            Sights::Ranges(Ranges { ranges, ends }) => {
                let mut start = first.checked_sub(1).map_or(0, |before| ends[before]);
                let ends = &ends[first..ends.len().min(first + BATCH_SEARCHES)];
                if ends.last() == Some(&start) {
                    batch.starts.fill(0);
                    return *done = ends.len();
                }
                fill(
                    batch,
                    ends.iter(),
                    #[inline(always)]
                    |&end, found, mut count| {
                        for &range in &ranges[mem::replace(&mut start, end)..end] {
                            count = match table.folded {
                                true => append_folded(table, starts, keys, range, found, count),
                                false => append_dense(starts, range, found, count),
                            };
                        }
                        count
                    },
                )
            }
        };
    }
}

/// `find` writes what a reader sees behind the first `count` candidates, and returns the new count.
#[inline(always)]
fn fill<R>(
    Batch { candidates, starts }: &mut Batch,
    readers: impl Iterator<Item = R>,
    mut find: impl FnMut(R, &mut Vec<u32>, usize) -> usize,
) -> usize {
    // As a local, the vector stays in registers.
    let (mut found, mut count, mut done) = (mem::take(&mut **candidates), 0, 0);
    for (start, reader) in starts[1..].iter_mut().zip(readers) {
        count = find(reader, &mut found, count);
        (*start, done) = (count, done + 1);
        if count >= BATCH_CANDIDATES {
            break;
        }
    }
    **candidates = found;
    done
}

#[inline(always)]
fn append_dense(
    starts: &[u32],
    [first, last]: [u64; 2],
    found: &mut Vec<u32>,
    count: usize,
) -> usize {
    let Some(bins) = (starts.len() as u64).checked_sub(1) else { return count };
    let [from, to] = [first, last.saturating_add(1)].map(|key| starts[key.min(bins) as usize]);
    append_run(from..to, found, count)
}

/// Writes a whole vector, as most runs are shorter than one.
#[inline(always)]
fn append_run(run: Range<u32>, found: &mut Vec<u32>, count: usize) -> usize {
    #[cold]
    fn append_long(run: Range<u32>, mut found: Vec<u32>, count: usize) -> Vec<u32> {
        make_room(&mut found, count + run.len());
        found[count..].iter_mut().zip(run).for_each(|(place, index)| *place = index);
        found
    }
    let length = run.end.wrapping_sub(run.start) as usize;
    match found.get_mut(count..).and_then(<[u32]>::first_chunk_mut::<LANES>) {
        Some(lanes) if length <= LANES => {
            *lanes = from_fn(|lane| run.start.wrapping_add(lane as u32))
        }
        _ => *found = append_long(run, mem::take(found), count),
    }
    count + length
}

#[inline(always)]
fn append_folded(
    table: KeyTable,
    starts: &[u32],
    keys: &[u64],
    [first, last]: [u64; 2],
    found: &mut Vec<u32>,
    mut count: usize,
) -> usize {
    if last - first >= table.bins as u64 - 1 {
        *found = scan(keys, first, last, mem::take(found), count);
        return found.len();
    }
    for key in (0..last - first + 1).map(|more| first + more) {
        let bin = table.bin(key);
        for index in starts[bin]..starts[bin + 1] {
            make_room(found, count);
            found[count] = index;
            count += usize::from(keys[index as usize] == key);
        }
    }
    count
}

#[cold]
fn scan(keys: &[u64], first: u64, last: u64, mut found: Vec<u32>, count: usize) -> Vec<u32> {
    found.truncate(count);
    found.extend(
        (0..).zip(keys).filter(|(_, key)| (first..=last).contains(key)).map(|(index, _)| index),
    );
    found[count..].sort_unstable_by_key(|&index| (keys[index as usize], index));
    found
}
