//! The builder's words for what happens when: stages, loops, global conditions, start and end.

use std::mem;

use flambeau_analyser::Phase;

use super::blueprint::{Global, StageDraft};
use super::function::Declared;
use super::{EntityType, Repeat, Test};
use crate::{Globals, IntoCondition, ModelBuilder, Parameters};

impl<P: Parameters> ModelBuilder<P> {
    /// Ends the stage: its births and deaths take effect, and its messages and claims are dropped.
    /// The next function starts from the first state again. The end of a step does the same.
    #[track_caller]
    pub fn settle(mut self) -> Self {
        self.blueprint.locate();
        self.blueprint.settle();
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
        let test = self.global(condition);
        self.begin_block().when = Some(test);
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
        self.blueprint.locate();
        let condition = condition.into_condition();
        let name = condition.0.first_name().unwrap_or("loop").to_owned();
        body(self.begin_loop::<G>(Repeat { name, until: condition.0, most_rounds, must_end: true }))
            .end_block()
    }

    /// Ends the run after a step in which a global condition holds.
    #[track_caller]
    pub fn stop_when<G: Globals>(mut self, condition: impl IntoCondition<G>) -> Self {
        let test = self.global(condition);
        if self.blueprint.in_block || self.blueprint.phase != Phase::Step {
            self.blueprint.fault(
                "`stop_when` is tested after every step, so it cannot be in a loop, `when`, `at_start` or `at_end`".into(),
                "put it outside, and join conditions with `and`",
            );
        }
        self.blueprint.stops.push(test);
        self
    }

    /// Sets the step at which a run ends unless the user names another; `u64::MAX` for none.
    pub fn steps(mut self, steps: u64) -> Self {
        self.blueprint.code.steps = Some(steps);
        self
    }

    pub(crate) fn begin_loop<G: Globals>(mut self, repeat: Repeat<Declared<bool>>) -> Self {
        let blueprint = &mut self.blueprint;
        if repeat.most_rounds == 0 {
            blueprint.fault(
                format!("the loop `{}` may run no round", repeat.name),
                "allow it at least 1",
            );
        }
        let repeat =
            Global(repeat, blueprint.entity(EntityType::of::<G>()), blueprint.origin.clone());
        self.begin_block().repeat = Some(repeat);
        self
    }

    #[track_caller]
    fn global<G: Globals>(
        &mut self,
        condition: impl IntoCondition<G>,
    ) -> Global<Test<Declared<bool>>> {
        self.blueprint.locate();
        let owner = self.blueprint.entity(EntityType::of::<G>());
        Global(condition.into_condition().0, owner, self.blueprint.origin.clone())
    }

    fn begin_block(&mut self) -> &mut StageDraft {
        self.blueprint.settle();
        self.blueprint.in_block = true;
        self.blueprint.stage()
    }

    pub(crate) fn end_block(mut self) -> Self {
        self.blueprint.in_block = false;
        self.blueprint.settle();
        self
    }

    #[track_caller]
    fn in_phase(mut self, phase: Phase, body: impl FnOnce(Self) -> Self) -> Self {
        self.blueprint.locate();
        let outer = mem::replace(&mut self.blueprint.phase, phase);
        self.blueprint.settle();
        self = body(self);
        self.blueprint.phase = outer;
        self
    }
}
