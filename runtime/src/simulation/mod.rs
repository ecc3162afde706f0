//! Runs a model: sets up its state, and turns its graph into tasks for the scheduler.

mod calls;
mod engine;
mod gpu;
mod output;
mod peers;
mod ranks;
mod setup;
mod stepping;
mod world;

use rayon::prelude::*;

pub use output::snapshots::{Output, Snapshot, SnapshotWriter, WholeSnapshot};
pub use output::state::State;
pub use setup::memory::{available_memory, is_lack_of_memory};
pub use setup::population::Population;
pub use setup::{Preview, Setup};
pub use stepping::interval::Interval;
pub use stepping::run::{Request, Run};
pub use stepping::serial::run_serially;
pub use world::World;
pub use world::metrics::{Figure, LogRow};
pub use world::rules::Change;
pub use world::sample::{Raster, Sample};

use self::gpu::placing;
use self::output::log::Log;
use self::output::snapshots::Snapshots;
use self::setup::{Draft, memory};
use self::stepping::driver::{Course, Driver, check};
use self::stepping::multiplexer::{DriverFuture, PassRequest, multiplex};
use self::stepping::tasks::Tasks;
use crate::scheduler::{Detail, Profile, Scheduler, TaskGraph};
use crate::{Error, Model};

/// One run of a model, or many that are stacked so that each task serves them all.
pub struct Simulation {
    model: Model,
    scheduler: Scheduler,
    members: Vec<World>,
    course: Course,
}

impl Simulation {
    /// Sets up one run.
    pub fn new(model: &Model, scheduler: &Scheduler, setup: Setup) -> Result<Self, Error> {
        Self::stacked(model, scheduler, [setup])
    }

    /// Sets up one member for each of `setups`. Each gives the same bits as it would alone. Of
    /// several, one whose agents cannot be created has a [`failure`](World::failure).
    pub fn stacked(
        model: &Model,
        scheduler: &Scheduler,
        setups: impl IntoIterator<Item = Setup>,
    ) -> Result<Self, Error> {
        let mut setups = setups.into_iter().peekable();
        let (device, trial) = setups.peek().map(Setup::for_placing).unwrap_or_default();
        let mut drafts: Vec<Draft> =
            setups.map(|setup| Draft::new(model, scheduler, setup)).collect::<Result<_, _>>()?;
        if drafts.is_empty() {
            return Err(Error::Input("a simulation needs at least one member".into()));
        }
        if drafts.len() > 1 && drafts.iter().any(|draft| draft.world.share.is_some()) {
            return Err(Error::Input("a run across ranks cannot be stacked with others".into()));
        }
        if drafts.iter().any(|draft| draft.world.step() != drafts[0].world.step()) {
            return Err(Error::Input("stacked members must start from the same step".into()));
        }
        memory::check(drafts.iter().map(|draft| &draft.world))?;
        let (has_others, slots) =
            (drafts.len() > 1, scheduler.config().cpu_slots().div_ceil(drafts.len()));
        drafts.iter_mut().for_each(|draft| draft.world.slots = slots);
        let built: Vec<_> = scheduler
            .install(|| drafts.into_par_iter().map(|draft| draft.build(has_others)).collect());
        let mut members: Vec<World> = built.into_iter().collect::<Result<_, _>>()?;
        members[0].check_metric_names()?;
        placing::place(&mut members, device, trial)?;
        let step = members.iter().map(World::step).max().unwrap_or(0);
        let tasks = &Tasks::new(model.analysis()?, &mut members, None, Detail::Tasks);
        let (outcome, _) =
            scheduler.session(&tasks.wire(TaskGraph::new()), Detail::Queues, |session| {
                let (requests, gauge) = ([PassRequest::default()], &session.gauge());
                multiplex(
                    session,
                    &requests,
                    vec![Box::pin(Driver::new(model, tasks, &requests[0], gauge).start(step))],
                )
            })?;
        outcome?.into_iter().filter(|_| !has_others).collect::<Result<(), _>>()?;
        Ok(Self {
            model: model.clone(),
            scheduler: scheduler.clone(),
            members,
            course: Course { step, is_suspended: false },
        })
    }

    /// The number of the last finished step.
    pub fn step(&self) -> u64 {
        self.course.step
    }

    /// Whether its last run ended early, at a [`Request::Suspend`].
    #[doc(hidden)]
    pub fn is_suspended(&self) -> bool {
        self.course.is_suspended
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
    pub fn run(&mut self, run: Run<'_>) -> Result<Profile, Error> {
        let (profile, endings) = Self::run_together(vec![(self, run)])?;
        endings.into_iter().collect::<Result<(), _>>().map(|()| profile)
    }

    /// Runs simulations of any models side by side, on the scheduler of the first. Returns their
    /// joint profile, and how each has ended.
    pub fn run_together(
        all: Vec<(&mut Self, Run<'_>)>,
    ) -> Result<(Profile, Vec<Result<(), Error>>), Error> {
        let Some(scheduler) = all.first().map(|(first, _)| first.scheduler.clone()) else {
            return Ok(Default::default());
        };
        if all.len() > 1 && all.iter().any(|(simulation, _)| simulation.world().team().is_some()) {
            return Err(Error::Input(
                "a run across ranks cannot share its passes with others".into(),
            ));
        }
        let worlds = all.iter().flat_map(|(simulation, _)| simulation.members());
        if worlds.filter(|world| world.peers.is_coupled()).count() > 1 {
            // One could hold a pass while it waits for what the other sends in a later one.
            return Err(Error::Input(
                "coupled runs cannot share their passes; give each a thread and a scheduler".into(),
            ));
        }
        all.iter()
            .flat_map(|(simulation, _)| simulation.members())
            .try_for_each(|world| world.peers.greet(world))?;
        let (mut simulations, runs): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        let pauses: Vec<bool> = runs.iter().map(|run| run.pauses).collect();
        let (profile, endings) = Self::share_passes(
            &scheduler,
            simulations.iter_mut().map(|it| &mut **it).zip(runs).collect(),
        )?;
        let left = simulations.into_iter().zip(pauses).zip(endings).map(
            |((simulation, pauses), ending)| {
                let is_over = ending.is_ok() && !pauses && !simulation.is_suspended();
                simulation.members.iter().for_each(|world| world.peers.leave(world, is_over));
                ending.and_then(|()| check(simulation.members.iter()))
            },
        );
        Ok((profile, left.collect()))
    }

    fn share_passes(
        scheduler: &Scheduler,
        all: Vec<(&mut Self, Run<'_>)>,
    ) -> Result<(Profile, Vec<Result<(), Error>>), Error> {
        let detail = all.iter().map(|(_, run)| run.detail).max().unwrap_or_default();
        let (mut outputs, mut worlds, mut runs) = (Vec::new(), Vec::new(), Vec::new());
        for (Self { model, members, course, .. }, run) in all {
            let model = &*model;
            outputs.push(run.output.map(|output| {
                (Snapshots::new(output, model, members.len()), Log::new(output, &members[0]))
            }));
            worlds.push((model.analysis()?, members));
            runs.push((model, run, course));
        }
        let tasks = worlds.into_iter().zip(&outputs).map(|((analysis, members), output)| {
            Tasks::new(analysis, members, output.as_ref(), detail)
        });
        let tasks: Vec<Tasks<'_, '_>> = tasks.collect();
        let graph = tasks.iter().fold(TaskGraph::new(), |graph, tasks| tasks.wire(graph));
        let (endings, profile) = scheduler.session(&graph, detail, |session| {
            let requests: Vec<PassRequest> = runs.iter().map(|_| PassRequest::default()).collect();
            let gauge = &session.gauge();
            let drivers = runs.into_iter().zip(&tasks).zip(&requests).map(
                |(((model, run, course), tasks), request)| {
                    Box::pin(Driver::new(model, tasks, request, gauge).run(run, course))
                        as DriverFuture<'_>
                },
            );
            multiplex(session, &requests, drivers.collect())
        })?;
        let finish = |(ending, output): (Result<(), Error>, &Option<(Snapshots<'_>, Log<'_>)>)| {
            // The steps before a failure keep their rows.
            let mut due = output.iter().filter(|(_, log)| ending.is_ok() || log.has_rows());
            due.try_for_each(|(snapshots, log)| snapshots.check().and(log.write())).and(ending)
        };
        Ok((profile, endings?.into_iter().zip(&outputs).map(finish).collect()))
    }
}
