//! How far a simulation runs, and what it keeps.

use std::ops::ControlFlow;

use crate::Error;
use crate::scheduler::Detail;
use crate::simulation::Interval;
use crate::simulation::Output;

/// What the world outside wants of a run, at the end of a step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Request {
    /// Nothing.
    #[default]
    GoOn,
    /// A checkpoint.
    Checkpoint,
    /// A checkpoint, and then no more steps. Nothing is written that a whole run would not write.
    Suspend,
}

type Attendant<'r> = Box<dyn FnMut(&mut Interval<'_>) -> Result<(), Error> + Send + 'r>;

/// How far to run, and what to keep.
#[must_use]
pub struct Run<'r> {
    pub(crate) until: u64,
    pub(crate) pauses: bool,
    pub(crate) rebalances: bool,
    pub(crate) output: Option<&'r dyn Output>,
    pub(crate) every: Option<u64>,
    pub(crate) checkpoint_every: Option<u64>,
    pub(crate) detail: Detail,
    pub(crate) before_step: Option<Attendant<'r>>,
    pub(crate) after_step: Option<Box<dyn FnMut(u64) -> ControlFlow<()> + Send + 'r>>,
    pub(crate) requests: Option<Box<dyn FnMut() -> Request + Send + 'r>>,
}

impl<'r> Run<'r> {
    /// Up to and including this step, or until the model ends itself.
    pub fn until(step: u64) -> Self {
        Self {
            until: step,
            pauses: false,
            rebalances: true,
            output: None,
            every: None,
            checkpoint_every: None,
            detail: Detail::default(),
            before_step: None,
            after_step: None,
            requests: None,
        }
    }

    /// Holds back the model's `at_end` functions, so that a later run can go on.
    pub fn and_pause(self) -> Self {
        Self { pauses: true, ..self }
    }

    /// Sets whether the borders between ranks follow their measured load. They do by default.
    pub fn rebalance(self, rebalances: bool) -> Self {
        Self { rebalances, ..self }
    }

    /// Writes the log, and a snapshot after the last step.
    #[doc(hidden)]
    pub fn output(self, output: &'r dyn Output) -> Self {
        Self { output: Some(output), ..self }
    }

    /// Also writes one after each step that is a multiple of `steps`.
    #[doc(hidden)]
    pub fn every(self, steps: u64) -> Self {
        Self { every: Some(steps), ..self }
    }

    /// Hands the output a checkpoint after each step that is a multiple of `steps`, and after the
    /// last, unless `at_end` functions have changed that.
    #[doc(hidden)]
    pub fn checkpoint_every(self, steps: u64) -> Self {
        Self { checkpoint_every: Some(steps), ..self }
    }

    /// Measures this much.
    pub fn detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Calls `attendant` before each step, to look at the first member and to steer it. The run
    /// waits until it returns. Of several ranks, all must do the same in it.
    pub fn before_step(
        self,
        attendant: impl FnMut(&mut Interval<'_>) -> Result<(), Error> + Send + 'r,
    ) -> Self {
        Self { before_step: Some(Box::new(attendant)), ..self }
    }

    /// Calls `observer` with the number of each finished step. It can make that step the last; of
    /// several ranks, all must do so alike.
    pub fn after_step(self, observer: impl FnMut(u64) -> ControlFlow<()> + Send + 'r) -> Self {
        Self { after_step: Some(Box::new(observer)), ..self }
    }

    /// Asks `requests` after each step. Of several ranks, all do the most that any is asked.
    #[doc(hidden)]
    pub fn requests(self, requests: impl FnMut() -> Request + Send + 'r) -> Self {
        Self { requests: Some(Box::new(requests)), ..self }
    }
}
