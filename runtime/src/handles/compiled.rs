//! The loop over a chunk of agents, compiled for each function with the modeller's code inlined.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;

use flambeau_analyser::Kind;

use super::{Arguments, Entity};
use crate::model::{Binding, Bindings, Call, Declarations, DynamicFunction, Kernel};
use crate::simd::{Prefilter, Vectorised};

impl<R> DynamicFunction<R> {
    /// A function of the rows of `A`, or of any others that are cells if those are. `names` has one
    /// for each of its arguments.
    pub(crate) fn compiled<A: Entity, Args: Arguments>(
        name: &str,
        names: &[&str],
        body: impl for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
    ) -> Self {
        let kernel = Box::new((body, Signature::<A, Args>(PhantomData)));
        Self::declared_by(name, names, Args::declare, kernel)
    }

    #[inline(never)]
    fn declared_by(
        name: &str,
        names: &[&str],
        declare: fn(&[&str], &mut Declarations),
        kernel: Box<dyn Kernel<R>>,
    ) -> Self {
        let mut all = Declarations::default();
        declare(names, &mut all);
        Self::new(name, all.0, kernel)
    }
}

/// It follows the function's body in a tuple. The compiler then puts the loop in the unit of the
/// modeller's module, and an edit to one module leaves the loops of the others alone.
struct Signature<A, Args>(PhantomData<fn(A, Args)>);

impl<A: Entity, Args: Arguments, R, F> Kernel<R> for (F, Signature<A, Args>)
where
    F: for<'a> Fn(Args::Items<'a>) -> R + Send + Sync,
{
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]) {
        call.scene.simd.dispatch((self, Loop { call, bindings, results }));
    }
}

struct Loop<'l, 'c, R> {
    call: &'l Call<'c>,
    bindings: &'l [Binding],
    results: &'l mut [R],
}

impl<A: Entity, Args: Arguments, R, F> Vectorised for (&(F, Signature<A, Args>), Loop<'_, '_, R>)
where
    F: for<'a> Fn(Args::Items<'a>) -> R,
{
    #[inline(always)]
    fn run(self, _: impl Prefilter) {
        let (code, Loop { call, bindings, results }) = self;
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
