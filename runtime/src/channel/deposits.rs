//! What agents put on a field. The deposits on one cell are made in the order of the agents' ids.

use std::ops::Deref;

use super::{Channel, Fit};
use crate::board::{Binned, Buckets};
use crate::lattice::Viewing;
use crate::model::{Argument, Call, Declarations, Role, Scene, Slot, Slots};
use crate::panics::fail;
use crate::storage::Scratch;
use crate::{Number, View};

#[derive(Clone, Copy)]
pub struct Entry<T> {
    id: u64,
    combine: fn(T, T) -> T,
    value: T,
    cell: u32,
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
        self.combine(cell, value, T::saturating_plus);
    }

    /// Overwrites a cell.
    #[inline(always)]
    pub fn set(&mut self, cell: impl Into<[i32; 2]>, value: T) {
        self.combine(cell, value, |_, new| new);
    }

    /// Makes a cell `combine(what it holds, value)`.
    #[inline(always)]
    pub fn combine(&mut self, cell: impl Into<[i32; 2]>, value: T, combine: fn(T, T) -> T) {
        let (lattice, cell) = (self.view.lattice(), cell.into());
        let Some(cell) = lattice.find(cell) else {
            fail(format!(
                "it deposits at {cell:?}, which is off the lattice of {:?}",
                lattice.sides()
            ))
        };
        self.entries.push(Entry { id: self.id, combine, value, cell: lattice.number(cell) as u32 });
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
    target: Slot,
    staged: Buckets<Entry<T>>,
    plain: bool,
}

impl<T: Number> Deposits<T> {
    fn boxed(fit: &Fit<'_>, target: Slot) -> Box<dyn Channel> {
        Box::new(Self { target, staged: Buckets::new(fit.cells, fit.expected), plain: fit.plain })
    }
}

impl<T: Number> Channel for Deposits<T> {
    fn parts(&self) -> usize {
        self.staged.len()
    }

    fn gather(&self, scene: &Scene<'_>, part: usize) {
        if self.staged.is_empty(part) {
            return;
        }
        let cells = self.staged.bins_of(part);
        let column = scene.tables[self.target.table].column::<T>(self.target.variable);
        let values = &mut *column.write(cells.clone());
        self.staged.drain_ranked(
            part,
            self.plain,
            |entry| entry.id,
            |entries| {
                for entry in entries {
                    let value = &mut values[entry.cell as usize - cells.start];
                    *value = (entry.combine)(*value, entry.value);
                }
            },
        );
    }
}

impl<T: Number> Argument for Deposit<'static, T> {
    type Open<'c> = (Viewing<'c, T>, &'c Deposits<T>, Scratch<Entry<T>>);
    type Item<'a> = Deposit<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Deposit(Deposits::<T>::boxed));
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slots: &mut Slots<'_>) -> Self::Open<'c> {
        (View::<T>::open(call, slots), call.channel(slots.take()), Scratch::empty())
    }

    #[inline(always)]
    fn item<'a>((view, _, entries): &'a mut Self::Open<'_>, row: usize, id: u64) -> Deposit<'a, T> {
        Deposit { view: View::<T>::item(view, row, id), entries, id }
    }

    #[inline(always)]
    fn close((_, deposits, entries): Self::Open<'_>, _: &Call<'_>) {
        deposits.staged.stage(&entries);
    }
}
