//! What agents put on a field. The deposits on one cell are made in the order of the agents' ids.

use flambeau_analyser::Scalar;

use super::{Binned, Buckets, Channel, ChannelSpec, Exchange, Scene, Syncing, Target};
use crate::panics::fail;
use crate::ranks::{SendBuffers, Wire, items};
use crate::simd::prefetch;
use crate::storage::with_scalar;
use crate::{Lattice, Number};

/// The ways to change a cell. Unlike a closure, they can be sent to another rank.
#[derive(Clone, Copy)]
pub(crate) enum Change {
    Add,
    AddUpTo,
    Subtract,
    Set,
    Raise,
}

impl Change {
    /// In the order of their numbers.
    pub const ALL: [Self; 5] = [Self::Add, Self::AddUpTo, Self::Subtract, Self::Set, Self::Raise];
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
    pub(crate) fn new(
        id: u64,
        lattice: Lattice,
        cell: [i32; 2],
        change: Change,
        [value, limit]: [T; 2],
    ) -> Self {
        let Some(cell) = lattice.find(cell) else { off_the_lattice(cell, lattice) };
        Self { id, change, value, limit, cell: lattice.number(cell) as u32 }
    }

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
        Self { id, value, limit, cell, change: Change::ALL[usize::from(change)] }
    }
}

impl<T: Copy> Binned for Entry<T> {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.cell
    }
}

pub struct Deposits<T> {
    target: Target,
    staged: Buckets<Entry<T>>,
    plain: bool,
}

#[cold]
fn off_the_lattice(cell: [i32; 2], lattice: Lattice) -> ! {
    fail(format!("it deposits at {cell:?}, which is off the lattice of {:?}", lattice.sides()))
}

/// The [`Deposits`] on a variable of this type.
pub(crate) fn deposits(scalar: Scalar, spec: &ChannelSpec<'_>, target: Target) -> Box<dyn Channel> {
    let (cells, plain) = (spec.lattice.cells() as usize, spec.plain);
    with_scalar!(scalar, N => {
        Box::new(Deposits::<N> { target, staged: Buckets::new(cells, spec.expected), plain })
    })
}

impl<T: Number> Deposits<T> {
    pub(crate) fn stage(&self, entries: &[Entry<T>]) {
        self.staged.stage(entries);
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
