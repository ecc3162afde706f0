//! The second buffer of a field's variable, for functions that read around the cell that they write.

use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use flambeau_analyser::Type;

use super::Channel;
use crate::lattice::Viewing;
use crate::model::{Argument, Call, Declarations, Role, Scene, Slot, Slots};
use crate::storage::{Column, Writing, column_of_type};
use crate::{Number, View};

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

pub(crate) struct Buffer {
    target: Slot,
    next: Box<dyn Column>,
    /// False where the function's stage was skipped.
    filled: AtomicBool,
}

impl Buffer {
    pub fn new(target: Slot, ty: &Type, cells: usize) -> Self {
        let next = column_of_type(ty).expect("a field's variables are values");
        next.resize(cells);
        Self { target, next, filled: false.into() }
    }

    /// The caller must fill all of them.
    pub fn next<T: Number>(&self, cells: Range<usize>) -> Writing<'_, T> {
        self.filled.store(true, Relaxed);
        self.next.typed().write(cells)
    }
}

impl Channel for Buffer {
    fn begin(&self, scene: &Scene<'_>) {
        if self.filled.swap(false, Relaxed) {
            self.next.swap(&*scene.tables[self.target.table].columns()[self.target.variable]);
        }
    }
}

impl<T: Number> Argument for Stencil<'static, T> {
    type Open<'c> = (Viewing<'c, T>, Writing<'c, T>);
    type Item<'a> = Stencil<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Buffer);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slots: &mut Slots<'_>) -> Self::Open<'c> {
        let old = View::<T>::open(call, slots);
        let mut next = call.channel::<Buffer>(slots.take()).next(call.rows.clone());
        next.copy_from_slice(&old.values[call.rows.clone()]);
        (old, next)
    }

    #[inline(always)]
    fn item<'a>((old, next): &'a mut Self::Open<'_>, row: usize, id: u64) -> Stencil<'a, T> {
        Stencil { view: View::<T>::item(old, row, id), next: &mut next[row] }
    }
}
