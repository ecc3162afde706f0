//! Takes the members of a simulation through their stages and steps, side by side.

use std::sync::atomic::Ordering::Relaxed;

use flambeau_analyser::Phase;

use super::cast::{Member, Part};
use super::tasks::{Tasks, Work};
use crate::model::Moment;
use crate::scheduler::Session;
use crate::{Error, Failure, Model, Run};

/// Rows are put back on their ranks and in cell order after this many steps. Agents move little in between, and
/// sorting costs about half a step of a cheap model.
const SORT_PERIOD: u64 = 16;
const EARLY_BALANCING: [u64; 2] = [2, 5];
/// The scheduler tells apart this many rounds of a loop, as each has less to do than the last.
const KINDS_OF_ROUND: usize = 4;

pub(super) struct Driver<'d, 'a, 'o, 's, 'g> {
    pub model: &'d Model,
    pub tasks: &'d Tasks<'a, 'o>,
    pub session: &'d mut Session<'s, 'g>,
}

impl Driver<'_, '_, '_, '_, '_> {
    /// What comes before the first step.
    pub fn start(&mut self) -> Result<(), Error> {
        self.rearrange(0, false)?;
        self.model
            .stages(Phase::Start)
            .try_for_each(|stage| self.play(stage, 0, |member| member.is_running(), false))
    }

    /// Runs on from `step`, and keeps that the last finished one.
    pub fn run(&mut self, run: &mut Run<'_>, step: &mut u64) -> Result<(), Error> {
        let (first, stages) = (*step, self.model.stages(Phase::Step));
        let has_end = !self.model.stages(Phase::End).is_empty();
        // Without last functions, nothing keeps a later run from going on.
        let pauses = run.pauses || !has_end;
        // Columns are written as their last versions come, if it is known which those are.
        let is_final = !has_end && self.model.code.stages[stages.end - 1].repeat.is_none();
        while *step < run.until && self.any(|member| member.is_running()) {
            let next = *step + 1;
            let due =
                next == run.until || run.every.is_some_and(|every| next.is_multiple_of(every));
            self.each(|member| {
                member.unwritten = due && member.is_running();
                if member.is_running()
                    && let Err(error) = member.world.refit()
                {
                    member.world.note::<()>(Err(as_failure(error, next)));
                }
            });
            // An uneven start should not have to wait long.
            let is_early = run.rebalances && EARLY_BALANCING.contains(&next) && self.has_ranks();
            if next.is_multiple_of(SORT_PERIOD) || is_early {
                self.rearrange(next, run.rebalances)?;
            }
            for stage in stages.clone() {
                self.play(
                    stage,
                    next,
                    |member| member.is_running(),
                    due && is_final && stage + 1 == stages.end,
                )?;
            }
            *step = next;
            let is_last = run.after_step.as_mut().is_some_and(|observer| observer(next).is_break())
                || next == run.until;
            self.end_step(next, is_last, pauses, due && is_final)?;
            self.session.end_run();
            if is_last {
                break;
            }
        }
        self.check()?;
        if *step == first {
            self.each(|member| {
                (member.leaving, member.unwritten) =
                    (member.is_running() && !pauses, member.world.step() == first)
            });
            self.leave(first)?;
            self.write(first)?;
        }
        Ok(())
    }

    fn end_step(
        &mut self,
        step: u64,
        is_last: bool,
        pauses: bool,
        written: bool,
    ) -> Result<(), Error> {
        self.each(|member| {
            if member.is_running() {
                let outcome = member.world.end_step(step);
                let stops = member.world.note(outcome).unwrap_or(false);
                member.leaving = stops || (is_last && !pauses);
                member.unwritten = !written && (member.unwritten || stops || is_last);
            }
        });
        self.leave(step)?;
        if let Some((_, log)) = self.tasks.output {
            let cast = self.tasks.cast();
            let worlds = cast.members.iter().map(|member| &*member.world).enumerate();
            worlds
                .filter(|(_, world)| {
                    world.step() == step && world.failure().is_none() && world.rank() == 0
                })
                .for_each(|(member, world)| log.add(member, world));
        }
        self.write(step)
    }

    /// Runs the last functions of the members that are leaving.
    fn leave(&mut self, step: u64) -> Result<(), Error> {
        if self.any(|member| member.leaving) {
            self.model
                .stages(Phase::End)
                .try_for_each(|stage| self.play(stage, step, |member| member.leaving, false))?;
            self.each(|member| member.world.progress.ended |= std::mem::take(&mut member.leaving));
        }
        Ok(())
    }

    fn write(&mut self, step: u64) -> Result<(), Error> {
        if self.tasks.output.is_some() && self.any(|member| member.unwritten) {
            self.pass(Work::Nothing, Moment::of(step), true)?;
        }
        self.check()
    }

    fn has_ranks(&self) -> bool {
        self.tasks.cast().members[0].world.share.is_some()
    }

    fn rearrange(&mut self, step: u64, rebalances: bool) -> Result<(), Error> {
        self.each(|member| {
            member.part = if member.is_running() { Part::Acting } else { Part::Absent }
        });
        if self.has_ranks() {
            self.tasks.rebalances.store(rebalances, Relaxed);
            self.pass(Work::Migrate, Moment::of(step), false)?;
            self.check()?;
            self.each(|member| member.world.recount());
        }
        if self.model.description().agents.iter().any(|agent| agent.sorted) {
            self.pass(Work::Sort, Moment::of(step), false)?;
        }
        Ok(())
    }

    /// Runs a stage for as many rounds as any member needs.
    fn play(
        &mut self,
        stage: usize,
        step: u64,
        is_due: fn(&Member<'_>) -> bool,
        writing: bool,
    ) -> Result<(), Error> {
        self.each(|member| {
            let enters = (is_due(member) && member.world.failure().is_none())
                .then(|| member.world.enters(stage, step));
            member.part = match enters.and_then(|enters| member.world.note(enters)) {
                Some(true) => Part::Acting,
                Some(false) => Part::Silent,
                None => Part::Absent,
            };
        });
        let mut moment = Moment::of(step);
        while self.any(|member| member.part != Part::Absent) {
            self.pass(Work::Stage(stage), moment, writing)?;
            self.each(|member| {
                let goes_on = (member.part != Part::Absent && member.world.failure().is_none())
                    .then(|| member.world.end_round(stage, moment));
                if goes_on.and_then(|goes_on| member.world.note(goes_on)) != Some(true) {
                    member.part = Part::Absent;
                }
            });
            moment.round += 1;
        }
        self.check()
    }

    fn pass(&mut self, work: Work, moment: Moment, writing: bool) -> Result<(), Error> {
        self.tasks.prepare(work, moment, writing);
        let _room = self.tasks.output.filter(|_| writing).map(|(snapshots, _)| snapshots.begin());
        let kind_of_round = (moment.round as usize - 1).min(KINDS_OF_ROUND - 1);
        Ok(self.session.run_part(work.number() * KINDS_OF_ROUND + kind_of_round)?)
    }

    /// A member that fails stops alone: it is an error only when all have.
    fn check(&self) -> Result<(), Error> {
        self.tasks.output.iter().try_for_each(|(snapshots, _)| snapshots.check())?;
        let members = &self.tasks.cast().members;
        match members[0].world.failure() {
            Some(first) if members.iter().all(|member| member.world.failure().is_some()) => {
                Err(if members[0].world.is_abandoned() {
                    Error::OtherRank
                } else {
                    first.clone().into()
                })
            }
            _ => Ok(()),
        }
    }

    fn any(&self, holds: impl Fn(&Member<'_>) -> bool) -> bool {
        self.tasks.cast().members.iter().any(holds)
    }

    fn each(&self, change: impl FnMut(&mut Member<'_>)) {
        self.tasks.cast_mut().members.iter_mut().for_each(change);
    }
}

fn as_failure(error: Error, step: u64) -> Failure {
    match error {
        Error::Failure(failure) => failure,
        other => Failure { task: "births".into(), step, agent: None, cause: other.to_string() },
    }
}
