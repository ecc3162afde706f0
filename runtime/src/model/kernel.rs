//! The loop over a chunk of agents, compiled for each function with the modeller's code inlined.

use std::any::Any;
use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;
use std::ops::Range;

use super::{AnyParameters, Arguments};
use crate::Message;
use crate::board::{AnyBoard, Board, Queries};
use crate::panics::fail;
use crate::simd::{Sieve, Simd, Vectorised};
use crate::storage::Table;

/// One function on one chunk of agents.
pub struct Call<'c> {
    pub(crate) table: &'c Table,
    pub(crate) boards: &'c [Box<dyn AnyBoard>],
    pub(crate) parameters: &'c AnyParameters,
    pub(crate) agent: u16,
    pub(crate) rows: Range<usize>,
    /// The rows that take part, counted from the chunk's first.
    pub(crate) active: &'c [Range<usize>],
    /// One for each of those rows.
    pub(crate) queries: Queries<'c>,
    pub(crate) seed: u64,
    pub(crate) stream: &'c str,
    pub(crate) step: u64,
    pub(crate) simd: Simd,
    /// After a failure, the id of the agent that caused it.
    pub(crate) culprit: &'c Cell<Option<u64>>,
}

impl<'c> Call<'c> {
    pub(super) fn board<M: Message>(&self, board: usize) -> &'c Board<M> {
        (&*self.boards[board] as &dyn Any)
            .downcast_ref()
            .expect("types were checked when the model was built")
    }

    #[cold]
    pub(super) fn blame(&self, id: u64, fault: String) -> ! {
        self.culprit.set(Some(id));
        fail(fault)
    }
}

pub(crate) trait Kernel<R>: Send + Sync {
    /// Leaves what the function returns for each active row in `results`.
    fn run(&self, call: &Call<'_>, slots: &[usize], results: &mut [R]);
}

pub(super) struct Compiled<Args, F>(pub F, pub PhantomData<fn(Args)>);

impl<Args: Arguments, R, F> Kernel<R> for Compiled<Args, F>
where
    F: for<'a> Fn(Args::Items<'a>) -> R + Send + Sync,
{
    fn run(&self, call: &Call<'_>, slots: &[usize], results: &mut [R]) {
        call.simd.dispatch(Loop { code: self, call, slots, results });
    }
}

struct Loop<'l, 'c, Args, F, R> {
    code: &'l Compiled<Args, F>,
    call: &'l Call<'c>,
    slots: &'l [usize],
    results: &'l mut [R],
}

impl<Args: Arguments, R, F> Vectorised for Loop<'_, '_, Args, F, R>
where
    F: for<'a> Fn(Args::Items<'a>) -> R,
{
    #[inline(always)]
    fn run(self, _: impl Sieve) {
        let Self { code, call, slots, results } = self;
        let ids = call.table.ids(call.rows.clone());
        let results = &mut results[..ids.len()];
        let mut open = Args::open(call, slots);
        for run in call.active {
            // With the bound in sight, the compiler drops the checks of every column.
            for row in run.start..run.end.min(ids.len()) {
                let suspect = Suspect { id: &ids[row], culprit: call.culprit };
                results[row] = code.0(Args::items(&mut open, row, ids[row]));
                mem::forget(suspect);
            }
        }
        Args::close(open, call);
    }
}

/// Names the agent if its function unwinds, at no cost if it does not.
struct Suspect<'s> {
    id: &'s u64,
    culprit: &'s Cell<Option<u64>>,
}

impl Drop for Suspect<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        self.culprit.set(Some(*self.id));
    }
}
