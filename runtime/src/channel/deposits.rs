//! What agents put on a field. The deposits on one cell are made in the order of the agents' ids.

use flambeau_analyser::Scalar;

use super::sorting::Collisions;
use super::{Binned, Buckets, Channel, ChannelSpec, Exchange, Scene, Syncing, Target};
use crate::panics::fail;
use crate::ranks::{SendBuffers, Wire, items};
use crate::simd::prefetch;
use crate::storage::{Scratch, with_scalar};
use crate::{Lattice, Number};

/// How long before its turn the cell of a deposit is fetched.
const AHEAD: usize = 24;

/// The ways to change a cell. Unlike a closure, they can be sent to another rank.
#[derive(Clone, Copy, PartialEq)]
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

/// The number of a cell to which 1 is added. That needs no order, and a sixth of the memory.
#[derive(Clone, Copy)]
struct Increment(u32);

impl Binned for Increment {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.0
    }
}

pub struct Deposits<T> {
    target: Target,
    staged: Buckets<Entry<T>>,
    /// In the same buckets.
    increments: Buckets<Increment>,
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
        Box::new(Deposits::<N> { target, staged: Buckets::new(cells, 1 << 31, spec.load), increments: Buckets::new(cells, 1 << 31, spec.load), plain })
    })
}

impl<T: Number> Deposits<T> {
    pub(crate) fn stage(&self, entries: &[Entry<T>]) {
        self.staged.stage(entries);
    }

    /// Adds 1 to each of `cells`, for a function that makes no other deposit.
    pub(crate) fn count(&self, runs: impl Iterator<Item = impl Iterator<Item = u32>>) {
        let mut all = Scratch::empty();
        runs.for_each(|cells| all.extend(cells.map(Increment)));
        self.increments.stage(&all);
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
                let mut keeps = |entry: &Entry<T>| {
                    let cell = entry.cell.into();
                    if !is_own(cell) {
                        entry.put(buffers.entry(owners.of(cell)).or_default());
                    }
                    is_own(cell)
                };
                self.staged.retain(bucket, &mut keeps);
                let (value, limit, change) = (one(), T::ZERO, Change::Add);
                self.increments.retain(bucket, |&Increment(cell)| {
                    keeps(&Entry { id: 0, value, limit, cell, change })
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
        if self.staged.is_empty(part) && self.increments.is_empty(part) {
            return;
        }
        let cells = self.staged.bins_of(part);
        let column = scene.tables[self.target.table].column::<T>(self.target.variable);
        let values = &mut *column.write(cells.clone());
        self.increments.drain(part, |all, _| {
            let one = one();
            for (at, Increment(cell)) in all.iter().enumerate() {
                all.get(at + AHEAD)
                    .inspect(|later| prefetch(values, later.0 as usize - cells.start));
                let value = &mut values[*cell as usize - cells.start];
                *value = value.saturating_plus(one);
            }
        });
        let mut apply = |entry: &Entry<T>, later: Option<&Entry<T>>| {
            later.inspect(|later| prefetch(values, later.cell as usize - cells.start));
            let value = &mut values[entry.cell as usize - cells.start];
            *value = entry.apply(*value);
        };
        self.staged.drain(part, |entries, _| {
            if !self.plain && commute(entries) {
                return (0..entries.len())
                    .for_each(|at| apply(&entries[at], entries.get(at + AHEAD)));
            }
            let Collisions { alone, mut shared } =
                Collisions::of(entries, if self.plain { 0 } else { cells.len() });
            let entry = |&index: &u32| &entries[index as usize];
            for rivals in shared.chunk_by_mut(|a, b| entry(a).cell == entry(b).cell) {
                rivals.sort_unstable_by_key(|index| (entry(index).id, *index));
            }
            for indices in [&*alone, &*shared] {
                for (at, index) in indices.iter().enumerate() {
                    apply(entry(index), indices.get(at + AHEAD).map(entry));
                }
            }
        });
    }
}

fn one<T: Number>() -> T {
    T::from_whole(1).expect("every type has 1")
}

/// Whether every order of them gives the same. Sums of floats do not, nor those of integers with
/// mixed signs, which stop at a limit.
fn commute<T: Number>(entries: &[Entry<T>]) -> bool {
    let Some(first) = entries.first() else { return true };
    let is_whole = !matches!(T::SCALAR, Scalar::F32 | Scalar::F64);
    let numbers = |entry: &Entry<T>| (entry.value.bits(), entry.limit.bits());
    let mut all = entries.iter();
    match first.change {
        Change::Add | Change::Subtract if is_whole => {
            all.all(|entry| (entry.change == first.change) & (entry.value >= T::ZERO))
        }
        Change::Raise if is_whole => all.all(|entry| entry.change == Change::Raise),
        _ => all.all(|entry| (entry.change == first.change) & (numbers(entry) == numbers(first))),
    }
}
