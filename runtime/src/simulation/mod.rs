//! Runs a model: sets up its state, and turns its graph into tasks for the scheduler.

mod calls;
mod memory;
mod serial;
mod setup;
mod snapshots;
mod sorting;
mod stack;
mod tasks;
mod world;

use std::ops::ControlFlow;

pub use serial::run_serially;
pub use setup::{Population, Setup};
pub use snapshots::{Output, Snapshot, SnapshotWriter};
pub use world::World;

use self::setup::{Draft, Search};
use self::snapshots::Snapshots;
use self::tasks::{Clock, Tasks};
use crate::scheduler::{Detail, Profile, Scheduler};
use crate::{Error, Model};

/// Rows are put back in cell order after this many steps. Agents move little in between, and
/// sorting costs about half a step of a cheap model.
const SORT_PERIOD: u64 = 16;

type Observer<'r> = Box<dyn FnMut(u64) -> ControlFlow<()> + Send + 'r>;

/// How far to run, and what to keep.
#[must_use]
pub struct Run<'r> {
    until: u64,
    output: Option<&'r dyn Output>,
    every: Option<u64>,
    detail: Detail,
    after_step: Option<Observer<'r>>,
}

impl<'r> Run<'r> {
    /// Up to and including this step.
    pub fn until(step: u64) -> Self {
        Self { until: step, output: None, every: None, detail: Detail::default(), after_step: None }
    }

    /// Writes a snapshot after the last step.
    pub fn output(self, output: &'r dyn Output) -> Self {
        Self { output: Some(output), ..self }
    }

    /// Also writes one after each step that is a multiple of `steps`.
    pub fn every(self, steps: u64) -> Self {
        Self { every: Some(steps), ..self }
    }

    /// Measures this much.
    pub fn detail(self, detail: Detail) -> Self {
        Self { detail, ..self }
    }

    /// Calls `observer` with the number of each finished step. It can make that step the last.
    pub fn after_step(self, observer: impl FnMut(u64) -> ControlFlow<()> + Send + 'r) -> Self {
        Self { after_step: Some(Box::new(observer)), ..self }
    }
}

/// One run of a model, or many that are stacked so that each task serves them all.
pub struct Simulation {
    model: Model,
    scheduler: Scheduler,
    members: Vec<World>,
    step: u64,
}

impl Simulation {
    /// Sets up one run.
    pub fn new(model: &Model, scheduler: &Scheduler, setup: Setup) -> Result<Self, Error> {
        Self::stacked(model, scheduler, [setup])
    }

    /// Sets up one member for each of `setups`. Each gives the same bits as it would alone.
    pub fn stacked(
        model: &Model,
        scheduler: &Scheduler,
        setups: impl IntoIterator<Item = Setup>,
    ) -> Result<Self, Error> {
        let drafts: Vec<Draft> =
            setups.into_iter().map(|setup| Draft::new(model, setup)).collect::<Result<_, _>>()?;
        if drafts.is_empty() {
            return Err(Error::Input("a simulation needs at least one member".into()));
        }
        memory::check(model, &drafts)?;
        let members = drafts.into_iter().map(|draft| draft.build(scheduler, Search::Indexed));
        let simulation = Self {
            model: model.clone(),
            scheduler: scheduler.clone(),
            members: members.collect::<Result<_, _>>()?,
            step: 0,
        };
        let clock = Clock::default();
        clock.sort();
        let tasks = Tasks::new(model.analysis()?, &simulation.members, &clock, None);
        scheduler.run(&tasks.graph())?;
        drop(tasks);
        Ok(simulation)
    }

    /// The number of the last finished step.
    pub fn step(&self) -> u64 {
        self.step
    }

    /// The state of the only or first member.
    pub fn world(&self) -> &World {
        &self.members[0]
    }

    /// The state of each member.
    pub fn members(&self) -> &[World] {
        &self.members
    }

    /// Runs on from the last finished step. A member that fails stops, and the others go on: it is
    /// an error only when none is left.
    pub fn run(&mut self, mut run: Run<'_>) -> Result<Profile, Error> {
        let Self { model, scheduler, members, step } = self;
        let clock = Clock::default();
        let snapshots =
            run.output.map(|output| Snapshots::new(output, model.description(), members.len()));
        let tasks = Tasks::new(model.analysis()?, members, &clock, snapshots.as_ref());
        let check = || {
            snapshots.iter().try_for_each(Snapshots::check)?;
            match members[0].failure() {
                Some(first) if members.iter().all(|member| member.failure().is_some()) => {
                    Err(first.clone().into())
                }
                _ => Ok::<(), Error>(()),
            }
        };
        let (ended, profile) = scheduler.session(&tasks.graph(), run.detail, |session| {
            let mut advance = |step: u64, act: bool, write: bool| {
                check()?;
                clock.set(step, act, write);
                if act && step.is_multiple_of(SORT_PERIOD) {
                    clock.sort();
                }
                let _room = snapshots.as_ref().filter(|_| write).map(Snapshots::begin);
                session.run()?;
                check()
            };
            let mut written = false;
            while *step < run.until {
                let next = *step + 1;
                written =
                    next == run.until || run.every.is_some_and(|every| next.is_multiple_of(every));
                advance(next, true, written)?;
                *step = next;
                if run.after_step.as_mut().is_some_and(|observer| observer(next).is_break()) {
                    break;
                }
            }
            if written || snapshots.is_none() { Ok(()) } else { advance(*step, false, true) }
        })?;
        ended.and_then(|()| check()).map(|()| profile)
    }
}
