//! Finds the messages of a board that has a [`Topology`], by their keys.

use std::any::Any;
use std::ops::Range;

use super::{Letter, Outline, Sender};
use crate::storage::{Reading, Scratch, SharedVec, Table};
use crate::{Number, Topology};

/// The most variables that can place a reader.
pub(crate) const MOST_COORDINATES: usize = 4;
/// A table has a bin for each key while there are at most this many keys for each message.
const SPARSEST: u64 = 8;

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

/// A topology, without the type of its messages.
pub(crate) trait Survey: Send + Sync {
    /// Appends what each of the `active` among `rows` sees.
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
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
        std::array::from_fn(|axis| Some(Coordinates::new(table, *place.get(axis)?, rows.clone())));
    let mut joined = Scratch::empty();
    for row in active.iter().cloned().flatten() {
        let place = if let [Some(only), None, ..] = &columns {
            only.of(row)
        } else {
            joined.clear();
            columns
                .iter()
                .flatten()
                .flat_map(|column| column.of(row))
                .for_each(|&part| joined.push(part));
            &joined
        };
        visit(row, place);
    }
}

impl<T: Topology> Survey for T {
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
        sights: &mut Sights,
    ) {
        each_place(table, place, rows, active, |_, place| {
            self.seen_from(place, |keys| {
                if !keys.is_empty() {
                    sights.ranges.push([*keys.start(), *keys.end()]);
                }
            });
            sights.ends.push(sights.ranges.len());
        });
    }

    fn fill_homes(&self, table: &Table, place: &[usize], rows: Range<usize>, keys: &mut [u64]) {
        let all = 0..rows.len();
        each_place(table, place, rows, &[all], |row, place| {
            keys[row] = self.home(place).unwrap_or(keys[row])
        });
    }

    fn key_limit(&self) -> Option<u64> {
        self.keys()
    }

    fn outlined(&self) -> Option<Outline> {
        self.outline()
    }
}

impl<T: Topology> Keying<T::Message> for T {
    fn assign_bins(&self, letters: &mut [Letter<T::Message>], table: KeyTable) -> Option<usize> {
        let limit = self.keys();
        letters.iter_mut().position(|letter| {
            let key = self.key(&letter.message, letter.sender.id);
            let key = key.filter(|&key| limit.is_none_or(|limit| key < limit));
            key.map(|key| letter.bin = table.bin(key) as u32).is_none()
        })
    }

    fn key_of(&self, message: &T::Message, sender: u64) -> u64 {
        self.key(message, sender).unwrap_or_default()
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

/// The lookups of one chunk of readers, answered in order.
pub struct Lookups<'b> {
    pub(super) table: KeyTable,
    /// The key of each message, if the table is folded.
    pub(super) keys: Reading<'b, u64>,
    pub(super) ranges: &'b [[u64; 2]],
    /// Where the ranges of the next reader start, and where those of each from there on end.
    pub(super) start: usize,
    pub(super) ends: std::slice::Iter<'b, usize>,
}

impl Lookups<'_> {
    /// Makes `found` the indices of the messages that the next reader sees.
    #[inline(always)]
    pub(super) fn next(&mut self, starts: &[u32], found: &mut Vec<u32>) {
        let end = *self.ends.next().expect("each reader has its ranges");
        let (table, keys) = (self.table, &*self.keys);
        found.clear();
        for &[first, last] in &self.ranges[std::mem::replace(&mut self.start, end)..end] {
            if !table.folded {
                let bound = |key: u64| starts[key.min(table.bins as u64) as usize];
                found.extend(bound(first)..bound(last.saturating_add(1)));
            } else if last - first < table.bins as u64 - 1 {
                for key in (0..last - first + 1).map(|ahead| first + ahead) {
                    let bin = table.bin(key);
                    for index in starts[bin]..starts[bin + 1] {
                        if keys[index as usize] == key {
                            found.push(index);
                        }
                    }
                }
            } else {
                scan(keys, first, last, found);
            }
        }
    }
}

#[cold]
fn scan(keys: &[u64], first: u64, last: u64, found: &mut Vec<u32>) {
    let before = found.len();
    found.extend(
        (0..).zip(keys).filter(|(_, key)| (first..=last).contains(key)).map(|(index, _)| index),
    );
    found[before..].sort_unstable_by_key(|&index| (keys[index as usize], index));
}
