//! The builder's words for what happens when: stages, loops, global conditions, start and end.

use std::mem;

use flambeau_analyser::{Kind, Phase};

use super::blueprint::{Global, StageDraft};
use super::{DynamicBuilder, DynamicCondition, DynamicFunction, Repeat, Schema, Test};

impl DynamicBuilder {
    /// Ends the stage: its births and deaths take effect, and its messages and claims are dropped.
    #[track_caller]
    pub fn settle(&mut self) -> &mut Self {
        self.locate();
        self.end_stage();
        self
    }

    /// Runs the functions of `body` once, before the first step.
    #[track_caller]
    pub fn at_start(&mut self, body: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let outer = self.begin_phase(Phase::Start);
        body(self).end_phase(outer)
    }

    /// Runs the functions of `body` once, after the last step.
    #[track_caller]
    pub fn at_end(&mut self, body: impl FnOnce(&mut Self) -> &mut Self) -> &mut Self {
        let outer = self.begin_phase(Phase::End);
        body(self).end_phase(outer)
    }

    /// Makes the functions of `body` a stage that runs only if a condition of `globals` holds.
    #[track_caller]
    pub fn when(
        &mut self,
        globals: &Schema,
        condition: DynamicCondition,
        body: impl FnOnce(&mut Self) -> &mut Self,
    ) -> &mut Self {
        body(self.begin_when(globals, condition)).end_block()
    }

    /// Makes the functions of `body` a stage that runs again and again, until a condition of
    /// `globals` holds after it. If `most_rounds` are not enough, the run ends with an error.
    #[track_caller]
    pub fn repeat_until(
        &mut self,
        globals: &Schema,
        condition: DynamicCondition,
        most_rounds: u64,
        body: impl FnOnce(&mut Self) -> &mut Self,
    ) -> &mut Self {
        body(self.begin_repeat(globals, condition, most_rounds)).end_block()
    }

    /// Ends the run after a step in which a condition of `globals` holds.
    #[track_caller]
    pub fn stop_when(&mut self, globals: &Schema, condition: DynamicCondition) -> &mut Self {
        let test = self.global(globals, condition.0);
        if self.in_block || self.phase != Phase::Step {
            self.fault(
                "`stop_when` is tested after every step, so it cannot be in a loop, `when`, `at_start` or `at_end`".into(),
                "put it outside, and join conditions with `and`",
            );
        }
        self.stops.push(test);
        self
    }

    /// Sets the step at which a run ends unless the user names another; `u64::MAX` for none.
    pub fn steps(&mut self, steps: u64) -> &mut Self {
        self.code.steps = Some(steps);
        self
    }

    #[track_caller]
    pub(crate) fn begin_when(
        &mut self,
        globals: &Schema,
        condition: DynamicCondition,
    ) -> &mut Self {
        let test = self.global(globals, condition.0);
        self.begin_block().when = Some(test);
        self
    }

    #[track_caller]
    pub(crate) fn begin_repeat(
        &mut self,
        globals: &Schema,
        DynamicCondition(until): DynamicCondition,
        most_rounds: u64,
    ) -> &mut Self {
        let name = until.first_name().unwrap_or("loop").to_owned();
        self.begin_loop(globals, Repeat { name, until, most_rounds, must_end: true })
    }

    /// Begins the loop of a pattern, which may run out of rounds.
    #[track_caller]
    pub(crate) fn begin_rounds(
        &mut self,
        name: String,
        until: DynamicFunction<bool>,
        most_rounds: u64,
    ) -> &mut Self {
        let until = Test::Function(until);
        self.begin_loop(&Schema::model(), Repeat { name, until, most_rounds, must_end: false })
    }

    #[track_caller]
    fn begin_loop(&mut self, globals: &Schema, repeat: Repeat<DynamicFunction<bool>>) -> &mut Self {
        let repeat = self.global(globals, repeat);
        if repeat.0.most_rounds == 0 {
            let fault = format!("the loop `{}` may run no round", repeat.0.name);
            self.fault(fault, "allow it at least 1");
        }
        self.begin_block().repeat = Some(repeat);
        self
    }

    #[track_caller]
    fn global<T>(&mut self, globals: &Schema, code: T) -> Global<T> {
        Global(code, self.enter_as(globals, Kind::Globals), self.origin.clone())
    }

    fn begin_block(&mut self) -> &mut StageDraft {
        self.end_stage();
        self.in_block = true;
        self.stage()
    }

    pub(crate) fn end_block(&mut self) -> &mut Self {
        self.in_block = false;
        self.end_stage();
        self
    }

    /// Returns the phase to go back to.
    #[track_caller]
    pub(crate) fn begin_phase(&mut self, phase: Phase) -> Phase {
        let outer = mem::replace(&mut self.phase, phase);
        self.settle();
        outer
    }

    pub(crate) fn end_phase(&mut self, outer: Phase) -> &mut Self {
        self.phase = outer;
        self
    }
}
