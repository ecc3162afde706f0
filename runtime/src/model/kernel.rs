//! The one interface between the runtime and a function's code: a call for each chunk of rows.

use std::any::Any;
use std::cell::Cell;
use std::ops::Range;

use super::{Binding, ParameterValues};
use crate::channel::board::{Board, Head, Queries, Searches};
use crate::channel::{Channel, Lifecycle, Scene, Sender, Statistic};
use crate::panics::fail;
use crate::storage::{Records, Table};

pub(crate) trait Kernel<R>: Send + Sync {
    /// Leaves what the function returns for each active row in `results`. It gets one binding for
    /// each of the function's roles.
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]);

    /// Whether it finds the cells of a field's rows itself, and needs none in its [`Call`].
    fn counts_cells(&self) -> bool {
        false
    }
}

impl<R, F: Fn(&Call<'_>, &[Binding], &mut [R]) + Send + Sync> Kernel<R> for F {
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]) {
        self(call, bindings, results);
    }
}

/// A function in the form from which a shader is recorded.
pub(crate) struct TracedKernel {
    /// Its type is known to the floor of the GPU.
    pub code: Box<dyn Any + Send + Sync>,
    /// Whether it belongs on a GPU. Otherwise it runs there only if its data is there anyway.
    pub is_marked: bool,
}

/// One function on one chunk of agents.
pub struct Call<'c> {
    pub(crate) scene: Scene<'c>,
    pub(crate) parameters: &'c ParameterValues,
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

    pub(crate) fn searches(&self, board: Binding) -> Searches<'c> {
        Searches::new(self.channel(board), self.queries, board.variable, self.scene.simd)
    }

    pub(crate) fn post(&self, board: usize, heads: &mut [Head], messages: Records<'_>) {
        if !self.is_copy {
            let directory = &self.scene.directories[board];
            let staged = self.scene.channel::<Board>(board).post(heads, messages, directory);
            staged.unwrap_or_else(|(sender, fault)| self.blame(sender, fault));
        }
    }

    /// A statistic, if what this call adds to it counts.
    pub(crate) fn statistic(&self, binding: Binding) -> Option<&'c Statistic> {
        (!self.is_copy).then(|| self.channel(binding))
    }

    /// Adds a child for each of `parents`, whose variables `store` writes in the rows of a table.
    pub(crate) fn bear(
        &self,
        births: Binding,
        parents: &[Sender],
        store: &mut dyn FnMut(&Table, Range<usize>),
    ) {
        if !self.is_copy {
            self.channel::<Lifecycle>(births).bear(parents, store);
        }
    }

    #[cold]
    pub(crate) fn blame(&self, id: u64, fault: String) -> ! {
        self.culprit.set(Some(id));
        fail(fault)
    }
}
