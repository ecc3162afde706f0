//! Runs a model: sets up its state, and turns its graph into tasks for the scheduler.

mod balance;
mod calls;
mod cast;
mod decomposition;
mod driver;
mod equipment;
mod figures;
mod halo;
mod interest;
mod log;
mod memory;
mod migration;
mod population;
mod progress;
mod selection;
mod serial;
mod setup;
mod snapshots;
mod sorting;
mod stack;
mod surroundings;
mod syncs;
mod tasks;
mod wiring;
mod world;

use std::ops::ControlFlow;

pub use figures::{Figure, LogRow};
pub use population::Population;
pub use serial::run_serially;
pub use setup::Setup;
pub use snapshots::{Output, Snapshot, SnapshotWriter};
pub use world::World;

use self::driver::Driver;
use self::log::Log;
use self::setup::Draft;
use self::snapshots::Snapshots;
use self::tasks::Tasks;
use crate::scheduler::{Detail, Profile, Scheduler};
use crate::{Error, Model};

type Observer<'r> = Box<dyn FnMut(u64) -> ControlFlow<()> + Send + 'r>;

/// How far to run, and what to keep.
#[must_use]
pub struct Run<'r> {
    until: u64,
    pauses: bool,
    rebalances: bool,
    output: Option<&'r dyn Output>,
    every: Option<u64>,
    detail: Detail,
    after_step: Option<Observer<'r>>,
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
            detail: Detail::default(),
            after_step: None,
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
        let drafts: Vec<Draft> = setups
            .into_iter()
            .map(|setup| Draft::new(model, scheduler, setup))
            .collect::<Result<_, _>>()?;
        if drafts.is_empty() {
            return Err(Error::Input("a simulation needs at least one member".into()));
        }
        if drafts.len() > 1 && drafts.iter().any(|draft| draft.world.share.is_some()) {
            return Err(Error::Input("a run across ranks cannot be stacked with others".into()));
        }
        memory::check(drafts.iter().map(|draft| &draft.world))?;
        let mut members: Vec<World> =
            drafts.into_iter().map(Draft::build).collect::<Result<_, _>>()?;
        members[0].check_figure_names()?;
        let tasks = &Tasks::new(model.analysis()?, &mut members, None);
        scheduler
            .session(&tasks.graph(), Detail::Queues, |session| {
                Driver { model, tasks, session }.start()
            })?
            .0?;
        Ok(Self { model: model.clone(), scheduler: scheduler.clone(), members, step: 0 })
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
        let output = run.output.map(|output| {
            (Snapshots::new(output, model, members.len()), Log::new(output, &members[0]))
        });
        let keeps_log = members[0].rank() == 0;
        let tasks = &Tasks::new(model.analysis()?, members, output.as_ref());
        let outcome = scheduler.session(&tasks.graph(), run.detail, |session| {
            Driver { model, tasks, session }.run(&mut run, step)
        });
        // The steps before a failure keep their rows.
        let mut due =
            output.iter().filter(|(_, log)| matches!(outcome, Ok((Ok(()), _))) || log.has_rows());
        let written = due.try_for_each(|(snapshots, log)| {
            snapshots.check().and(if keeps_log { log.write() } else { Ok(()) })
        });
        let (ended, profile) = outcome?;
        ended.and(written).map(|()| profile)
    }
}
