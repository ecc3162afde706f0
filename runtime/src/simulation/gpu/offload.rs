//! The tasks of the `gpu` queue: kernels, and the transfers around them.
//!
//! They all write one resource, so that commands reach a device in the serial order. A kernel's
//! task only queues it; the next task that needs a result submits all that has gathered.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use flambeau_analyser::{Mode, Resource, Task, TaskKind};

use crate::Failure;
use crate::channel::Moment;
use crate::device::{Crossings, Fault, GpuUsage, Host, Placement, Residence, Transfer};
use crate::locking::lock;
use crate::panics::catch;
use crate::scheduler::{self, GPU};
use crate::simulation::World;
use crate::simulation::calls::Chunk;
use crate::simulation::stepping::tasks::{Pick, WHOLES, Work};
use crate::simulation::stepping::wiring::Wiring;

/// What a run has on a GPU, if any of its tasks run on one.
#[derive(Default)]
pub(crate) struct Offload(pub(super) Option<Mutex<Residence>>);

impl World {
    /// What it has done on a GPU, if any of its tasks run on one.
    pub fn gpu_usage(&self) -> Option<GpuUsage> {
        self.offload.0.as_ref().map(|residence| lock(residence).usage())
    }
}

pub(super) fn host(world: &World, moment: Moment) -> Host<'_> {
    let World { model, rules, choices, .. } = world;
    Host { scene: world.scene(moment), model, settings: &rules.settings, choices }
}

impl Offload {
    fn on_device(
        &self,
        world: &World,
        task: &str,
        moment: Moment,
        code: impl FnOnce(&mut Residence, &Host<'_>) -> Result<(), Fault>,
    ) -> Result<(), Failure> {
        let Some(residence) = &self.0 else { return Ok(()) };
        let outcome = catch(|| code(&mut lock(residence), &host(world, moment)))
            .unwrap_or_else(|cause| Err(cause.into()));
        outcome.map_err(|Fault { culprit, cause }| match (culprit, world.model.analysis()) {
            (Some((kind, id)), Ok(analysis)) => {
                let agent = match kind {
                    TaskKind::Function(function) => {
                        analysis.description().functions[function].agent
                    }
                    TaskKind::Branch(branch) => analysis.branches()[branch].agent,
                    _ => 0,
                };
                Chunk { world, rows: 0..0, moment }.blame(
                    &analysis.task_name(kind),
                    agent,
                    id,
                    cause,
                )
            }
            _ => Failure::new(task, moment.step, cause),
        })
    }

    /// Between stages, brings the host up to date. If it `releases`, the host may then change all.
    pub fn fetch_all(&self, world: &World, releases: bool) {
        if world.failure().is_none() {
            let fetch =
                |residence: &mut Residence, host: &Host<'_>| residence.fetch_all(host, releases);
            world.note(self.on_device(world, "fetch columns", Moment::of(world.step()), fetch));
        }
    }

    pub fn holds_rows_of(&self, agent: usize) -> bool {
        self.0.as_ref().is_some_and(|residence| lock(residence).holds_rows_of(agent))
    }

    pub fn placement(&self) -> Option<Arc<Placement>> {
        self.0.as_ref().map(|residence| lock(residence).placement.clone())
    }

    pub fn forget_parameters(&self) {
        self.0.iter().for_each(|residence| lock(residence).forget_parameters());
    }
}

impl<'g> Wiring<'g, '_, '_> {
    /// Adds all tasks of a model of which some run on a device.
    pub(crate) fn add_placed(&mut self, placement: &Placement) {
        let (mut crossings, order, all) =
            (Crossings::new(placement), self.graph.resource(), &placement.tasks);
        let mut has_kernels = false;
        for (number, task) in all.iter().enumerate() {
            let mut task = task.clone();
            placement.ids(number).for_each(|id| _ = task.accesses.entry(id).or_insert(Mode::Read));
            crossings
                .before(number)
                .into_iter()
                .for_each(|transfer| self.transfer(&task, order, transfer));
            if placement.on_device[number] {
                let name = self.tasks.analysis.task_name(task.kind);
                self.device_task(name, &task, order, move |residence, host| {
                    residence.run(host, number)
                });
                has_kernels = true;
            } else {
                self.add(&task, all);
            }
            crossings
                .after(number)
                .into_iter()
                .for_each(|transfer| self.transfer(&task, order, transfer));
            if all.get(number + 1).is_none_or(|next| next.stage != task.stage)
                && std::mem::take(&mut has_kernels)
            {
                let last = Task {
                    kind: TaskKind::Barrier(task.stage),
                    accesses: Default::default(),
                    ..task
                };
                self.device_task("submit kernels".into(), &last, order, |residence, _| {
                    residence.finish()
                });
            }
        }
    }

    fn transfer(&mut self, beside: &Task, order: scheduler::Resource, transfer: Transfer) {
        let (verb, resources, mode) = match &transfer {
            Transfer::Send(resources) => ("send", resources.clone(), Mode::Read),
            Transfer::Fetch(fetched, released) if fetched.is_empty() => {
                ("release", released.clone(), Mode::Write)
            }
            Transfer::Fetch(fetched, _) => ("fetch", fetched.clone(), Mode::Write),
            Transfer::Deliver(channel) => ("fetch", vec![Resource::Board(*channel)], Mode::Write),
        };
        let released =
            if let Transfer::Fetch(_, released) = &transfer { &released[..] } else { &[] };
        let names: Vec<_> =
            resources.iter().map(|&resource| self.tasks.analysis.resource_name(resource)).collect();
        let frame = beside
            .accesses
            .keys()
            .filter(|resource| matches!(resource, Resource::Rows(_) | Resource::Stage));
        let accesses = frame
            .map(|&resource| (resource, Mode::Read))
            .chain(resources.iter().chain(released).map(|&resource| (resource, mode)));
        let mut task = Task { accesses: accesses.collect(), ..beside.clone() };
        // Later tasks count on it, also for a member that skips the functions of this stage.
        if !matches!(task.kind, TaskKind::Output { .. }) {
            task.kind = TaskKind::Barrier(task.stage);
        }
        self.device_task(
            format!("{verb} {}", names.join(", ")),
            &task,
            order,
            move |residence, host| match &transfer {
                Transfer::Send(resources) => residence.send(host, resources),
                Transfer::Fetch(fetched, released) => {
                    residence.fetch(host, fetched).map(|()| residence.release(host, released))
                }
                Transfer::Deliver(channel) => residence.deliver(host, *channel),
            },
        );
    }

    /// Adds a task that is due when `task` is, and has its accesses.
    fn device_task(
        &mut self,
        name: String,
        task: &Task,
        order: scheduler::Resource,
        code: impl Fn(&mut Residence, &Host<'_>) -> Result<(), Fault> + Send + Sync + 'g,
    ) {
        let (tasks, work) = (self.tasks, Work::Stage(task.stage));
        let (pick, is_output): (Pick, _) = match task.kind {
            TaskKind::Output { .. } => (|active, _| &active.unwritten, true),
            TaskKind::Function(_) | TaskKind::Branch(_) => (|active, _| &active.acting, false),
            _ => (WHOLES, false),
        };
        let is_due =
            move || if is_output { tasks.writing.load(Relaxed) } else { tasks.is_due(work) };
        let items =
            self.graph.items(move || if is_due() { pick(&tasks.active(), 0).len() } else { 0 });
        self.declare_as(name.clone(), task).on(GPU).writes(order).run_over(
            items,
            move |members, _| {
                tasks.each_part(pick, 0, members, |_, Chunk { world, moment, .. }| {
                    world.offload.on_device(world, &name, moment, &code)
                });
            },
        );
    }
}
