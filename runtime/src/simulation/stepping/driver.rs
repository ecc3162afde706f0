//! Takes the members of a simulation through their stages and steps, side by side.

use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use flambeau_analyser::Phase;
use tracing::{Instrument, debug_span};

use super::active::{Activity, Member};
use super::interval::StepsLeft;
use super::multiplexer::PassRequest;
use super::tasks::{Tasks, Work};
use crate::channel::Moment;
use crate::locking::lock;
use crate::scheduler::TaskProfile;
use crate::simulation::engine;
use crate::simulation::setup::memory;
use crate::simulation::world::sorting::BEYOND_THE_CACHE;
use crate::{Error, Interval, Model, Request, Run, WholeSnapshot, World};

/// Rows are put back on their ranks and in cell order after this many steps.
const SORT_PERIOD: u64 = 16;
/// Fewer agents lie in the first-level cache in any order.
const WORTH_SORTING: usize = 512;
/// A population that is too large for the cache is sorted in between too, in up to this share of the
/// time, and whenever many agents have been born or have jumped.
const SORTING_SHARE: f64 = 0.02;
const EARLY_BALANCING: [u64; 2] = [2, 5];
/// The scheduler tells apart this many rounds of a loop, as each has less to do than the last.
const KINDS_OF_ROUND: usize = 4;

/// How far a simulation as a whole has come.
pub(crate) struct Course {
    pub step: u64,
    pub is_suspended: bool,
}

pub(crate) struct Driver<'d, 'a, 'o> {
    model: &'d Model,
    tasks: &'d Tasks<'a, 'o>,
    request: &'d PassRequest,
    /// What the scheduler has measured so far.
    gauge: &'d dyn Fn() -> Vec<TaskProfile>,
    /// When another sort can be afforded, once one has been timed.
    next_sort: Cell<Option<Instant>>,
}

impl<'d, 'a, 'o> Driver<'d, 'a, 'o> {
    pub fn new(
        model: &'d Model,
        tasks: &'d Tasks<'a, 'o>,
        request: &'d PassRequest,
        gauge: &'d dyn Fn() -> Vec<TaskProfile>,
    ) -> Self {
        Self { model, tasks, request, gauge, next_sort: Cell::new(None) }
    }

    /// What comes before the first step, or before the next if the run has been resumed.
    pub async fn start(self, step: u64) -> Result<(), Error> {
        self.rearrange(step, false).await?;
        for stage in self.model.stages(Phase::Start) {
            self.play(stage, 0, |member| member.is_running() && member.world.step() == 0, false)
                .await?;
        }
        self.each(|member| member.world.end_start());
        self.fetch(false);
        self.check()
    }

    pub async fn run(self, run: Run<'_>, course: &mut Course) -> Result<(), Error> {
        let (pauses, outcome) = (run.pauses, self.advance(run, course).await);
        self.fetch(false);
        if outcome.is_ok() && !pauses && !course.is_suspended {
            self.each(|member| engine::finish(member.world));
        }
        outcome.and_then(|()| self.check())
    }

    /// Brings home what a GPU or an engine has changed.
    fn fetch(&self, releases: bool) {
        self.each(|member| member.world.fetch(releases));
    }

    async fn advance(&self, mut run: Run<'_>, course: &mut Course) -> Result<(), Error> {
        let (first, has_end) = (course.step, self.model.has_last_functions());
        // Without last functions, nothing keeps a later run from going on.
        let pauses = run.pauses || !has_end;
        course.is_suspended = false;
        let is_written = |run: &Run<'_>, step: u64| {
            step == run.until || run.every.is_some_and(|every| step.is_multiple_of(every))
        };
        let mut is_cut_short = false;
        while course.step < run.until && self.any(|member| member.is_running()) {
            let step = course.step + 1;
            let steps_left = self.begin_step(step, &mut run)?;
            is_cut_short = steps_left == StepsLeft::None;
            if is_cut_short {
                break;
            }
            let span = debug_span!("step", model = self.model.name(), step);
            let stages = self.step(step, is_written(&run, step), run.rebalances);
            let written = stages.instrument(span.clone()).await?;
            course.step = step;
            let is_last = run.after_step.as_mut().is_some_and(|observer| observer(step).is_break())
                || step == run.until
                || steps_left == StepsLeft::One;
            self.end_step(step, is_last, pauses, written).instrument(span).await?;

            let (request, is_over) =
                (self.request(&mut run)?, is_last || !self.any(|member| member.is_running()));
            let is_due =
                run.checkpoint_every.is_some_and(|every| is_over || step.is_multiple_of(every));
            if (is_due || request > Request::GoOn) && (pauses || !is_last) {
                self.checkpoint(step).await?;
            }
            self.request.end_step();
            course.is_suspended = request == Request::Suspend && !is_over;
            if is_last || course.is_suspended {
                break;
            }
        }
        self.check()?;
        let last = course.step;
        if last == first || is_cut_short {
            // The snapshot of this step may be on its way already.
            self.tasks.output.iter().for_each(|(snapshots, _)| snapshots.wait());
            let lacks_snapshot = last == first || !pauses || !is_written(&run, last);
            self.each(|member| {
                member.leaving = member.is_running() && !pauses;
                member.unwritten = lacks_snapshot && member.world.step() == last;
            });
            self.leave(last).await?;
            self.write(last).await?;
            if last > first && pauses && run.checkpoint_every.is_some() {
                self.checkpoint(last).await?;
            }
        }
        Ok(())
    }

    async fn checkpoint(&self, step: u64) -> Result<(), Error> {
        if self.tasks.output.is_some() {
            self.fetch(false);
            self.check()?;
            self.pass(Work::Checkpoint, Moment::of(step), false).await;
        }
        Ok(())
    }

    /// Makes the changes before `step`, and lets the run's attendant make more.
    fn begin_step(&self, step: u64, run: &mut Run<'_>) -> Result<StepsLeft, Error> {
        let mut active = self.tasks.active_mut();
        for member in active.members.iter_mut().filter(|member| member.is_running()) {
            let outcome = member.world.make_changes(step);
            member
                .world
                .note(outcome.map_err(|error| error.into_failure("change a parameter", step)));
        }
        let Some(attendant) = &mut run.before_step else { return Ok(StepsLeft::All) };
        let (world, gauge) = (&mut *active.members[0].world, self.gauge);
        let mut interval = Interval { world, gauge, steps_left: StepsLeft::All };
        attendant(&mut interval).map(|()| interval.steps_left)
    }

    /// Returns whether it has written the snapshot that is `due`.
    async fn step(&self, step: u64, due: bool, rebalances: bool) -> Result<bool, Error> {
        self.each(|member| {
            member.unwritten = due && member.is_running();
            if member.is_running()
                && let Err(error) = member.world.refit()
            {
                member.world.note::<()>(Err(error.into_failure("births", step)));
            }
        });
        // An uneven start should not have to wait long.
        if step.is_multiple_of(SORT_PERIOD)
            || (rebalances && EARLY_BALANCING.contains(&step) && self.has_ranks())
        {
            self.rearrange(step, rebalances).await?;
        } else if step > 1 && self.affords_a_sort() {
            self.sort(step).await;
        }
        if self.tasks.whole_steps.is_some() {
            self.pass(Work::WholeSteps, Moment::of(step), false).await;
            return self.check().map(|()| false);
        }
        // Columns are written as their last versions come, if it is known which those are.
        let stages = self.model.stages(Phase::Step);
        let writes = due
            && !self.model.code.exports_state
            && !self.tasks.output.is_some_and(|(snapshots, _)| snapshots.output.takes_whole())
            && !self.model.has_last_functions()
            && self.model.code.stages[stages.end - 1].repeat.is_none();
        for stage in stages.clone() {
            self.play(stage, step, |member| member.is_running(), writes && stage + 1 == stages.end)
                .await?;
        }
        Ok(writes)
    }

    async fn end_step(
        &self,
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
        self.leave(step).await?;
        if let Some((_, log)) = self.tasks.output {
            let active = self.tasks.active();
            let worlds = active.members.iter().map(|member| &*member.world).enumerate();
            worlds
                .filter(|(_, world)| world.step() == step && world.failure().is_none())
                .for_each(|(member, world)| log.add(member, world));
        }
        self.write(step).await
    }

    /// The most that any rank is asked to do.
    fn request(&self, run: &mut Run<'_>) -> Result<Request, Error> {
        let Some(own) = run.requests.as_mut().map(|requests| requests()) else {
            return Ok(Request::GoOn);
        };
        let active = self.tasks.active();
        let Some(team) = active.members[0].world.team() else { return Ok(own) };
        let most = team
            .wait_for(team.general().reduce(own as u8, |most, other| *most = other.max(*most)))?;
        Ok([Request::GoOn, Request::Checkpoint, Request::Suspend][usize::from(most)])
    }

    /// Runs the last functions of the members that are leaving.
    async fn leave(&self, step: u64) -> Result<(), Error> {
        if self.any(|member| member.leaving) {
            for stage in self.model.stages(Phase::End) {
                self.play(stage, step, |member| member.leaving, false).await?;
            }
            self.each(|member| member.world.progress.ended |= std::mem::take(&mut member.leaving));
        }
        Ok(())
    }

    async fn write(&self, step: u64) -> Result<(), Error> {
        match self.tasks.output.map(|(snapshots, _)| snapshots.output) {
            Some(output) if output.takes_whole() => {
                self.write_whole(step, output.wants(step)).await
            }
            Some(_) if self.any(|member| member.unwritten) => {
                self.each(|member| engine::export(member.world));
                self.pass(Work::Nothing, Moment::of(step), true).await;
            }
            _ => {}
        }
        self.check()
    }

    async fn write_whole(&self, step: u64, is_wanted: bool) {
        let mut wholes = Vec::new();
        for (member, Member { world, unwritten, .. }) in
            self.tasks.active_mut().members.iter_mut().enumerate()
        {
            if world.step() == step && (*unwritten || (is_wanted && step > world.first_step())) {
                world.fetch(false);
                let tables = world.failure().is_none().then(|| world.collect_tables());
                let tables =
                    tables.and_then(|tables| world.attempt("write snapshot", step, tables));
                wholes.extend(tables.filter(|_| world.leads()).map(|tables| WholeSnapshot {
                    member,
                    model: self.model.clone(),
                    step,
                    is_asked_for: *unwritten,
                    parameters: world.rules.settings.clone(),
                    tables,
                }));
            }
        }
        if !wholes.is_empty() {
            *lock(&self.tasks.wholes) = wholes;
            self.pass(Work::Whole, Moment::of(step), false).await;
        }
    }

    fn has_ranks(&self) -> bool {
        self.tasks.active().members[0].world.share.is_some()
    }

    fn affords_a_sort(&self) -> bool {
        self.any(|member| member.world.agents_here() > BEYOND_THE_CACHE)
            && (self.next_sort.get().is_none_or(|time| Instant::now() >= time)
                || self.any(|member| member.is_running() && member.world.is_in_disorder()))
    }

    fn call_all(&self) {
        self.each(|member| {
            member.activity = if member.is_running() { Activity::Acting } else { Activity::Absent }
        });
    }

    async fn rearrange(&self, step: u64, rebalances: bool) -> Result<(), Error> {
        if self.has_ranks() && !self.model.code.exports_state {
            self.call_all();
            self.tasks.rebalances.store(rebalances, Relaxed);
            self.fetch(true);
            self.pass(Work::Migrate, Moment::of(step), false).await;
            self.check()?;
            self.each(|member| member.world.recount());
        }
        self.sort(step).await;
        Ok(())
    }

    async fn sort(&self, step: u64) {
        if self.model.description().agents.iter().any(|agent| agent.sorted)
            && self.any(|member| member.world.agents_here() > WORTH_SORTING)
        {
            let began = Instant::now();
            self.call_all();
            self.pass(Work::Sort, Moment::of(step), false).await;
            self.next_sort.set(Some(began + began.elapsed().div_f64(SORTING_SHARE)));
        }
    }

    /// Runs a stage for as many rounds as any member needs.
    async fn play(
        &self,
        stage: usize,
        step: u64,
        is_due: fn(&Member<'_>) -> bool,
        writing: bool,
    ) -> Result<(), Error> {
        self.each(|member| {
            let enters = (is_due(member) && member.world.failure().is_none())
                .then(|| member.world.enters(stage, step));
            member.activity = match enters.and_then(|enters| member.world.note(enters)) {
                Some(true) => Activity::Acting,
                Some(false) => Activity::Silent,
                None => Activity::Absent,
            };
        });
        let mut moment = Moment::of(step);
        while self.any(|member| member.activity != Activity::Absent) {
            self.each(|member| {
                if member.activity == Activity::Acting {
                    member.world.update_directories(stage, step);
                }
            });
            let span = debug_span!("stage", stage, round = moment.round);
            self.pass(Work::Stage(stage), moment, writing).instrument(span).await;
            // A pass that was refused for lack of memory has not run.
            self.tasks.output.iter().try_for_each(|(snapshots, _)| snapshots.check())?;
            self.each(|member| {
                let goes_on = (member.activity != Activity::Absent
                    && member.world.failure().is_none())
                .then(|| member.world.end_round(stage, moment));
                if goes_on.and_then(|goes_on| member.world.note(goes_on)) != Some(true) {
                    member.activity = Activity::Absent;
                }
            });
            moment.round += 1;
        }
        self.check()
    }

    async fn pass(&self, work: Work, moment: Moment, writing: bool) {
        let copies = writing || matches!(work, Work::Checkpoint | Work::Whole);
        let snapshots = self.tasks.output.filter(|_| copies).map(|(snapshots, _)| snapshots);
        // Where memory is short, a copy is written before another is made, and before the run goes on.
        let short = snapshots.filter(|_| !self.copy(work).leaves_room());
        if let Some(snapshots) = short {
            snapshots.wait();
            let what = if work == Work::Checkpoint { "checkpoint" } else { "snapshot" };
            if let Err(error) = self.copy(work).check(what, moment.step) {
                return snapshots.note(Err(error));
            }
        }
        let room = snapshots.map(|snapshots| snapshots.begin());
        self.tasks.prepare(work, moment, writing);
        let kind_of_round = (moment.round as usize - 1).min(KINDS_OF_ROUND - 1);
        self.request.pass(work.number() * KINDS_OF_ROUND + kind_of_round).await;
        self.tasks.rest();
        drop(room);
        short.iter().for_each(|snapshots| snapshots.wait());
    }

    /// What the checkpoint or the snapshots of a pass take. Whole ones have been copied before it.
    fn copy(&self, work: Work) -> memory::Footprint {
        let is_copied = |member: &&Member<'_>| {
            work == Work::Checkpoint || work != Work::Whole && member.unwritten
        };
        memory::Footprint::of(
            self.tasks.active().members.iter().filter(is_copied).map(|it| &*it.world),
        )
    }

    fn check(&self) -> Result<(), Error> {
        self.tasks.output.iter().try_for_each(|(snapshots, _)| snapshots.check())?;
        check(self.tasks.active().members.iter().map(|member| &*member.world))
    }

    fn any(&self, holds: impl Fn(&Member<'_>) -> bool) -> bool {
        self.tasks.active().members.iter().any(holds)
    }

    fn each(&self, change: impl FnMut(&mut Member<'_>)) {
        self.tasks.active_mut().members.iter_mut().for_each(change);
    }
}

/// A member that fails stops alone: it is an error only when all have.
pub(crate) fn check<'w>(mut members: impl Iterator<Item = &'w World>) -> Result<(), Error> {
    let first = members.next().expect("a simulation has a member");
    match first.failure() {
        Some(failure) if members.all(|world| world.failure().is_some()) => {
            Err(if first.is_abandoned() { Error::OtherRank } else { failure.clone().into() })
        }
        _ => Ok(()),
    }
}
