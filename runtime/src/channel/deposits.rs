//! What agents put on a field. The deposits on one cell are made in the order of the agents' ids.

use std::ops::Deref;

use super::{Channel, ChannelSpec, Exchange, Syncing};
use crate::board::{Binned, Buckets};
use crate::lattice::{Sighting, Viewing};
use crate::model::{Argument, Binding, Bindings, Call, Declarations, Role, Scene};
use crate::panics::fail;
use crate::ranks::{SendBuffers, Wire, items};
use crate::simd::prefetch;
use crate::storage::Scratch;
use crate::{Number, View};

/// The ways to change a cell. Unlike a closure, they can be sent to another rank.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    Add,
    AddUpTo,
    Subtract,
    Set,
    Raise,
}

#[derive(Clone, Copy)]
pub struct Entry<T> {
    id: u64,
    value: T,
    limit: T,
    cell: u32,
    change: Change,
}

impl<T: Number> Entry<T> {
    #[inline(always)]
    fn apply(&self, old: T) -> T {
        match self.change {
            Change::Add => old.saturating_plus(self.value),
            Change::AddUpTo => Some(old.saturating_plus(self.value))
                .filter(|sum| *sum < self.limit)
                .unwrap_or(self.limit),
            Change::Subtract => old.saturating_minus(self.value),
            Change::Set => self.value,
            Change::Raise => {
                if self.value > old {
                    self.value
                } else {
                    old
                }
            }
        }
    }
}

impl<T: Number> Wire for Entry<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        ((self.id, [self.value, self.limit]), (self.cell, self.change as u8)).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let ((id, [value, limit]), (cell, change)): (_, (_, u8)) = Wire::take(bytes);
        let change = [Change::Add, Change::AddUpTo, Change::Subtract, Change::Set, Change::Raise]
            [usize::from(change)];
        Self { id, value, limit, cell, change }
    }
}

impl<T: Copy> Binned for Entry<T> {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.cell
    }
}

/// A [`View`] with which an agent also changes any cell. The changes are made after the function
/// has run for all agents, in the order of their ids.
pub struct Deposit<'a, T> {
    view: View<'a, T>,
    entries: &'a mut Vec<Entry<T>>,
    id: u64,
}

impl<T: Number> Deposit<'_, T> {
    /// Adds to a cell. An integer stops at its limits.
    #[inline(always)]
    pub fn add(&mut self, cell: impl Into<[i32; 2]>, value: T) {
        self.change(cell, Change::Add, value, T::ZERO);
    }

    /// Adds to a cell, and cuts the result down to `limit`.
    #[inline(always)]
    pub fn add_up_to(&mut self, cell: impl Into<[i32; 2]>, value: T, limit: T) {
        self.change(cell, Change::AddUpTo, value, limit);
    }

    /// Takes from a cell. An integer stops at its limits.
    #[inline(always)]
    pub fn subtract(&mut self, cell: impl Into<[i32; 2]>, value: T) {
        self.change(cell, Change::Subtract, value, T::ZERO);
    }

    /// Overwrites a cell.
    #[inline(always)]
    pub fn set(&mut self, cell: impl Into<[i32; 2]>, value: T) {
        self.change(cell, Change::Set, value, T::ZERO);
    }

    /// Overwrites a cell that holds less.
    #[inline(always)]
    pub fn raise_to(&mut self, cell: impl Into<[i32; 2]>, value: T) {
        self.change(cell, Change::Raise, value, T::ZERO);
    }

    #[inline(always)]
    fn change(&mut self, cell: impl Into<[i32; 2]>, change: Change, value: T, limit: T) {
        let (lattice, cell) = (self.view.lattice(), cell.into());
        let Some(cell) = lattice.find(cell) else {
            fail(format!(
                "it deposits at {cell:?}, which is off the lattice of {:?}",
                lattice.sides()
            ))
        };
        self.entries.push(Entry {
            id: self.id,
            change,
            value,
            limit,
            cell: lattice.number(cell) as u32,
        });
    }
}

impl<'a, T> Deref for Deposit<'a, T> {
    type Target = View<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &View<'a, T> {
        &self.view
    }
}

pub struct Deposits<T> {
    target: Binding,
    staged: Buckets<Entry<T>>,
    plain: bool,
}

impl<T: Number> Deposits<T> {
    fn boxed(spec: &ChannelSpec<'_>, target: Binding) -> Box<dyn Channel> {
        Box::new(Self {
            target,
            staged: Buckets::new(spec.lattice.cells() as usize, spec.expected),
            plain: spec.plain,
        })
    }
}

impl<T: Number> Channel for Deposits<T> {
    fn parts(&self) -> usize {
        self.staged.len()
    }

    fn sync<'s>(&'s self, Syncing { link, owners, .. }: Syncing<'s>) -> Exchange<'s> {
        let mut buffers = SendBuffers::new();
        let is_own = |cell: u64| owners.own.contains(&cell);
        for bucket in 0..self.staged.len() {
            let cells = self.staged.bins_of(bucket);
            if !(is_own(cells.start as u64) && is_own(cells.end as u64 - 1)) {
                self.staged.with_entries(bucket, |entries| {
                    let foreign = entries.extract_if(.., |entry| !is_own(entry.cell.into()));
                    foreign.for_each(|entry| {
                        entry.put(buffers.entry(owners.of(entry.cell.into())).or_default())
                    });
                });
            }
        }
        Box::pin(async move {
            link.exchange(buffers).await.values().for_each(|buffer| self.receive(buffer));
        })
    }

    fn receive(&self, entries: &[u8]) {
        self.staged.stage(&items(entries).collect::<Vec<_>>());
    }

    fn gather(&self, scene: &Scene<'_>, part: usize) {
        if self.staged.is_empty(part) {
            return;
        }
        let cells = self.staged.bins_of(part);
        let column = scene.tables[self.target.table].column::<T>(self.target.variable);
        let values = &mut *column.write(cells.clone());
        // Where deposits are few, each misses the cache.
        self.staged.with_entries(part, |entries| {
            let few =
                entries.iter().take(if entries.len() < cells.len() / 8 { usize::MAX } else { 0 });
            few.for_each(|entry| prefetch(values, entry.cell as usize - cells.start));
        });
        self.staged.drain_ranked(
            part,
            self.plain,
            |entry| entry.id,
            |entries| {
                for entry in entries {
                    let value = &mut values[entry.cell as usize - cells.start];
                    *value = entry.apply(*value);
                }
            },
        );
    }
}

impl<T: Number> Argument for Deposit<'static, T> {
    type Open<'c> = (Viewing<'c, T>, &'c Deposits<T>, Scratch<Entry<T>>);
    type Cursor<'o> = (Sighting<'o, T>, &'o mut Vec<Entry<T>>);
    type Item<'a> = Deposit<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Deposit(Deposits::<T>::boxed));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (View::<T>::open(call, bindings), call.channel(bindings.take()), Scratch::empty())
    }

    #[inline(always)]
    fn cursor<'o>((view, _, entries): &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        (View::<T>::cursor(view, rows), entries)
    }

    #[inline(always)]
    fn item<'a>((view, entries): &'a mut Self::Cursor<'_>, row: usize, id: u64) -> Deposit<'a, T> {
        Deposit { view: View::<T>::item(view, row, id), entries, id }
    }

    #[inline(never)]
    fn close((_, deposits, entries): Self::Open<'_>, _: &Call<'_>) {
        deposits.staged.stage(&entries);
    }
}
