//! The loop over a chunk of agents, compiled for each function with the modeller's code inlined.

use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;
use std::ops::Range;

use flambeau_analyser::Kind;

use super::{AnyParameters, Arguments, Binding, Bindings, Entity};
use crate::Lattice;
use crate::board::{Directory, Queries};
use crate::channel::Channel;
use crate::panics::fail;
use crate::random::Stream;
use crate::simd::{Sieve, Simd, Vectorised};
use crate::storage::Table;

/// A point in a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub step: u64,
    pub round: u64,
}

impl Moment {
    /// The first round of a step.
    pub fn of(step: u64) -> Self {
        Self { step, round: 1 }
    }
}

/// What functions and channels can reach of one run.
#[derive(Clone, Copy)]
pub(crate) struct Scene<'s> {
    pub tables: &'s [Table],
    pub channels: &'s [Box<dyn Channel>],
    /// One for each channel.
    pub directories: &'s [Directory],
    pub parameters: &'s AnyParameters,
    pub derived: &'s [Box<AnyParameters>],
    /// The rows of each table as the stage began.
    pub populations: &'s [u64],
    pub lattice: Lattice,
    pub seed: u64,
    pub simd: Simd,
    pub moment: Moment,
}

impl<'s> Scene<'s> {
    pub fn channel<C: Channel>(&self, channel: usize) -> &'s C {
        (&*self.channels[channel] as &dyn Any)
            .downcast_ref()
            .expect("types were checked when the model was built")
    }

    /// The random numbers that go by this name, at this moment.
    pub fn stream(&self, name: &str) -> Stream {
        Stream::new(self.seed, name, self.moment.step).in_round(self.moment.round).using(self.simd)
    }
}

/// One function on one chunk of agents.
pub struct Call<'c> {
    pub(crate) scene: Scene<'c>,
    pub(crate) table: &'c Table,
    pub(crate) agent: u16,
    pub(crate) rows: Range<usize>,
    /// The rows that take part, counted from the chunk's first.
    pub(crate) active: &'c [Range<usize>],
    /// One for each of those rows.
    pub(crate) queries: Queries<'c>,
    /// For each row of the chunk, its cell on the lattice, if the function asks.
    pub(crate) cells: [&'c [i32]; 2],
    pub(crate) stream: &'c str,
    /// Every rank runs the functions of globals, but only what those of rank 0 hand in counts.
    pub(crate) is_copy: bool,
    /// After a failure, the id of the agent that caused it.
    pub(crate) culprit: &'c Cell<Option<u64>>,
}

impl<'c> Call<'c> {
    pub(crate) fn channel<C: Channel>(&self, binding: Binding) -> &'c C {
        self.scene.channel(binding.channel)
    }

    #[cold]
    pub(super) fn blame(&self, id: u64, fault: String) -> ! {
        self.culprit.set(Some(id));
        fail(fault)
    }
}

pub(crate) trait Kernel<R>: Send + Sync {
    /// Leaves what the function returns for each active row in `results`.
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]);
}

pub(super) struct Compiled<A, Args, F>(pub F, pub PhantomData<fn(A, Args)>);

impl<A: Entity, Args: Arguments, R, F> Kernel<R> for Compiled<A, Args, F>
where
    F: for<'a> Fn(Args::Items<'a>) -> R + Send + Sync,
{
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]) {
        call.scene.simd.dispatch(Loop { code: self, call, bindings, results });
    }
}

struct Loop<'l, 'c, A, Args, F, R> {
    code: &'l Compiled<A, Args, F>,
    call: &'l Call<'c>,
    bindings: &'l [Binding],
    results: &'l mut [R],
}

impl<A: Entity, Args: Arguments, R, F> Vectorised for Loop<'_, '_, A, Args, F, R>
where
    F: for<'a> Fn(Args::Items<'a>) -> R,
{
    #[inline(always)]
    fn run(self, _: impl Sieve) {
        let Self { code, call, bindings, results } = self;
        // A cell's id is its row, which need not be read.
        let numbered = const { matches!(A::KIND, Kind::Field) };
        let ids = call.table.ids(if numbered { 0..0 } else { call.rows.clone() });
        let (ids, first): (&[u64], _) = (&ids, call.rows.start);
        let rows = if numbered { call.rows.len() } else { ids.len() };
        let results = &mut results[..rows];
        let mut open = Args::open(call, &mut Bindings(bindings.iter()));
        let mut cursors = Args::cursors(&mut open, rows);
        for run in call.active {
            // With the bound in sight, the compiler drops the checks of every column.
            for row in run.start..run.end.min(rows) {
                let id = if numbered { (first + row) as u64 } else { ids[row] };
                let suspect = Suspect { ids, first, row, culprit: call.culprit };
                results[row] = code.0(Args::items(&mut cursors, row, id));
                mem::forget(suspect);
            }
        }
        drop(cursors);
        Args::close(open, call);
    }
}

/// Names the agent if its function unwinds, at no cost if it does not.
struct Suspect<'s> {
    ids: &'s [u64],
    first: usize,
    row: usize,
    culprit: &'s Cell<Option<u64>>,
}

impl Drop for Suspect<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.culprit
            .set(Some(self.ids.get(self.row).copied().unwrap_or((self.first + self.row) as u64)));
    }
}
