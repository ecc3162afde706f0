//! The loop over a chunk of agents, compiled for each function with the modeller's code inlined.

use std::cell::Cell;
use std::marker::PhantomData;
use std::mem;

use flambeau_analyser::Kind;

use super::{Arguments, Entity, Row};
use crate::geometry::Stretches;
use crate::model::{Binding, Bindings, Call, Declarations, DynamicFunction, Kernel};
use crate::simd::{Prefilter, Vectorised, prefetch};
use crate::{Here, Lattice};

/// How long before its turn the cells around a row are fetched; and its variables too, if the active
/// rows are further apart than the second.
const ROWS_AHEAD: usize = 12;
const SPARSE_GAP: usize = 3;

/// The code of a function for one row.
pub(crate) trait Body<Args: Arguments, R>: Send + Sync + 'static {
    fn call(&self, items: Args::Items<'_>) -> R;
}

impl<Args: Arguments, R, F> Body<Args, R> for F
where
    F: for<'a> Fn(Args::Items<'a>) -> R + Send + Sync + 'static,
{
    #[inline(always)]
    fn call(&self, items: Args::Items<'_>) -> R {
        self(items)
    }
}

impl<R> DynamicFunction<R> {
    /// A function of the rows of `A`, or of any others that are cells if those are. `names` has one
    /// for each of its arguments.
    pub(crate) fn compiled<A: Entity, Args: Arguments>(
        name: &str,
        names: &[&str],
        body: impl for<'a> Fn(Args::Items<'a>) -> R + Clone + Send + Sync + 'static,
    ) -> Self {
        Self::compiled_thrice::<A, Args>(name, names, (body.clone(), body.clone(), body))
    }

    /// The same from three copies of its code: for the usual loop, for the edges of a field, and
    /// for old CPUs. Each has closures of its own, so the iterators around those have one caller,
    /// and the compiler inlines them however large they are.
    pub(crate) fn compiled_thrice<A: Entity, Args: Arguments>(
        name: &str,
        names: &[&str],
        bodies: (impl Body<Args, R>, impl Body<Args, R>, impl Body<Args, R>),
    ) -> Self {
        let kernel = Box::new((bodies, Signature::<A, Args>(PhantomData)));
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

impl<A: Entity, Args: Arguments, R, F, G, H> Kernel<R> for ((F, G, H), Signature<A, Args>)
where
    F: Body<Args, R>,
    G: Body<Args, R>,
    H: Body<Args, R>,
{
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]) {
        call.scene.simd.dispatch((self, Loop { call, bindings, results }));
    }

    fn counts_cells(&self) -> bool {
        matches!(A::KIND, Kind::Field)
    }
}

struct Loop<'l, 'c, R> {
    call: &'l Call<'c>,
    bindings: &'l [Binding],
    results: &'l mut [R],
}

impl<A: Entity, Args: Arguments, R, F, G, H> Vectorised
    for (&((F, G, H), Signature<A, Args>), Loop<'_, '_, R>)
where
    F: Body<Args, R>,
    G: Body<Args, R>,
    H: Body<Args, R>,
{
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let (((usual, at_edges, portable), _), Loop { call, bindings, results }) = self;
        // A cell's id is its row, which need not be read.
        let numbered = const { matches!(A::KIND, Kind::Field) };
        let ids = call.table.ids(if numbered { 0..0 } else { call.rows.clone() });
        let (ids, first): (&[u64], _) = (&ids, call.rows.start);
        let rows = if numbered { call.rows.len() } else { ids.len() };
        let results = &mut results[..rows];
        let mut open = Args::open(call, &mut Bindings(bindings.iter()));
        let mut cursors = Args::cursors(&mut open, rows);
        let (lattice, culprit) = (call.scene.lattice, call.culprit);
        macro_rules! visit {
            ($body:ident, $index:ident, $here:expr, $ahead:expr) => {{
                let id = if numbered { (first + $index) as u64 } else { ids[$index] };
                let row = Row { index: $index, id, here: $here, ahead: $ahead };
                let suspect = Suspect { ids, first, row: $index, culprit };
                if P::IS_USUAL {
                    results[$index] = $body.call(Args::items(&mut cursors, row));
                } else {
                    results[$index] = portable.call(Args::items(&mut cursors, row));
                }
                mem::forget(suspect);
            }};
        }
        for (number, run) in call.active.iter().enumerate() {
            // With the bound in sight, the compiler drops the checks of every column.
            let run = run.start..run.end.min(rows);
            let later = call.active.get(number + ROWS_AHEAD).filter(|_| run.len() == 1);
            let gap = later.map_or(ROWS_AHEAD, |later| later.start - run.start);
            if gap > SPARSE_GAP * ROWS_AHEAD {
                prefetch(ids, run.start + gap);
                Args::prefetch(&cursors, run.start + gap);
            }
            if const { !Args::ASKS_WHERE } {
                for index in run {
                    visit!(usual, index, None, None);
                }
            } else if const { matches!(A::KIND, Kind::Field) } {
                for stretch in Stretches::new(lattice, first, run) {
                    if P::IS_USUAL
                        && let Some(cells) = stretch.interior()
                    {
                        for (index, here) in cells {
                            visit!(usual, index, Some(here), None);
                        }
                    } else {
                        for (index, here) in stretch {
                            visit!(at_edges, index, Some(here), None);
                        }
                    }
                }
            } else {
                let (xs, ys) = (&call.cells[0][..rows], &call.cells[1][..rows]);
                for index in run {
                    let here = Here::new(lattice, [xs[index], ys[index]]);
                    visit!(usual, index, Some(here), number_of(lattice, [xs, ys], index + gap));
                }
            }
        }
        Args::flush(cursors);
        Args::close(open, call);
    }
}

/// The number of the cell of a row that may not exist, or not be active.
#[inline(always)]
fn number_of(lattice: Lattice, [x, y]: [&[i32]; 2], row: usize) -> Option<usize> {
    let line = (*y.get(row)? as usize).wrapping_mul(lattice.sides()[0] as usize);
    Some(line.wrapping_add(*x.get(row)? as usize))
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
