//! What an agent function holds to change a field.

use std::ops::Deref;

use super::view::{Sighting, Viewing};
use super::{Argument, Row};
use crate::channel::{Buffer, Change, Deposits, Entry};
use crate::model::{Bindings, Call, Declarations, Role};
use crate::storage::{Scratch, Writing};
use crate::{Number, View};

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
        self.entries.push(Entry::new(
            self.id,
            self.view.lattice(),
            cell.into(),
            change,
            [value, limit],
        ));
    }
}

impl<'a, T> Deref for Deposit<'a, T> {
    type Target = View<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &View<'a, T> {
        &self.view
    }
}

impl<T: Number> Argument for Deposit<'static, T> {
    type Open<'c> = (Viewing<'c, T>, &'c Deposits<T>, Scratch<Entry<T>>);
    type Cursor<'o> = (Sighting<'o, T>, &'o mut Vec<Entry<T>>);
    type Item<'a> = Deposit<'a, T>;
    const ASKS_WHERE: bool = true;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Deposit);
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
    fn item<'a>((view, entries): &'a mut Self::Cursor<'_>, row: Row) -> Deposit<'a, T> {
        Deposit { view: View::<T>::item(view, row), entries, id: row.id }
    }

    #[inline(never)]
    fn close((_, deposits, entries): Self::Open<'_>, _: &Call<'_>) {
        deposits.stage(&entries);
    }
}

/// A [`View`] with which a field's function also gives its own cell a new value. All cells read
/// the old values.
pub struct Stencil<'a, T> {
    view: View<'a, T>,
    next: &'a mut T,
}

impl<T> Stencil<'_, T> {
    /// Sets the value that the cell has after the function. Without this it keeps its old one.
    #[inline(always)]
    pub fn set(&mut self, value: T) {
        *self.next = value;
    }
}

impl<'a, T> Deref for Stencil<'a, T> {
    type Target = View<'a, T>;

    #[inline(always)]
    fn deref(&self) -> &View<'a, T> {
        &self.view
    }
}

impl<T: Number> Argument for Stencil<'static, T> {
    type Open<'c> = (Viewing<'c, T>, Writing<'c, T>);
    type Cursor<'o> = (Sighting<'o, T>, &'o mut [T]);
    type Item<'a> = Stencil<'a, T>;
    const ASKS_WHERE: bool = true;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Buffer);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        let old = View::<T>::open(call, bindings);
        let mut next = call.channel::<Buffer>(bindings.take()).next(call.rows.clone());
        if call.active.first().is_none_or(|run| run.len() < call.rows.len()) {
            next.copy_from_slice(&old.values[call.rows.clone()]);
        }
        (old, next)
    }

    #[inline(always)]
    fn cursor<'o>((old, next): &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        (View::<T>::cursor(old, rows), &mut next[..rows])
    }

    #[inline(always)]
    fn item<'a>((old, next): &'a mut Self::Cursor<'_>, row: Row) -> Stencil<'a, T> {
        let (view, next) = (View::<T>::item(old, row), &mut next[row.index]);
        *next = view.value();
        Stencil { view, next }
    }
}
