//! The second buffer of a field's variable, for functions that read around the cell that they write.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use flambeau_analyser::Type;

use super::{Channel, ChannelSpec, Scene, Target};
use crate::Number;
use crate::geometry::bands;
use crate::storage::{Column, SharedCell, SharedVec, Writing, column_of_type};

pub(crate) struct Buffer {
    pub target: Target,
    next: Box<dyn Column>,
    /// False where the function's stage was skipped.
    filled: AtomicBool,
    /// The parts in which a function can leave its work to the gathering, if any.
    pub bands: usize,
    /// Such work, as a function has left it and as the gathering has taken it over.
    left: SharedCell<[Option<InPlace>; 2]>,
}

/// Changes one band of the variable itself, so that nothing is swapped.
#[derive(Clone, Copy)]
pub(crate) struct InPlace {
    pub change: fn(&Scene<'_>, &Buffer, usize, usize),
    /// What `change` is given before the band.
    pub argument: usize,
}

impl Buffer {
    pub fn new(target: Target, ty: &Type, spec: &ChannelSpec<'_>) -> Self {
        let next = column_of_type(ty).expect("a field's variables are values");
        next.resize(spec.lattice.cells() as usize);
        Self {
            target,
            next,
            filled: false.into(),
            bands: if spec.plain { 0 } else { bands(&spec.lattice) },
            left: SharedCell::default(),
        }
    }

    /// Its memory, for work that is [left](Self::leave).
    pub fn spare<T: Number>(&self) -> &SharedVec<T> {
        self.next.typed()
    }

    /// Only one chunk of a function may call it.
    pub fn leave(&self, work: InPlace) {
        self.left.write()[0] = Some(work);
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
        let work = self.left.read()[1];
        work.iter().for_each(|work| (work.change)(scene, self, work.argument, band));
    }

    fn begin(&self, scene: &Scene<'_>) {
        let [left, taken] = &mut *self.left.write();
        *taken = left.take();
        if self.filled.swap(false, Relaxed) {
            self.next.swap(&*scene.tables[self.target.table].columns()[self.target.variable]);
        }
    }
}
