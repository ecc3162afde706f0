//! The second buffer of a field's variable, for functions that read around the cell that they write.

use std::ops::{Deref, Range};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use flambeau_analyser::Type;

use super::{Channel, ChannelSpec};
use crate::lattice::{Sighting, Viewing, bands};
use crate::locking::lock;
use crate::model::{Argument, Binding, Bindings, Call, Declarations, Role, Scene};
use crate::storage::{Column, SharedVec, Writing, column_of_type};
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
    pub target: Binding,
    next: Box<dyn Column>,
    /// False where the function's stage was skipped.
    filled: AtomicBool,
    /// The parts in which a function can leave its work to the gathering, if any.
    pub bands: usize,
    /// Such work, as a function has left it and as the gathering has taken it over.
    left: Mutex<[Option<InPlace>; 2]>,
}

/// Changes one band of the variable itself, so that nothing is swapped.
#[derive(Clone, Copy)]
pub(crate) struct InPlace {
    pub change: fn(&Scene<'_>, &Buffer, usize, usize),
    /// What `change` is given before the band.
    pub argument: usize,
}

impl Buffer {
    pub fn new(target: Binding, ty: &Type, spec: &ChannelSpec<'_>) -> Self {
        let next = column_of_type(ty).expect("a field's variables are values");
        next.resize(spec.lattice.cells() as usize);
        Self {
            target,
            next,
            filled: false.into(),
            bands: if spec.plain { 0 } else { bands(&spec.lattice) },
            left: Mutex::default(),
        }
    }

    /// Its memory, for work that is [left](Self::leave).
    pub fn spare<T: Number>(&self) -> &SharedVec<T> {
        self.next.typed()
    }

    pub fn leave(&self, work: InPlace) {
        lock(&self.left)[0] = Some(work);
    }

    /// The caller must fill all of them.
    pub fn next<T: Number>(&self, cells: Range<usize>) -> Writing<'_, T> {
        self.filled.store(true, Relaxed);
        self.next.typed().write(cells)
    }
}

impl Channel for Buffer {
    fn parts(&self) -> usize {
        self.bands
    }

    fn gather(&self, scene: &Scene<'_>, band: usize) {
        let work = lock(&self.left)[1];
        work.iter().for_each(|work| (work.change)(scene, self, work.argument, band));
    }

    fn begin(&self, scene: &Scene<'_>) {
        let [left, taken] = &mut *lock(&self.left);
        *taken = left.take();
        if self.filled.swap(false, Relaxed) {
            self.next.swap(&*scene.tables[self.target.table].columns()[self.target.variable]);
        }
    }
}

impl<T: Number> Argument for Stencil<'static, T> {
    type Open<'c> = (Viewing<'c, T>, Writing<'c, T>);
    type Cursor<'o> = (Sighting<'o, T>, &'o mut [T]);
    type Item<'a> = Stencil<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        View::<T>::declare(name, all);
        all.add(name, Role::Buffer);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        let old = View::<T>::open(call, bindings);
        let mut next = call.channel::<Buffer>(bindings.take()).next(call.rows.clone());
        next.copy_from_slice(&old.values[call.rows.clone()]);
        (old, next)
    }

    #[inline(always)]
    fn cursor<'o>((old, next): &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        (View::<T>::cursor(old, rows), &mut next[..rows])
    }

    #[inline(always)]
    fn item<'a>((old, next): &'a mut Self::Cursor<'_>, row: usize, id: u64) -> Stencil<'a, T> {
        Stencil { view: View::<T>::item(old, row, id), next: &mut next[row] }
    }
}
