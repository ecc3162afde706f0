//! Finds the messages of a board that has a [`Topology`], by their keys.

use std::any::Any;
use std::array::from_fn;
use std::ops::Range;

use super::search::{BATCH_CANDIDATES, BATCH_SEARCHES, Batch, make_room};
use super::{IdSet, Letter, Outline, Sender};
use crate::simd::LANES;
use crate::storage::{Reading, Scratch, SharedVec, Table};
use crate::{Number, Topology};

/// The most variables that can place a reader.
pub(crate) const MOST_COORDINATES: usize = 4;
/// A table has a bin for each key while there are at most this many keys for each message.
const SPARSEST: u64 = 8;
/// The remainders by which a [`KeyFilter`] tells keys apart.
const FILTERED: usize = 2048;

/// The keys that a chunk of readers see.
#[derive(Default)]
pub(crate) struct Sights {
    /// How many readers there are. Those of a second board follow those of the first.
    pub readers: usize,
    /// The first and last key of each range.
    pub ranges: Scratch<[u64; 2]>,
    /// Where the ranges of each reader end.
    pub ends: Scratch<usize>,
}

/// Tells most keys that a board lacks, if it has few messages. Most readers then look nothing up.
pub(crate) struct KeyFilter([bool; FILTERED]);

impl KeyFilter {
    pub const ANY: Self = Self([true; FILTERED]);

    pub fn of(keys: &[u64]) -> Self {
        let mut filter = Self([keys.len() > FILTERED / 4; FILTERED]);
        keys.iter().take(FILTERED / 4).for_each(|&key| filter.0[key as usize % FILTERED] = true);
        filter
    }

    #[inline(always)]
    fn passes(&self, first: u64, last: u64) -> bool {
        if first == last { self.0[first as usize % FILTERED] } else { first < last }
    }
}

/// A topology, without the type of its messages.
pub(crate) trait Survey: Send + Sync {
    /// Appends what each of the `active` among `rows` sees, as far as it passes `filter`.
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
        filter: &KeyFilter,
        sights: &mut Sights,
    );
    /// Overwrites the key of each of `rows` that has a [`home`](Topology::home).
    fn fill_homes(&self, table: &Table, place: &[usize], rows: Range<usize>, keys: &mut [u64]);
    fn key_limit(&self) -> Option<u64>;
    fn outlined(&self) -> Option<Outline>;
}

/// A topology, with one call for many messages.
pub(crate) trait Keying<M>: Survey {
    /// Returns the first letter that has no key.
    fn assign_bins(&self, letters: &mut [Letter<M>], table: KeyTable) -> Option<usize>;
    fn key_of(&self, message: &M, sender: u64) -> u64;
    /// How many of the letters have a key that is not among `ids`.
    fn count_strays(&self, letters: &[Letter<M>], ids: &IdSet) -> usize;
    fn fill_keys(&self, messages: &[M], senders: &[Sender], keys: &mut [u64]);
}

enum Coordinates<'t, N> {
    One(Reading<'t, N>),
    Many(Reading<'t, Vec<N>>),
}

impl<'t, N: Number> Coordinates<'t, N> {
    fn new(table: &'t Table, variable: usize, rows: Range<usize>) -> Self {
        match (&*table.columns()[variable] as &dyn Any).downcast_ref::<SharedVec<N>>() {
            Some(column) => Self::One(column.read(rows)),
            None => Self::Many(table.column(variable).read(rows)),
        }
    }

    #[inline(always)]
    fn of(&self, row: usize) -> &[N] {
        match self {
            Self::One(column) => std::slice::from_ref(&column[row]),
            Self::Many(column) => &column[row],
        }
    }
}

/// Calls `visit` with each of the `active` among `rows`, and its variables end to end.
#[inline(always)]
fn each_place<N: Number>(
    table: &Table,
    place: &[usize],
    rows: Range<usize>,
    active: &[Range<usize>],
    mut visit: impl FnMut(usize, &[N]),
) {
    let columns: [Option<Coordinates<'_, N>>; MOST_COORDINATES] =
        from_fn(|axis| Some(Coordinates::new(table, *place.get(axis)?, rows.clone())));
    // With the number of coordinates in sight, a topology's code is a few instructions.
    match &columns {
        [Some(Coordinates::One(only)), None, ..] => {
            for run in active {
                run.clone().zip(&only[run.clone()]).for_each(
                    #[inline(always)]
                    |(row, &key)| visit(row, &[key]),
                );
            }
        }
        [Some(Coordinates::One(x)), Some(Coordinates::One(y)), None, ..] => {
            for run in active {
                let places = x[run.clone()].iter().zip(&y[run.clone()]);
                run.clone().zip(places).for_each(
                    #[inline(always)]
                    |(row, (&x, &y))| visit(row, &[x, y]),
                );
            }
        }
        _ => {
            let mut joined = Scratch::empty();
            for row in active.iter().cloned().flatten() {
                joined.clear();
                columns
                    .iter()
                    .flatten()
                    .for_each(|column| joined.extend_from_slice(column.of(row)));
                visit(row, &joined);
            }
        }
    }
}

/// How many links of the `active` among `rows` lead to none of `ids`.
pub(crate) fn count_dangling(
    table: &Table,
    place: &[usize],
    rows: Range<usize>,
    active: &[Range<usize>],
    ids: &IdSet,
) -> usize {
    let mut count = 0;
    for &variable in place {
        let links = Coordinates::<u64>::new(table, variable, rows.clone());
        for row in active.iter().cloned().flatten() {
            count += links.of(row).iter().filter(|&&id| ids.lacks(id)).count();
        }
    }
    count
}

impl<T: Topology> Survey for T {
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
        filter: &KeyFilter,
        sights: &mut Sights,
    ) {
        let Sights { ranges, ends, .. } = sights;
        let (mut count, mut reader) = (ranges.len(), ends.len());
        ends.resize(reader + active.iter().map(Range::len).sum::<usize>(), 0);
        let ends = &mut ends[..];
        each_place(
            table,
            place,
            rows,
            active,
            #[inline(always)]
            |_, place| {
                self.seen_from(
                    place,
                    #[inline(always)]
                    |keys| {
                        if filter.passes(*keys.start(), *keys.end()) {
                            make_room(ranges, count);
                            ranges[count] = [*keys.start(), *keys.end()];
                            count += 1;
                        }
                    },
                );
                ends[reader] = count;
                reader += 1;
            },
        );
        ranges.truncate(count);
    }

    fn fill_homes(&self, table: &Table, place: &[usize], rows: Range<usize>, keys: &mut [u64]) {
        let all = 0..rows.len();
        each_place(table, place, rows, &[all], |row, place| {
            keys[row] = self.home(place).unwrap_or(keys[row])
        });
    }

    fn key_limit(&self) -> Option<u64> {
        Topology::key_limit(self)
    }

    fn outlined(&self) -> Option<Outline> {
        self.outline()
    }
}

impl<T: Topology> Keying<T::Message> for T {
    fn assign_bins(&self, letters: &mut [Letter<T::Message>], table: KeyTable) -> Option<usize> {
        let limit = Topology::key_limit(self);
        letters.iter_mut().position(|letter| {
            let key = self.key(&letter.message, letter.sender.id);
            let key = key.filter(|&key| limit.is_none_or(|limit| key < limit));
            key.map(|key| letter.bin = table.bin(key) as u32).is_none()
        })
    }

    fn key_of(&self, message: &T::Message, sender: u64) -> u64 {
        self.key(message, sender).unwrap_or_default()
    }

    fn count_strays(&self, letters: &[Letter<T::Message>], ids: &IdSet) -> usize {
        let keys = letters.iter().map(|letter| self.key_of(&letter.message, letter.sender.id));
        keys.filter(|&key| ids.lacks(key)).count()
    }

    fn fill_keys(&self, messages: &[T::Message], senders: &[Sender], keys: &mut [u64]) {
        for ((key, message), sender) in keys.iter_mut().zip(messages).zip(senders) {
            *key = self.key_of(message, sender.id);
        }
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
    fn bin(self, key: u64) -> usize {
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
