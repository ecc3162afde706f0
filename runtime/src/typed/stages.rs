//! The builder's words for what happens when: stages, loops, global conditions, start and end.

use flambeau_analyser::Phase;

use crate::model::Schema;
use crate::{Globals, IntoCondition, ModelBuilder, Parameters};

impl<P: Parameters> ModelBuilder<P> {
    /// Ends the stage: its births and deaths take effect, and its messages and claims are dropped.
    /// The next function starts from the first state again. The end of a step does the same.
    #[track_caller]
    pub fn settle(mut self) -> Self {
        self.dynamic.settle();
        self
    }

    /// Runs the functions of `body` once, before the first step.
    #[track_caller]
    pub fn at_start(self, body: impl FnOnce(Self) -> Self) -> Self {
        self.in_phase(Phase::Start, body)
    }

    /// Runs the functions of `body` once, after the last step.
    #[track_caller]
    pub fn at_end(self, body: impl FnOnce(Self) -> Self) -> Self {
        self.in_phase(Phase::End, body)
    }

    /// Makes the functions of `body` a stage that runs only if a global condition holds.
    /// Where it does not, the statistics that they measure are empty.
    #[track_caller]
    pub fn when<G: Globals>(
        mut self,
        condition: impl IntoCondition<G>,
        body: impl FnOnce(Self) -> Self,
    ) -> Self {
        self.dynamic.begin_when(&Schema::of::<G>(), condition.into_condition().0);
        body(self).end_block()
    }

    /// Makes the functions of `body` a stage that runs again and again, until a global condition
    /// holds after it. If `most_rounds` are not enough, the run ends with an error.
    #[track_caller]
    pub fn repeat_until<G: Globals>(
        mut self,
        condition: impl IntoCondition<G>,
        most_rounds: u64,
        body: impl FnOnce(Self) -> Self,
    ) -> Self {
        self.dynamic.begin_repeat(&Schema::of::<G>(), condition.into_condition().0, most_rounds);
        body(self).end_block()
    }

    /// Ends the run after a step in which a global condition holds.
    #[track_caller]
    pub fn stop_when<G: Globals>(mut self, condition: impl IntoCondition<G>) -> Self {
        self.dynamic.stop_when(&Schema::of::<G>(), condition.into_condition().0);
        self
    }

    /// Sets the step at which a run ends unless the user names another; `u64::MAX` for none.
    pub fn steps(mut self, steps: u64) -> Self {
        self.dynamic.steps(steps);
        self
    }

    fn end_block(mut self) -> Self {
        self.dynamic.end_block();
        self
    }

    #[track_caller]
    fn in_phase(mut self, phase: Phase, body: impl FnOnce(Self) -> Self) -> Self {
        let outer = self.dynamic.begin_phase(phase);
        self = body(self);
        self.dynamic.end_phase(outer);
        self
    }
}
