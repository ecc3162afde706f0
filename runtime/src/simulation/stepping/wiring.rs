//! Gives each task of the analyser's graph its code. Their number does not grow with the members.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use flambeau_analyser::{Graph, Mode, Resource, Task, TaskKind};

use super::tasks::{Pick, ROWS, Tasks, WHOLES, Work};
use crate::Failure;
use crate::channel::{Channel, Scene, Turn};
use crate::locking::lock;
use crate::panics::catch;
use crate::scheduler::{self, IO, Items, SYNC, TaskBuilder, TaskGraph};
use crate::simulation::calls::Chunk;
use crate::simulation::ranks::syncs::{SyncKind, SyncTask};
use crate::simulation::world::sorting::RowSorter;
use crate::storage::Table;

impl Tasks<'_, '_> {
    /// Adds its tasks to those of other simulations.
    pub fn wire<'g>(&'g self, mut graph: TaskGraph<'g>) -> TaskGraph<'g> {
        let described = Graph::of_tasks(self.analysis);
        let snapshots =
            self.analysis.description().agents.iter().map(|_| graph.resource()).collect();
        let has_ranks = self.active().members[0].world.share.is_some();
        let mut wiring = Wiring {
            tasks: self,
            graph,
            resources: HashMap::new(),
            rows: HashMap::new(),
            snapshots,
            lanes: has_ranks.then_some(0),
        };
        wiring.sync(None, Work::Migrate, SyncKind::Migrate);
        let placement = self.active().members[0].world.offload.placement();
        wiring.add_engine_tasks(has_ranks);
        match placement {
            Some(placement) => wiring.add_placed(&placement),
            None => described.tasks().iter().for_each(|task| wiring.add(task, described.tasks())),
        }
        wiring.whole_steps();
        wiring.log();
        wiring.whole_snapshots();
        wiring.checkpoint();
        wiring.graph
    }
}

pub(crate) struct Wiring<'g, 'a, 'o> {
    pub tasks: &'g Tasks<'a, 'o>,
    pub graph: TaskGraph<'g>,
    resources: HashMap<Resource, scheduler::Resource>,
    /// For each stage and agent type. Its functions share them, which lets the scheduler fuse them.
    rows: HashMap<(usize, usize), Items>,
    /// For each agent type, its snapshot of this step.
    snapshots: Vec<scheduler::Resource>,
    /// How many sync tasks there are so far. One process has none, as it has nobody to talk to.
    lanes: Option<u32>,
}

impl<'g> Wiring<'g, '_, '_> {
    pub fn add(&mut self, task: &Task, all: &[Task]) {
        let (analysis, work) = (self.tasks.analysis, Work::Stage(task.stage));
        match task.kind {
            TaskKind::Function(function) => {
                self.on_agents(task, move |chunk| {
                    chunk.run_function(function, &chunk.active(analysis.guard(function), function))
                });
            }
            TaskKind::Branch(branch) => {
                self.on_agents(task, move |chunk| chunk.choose(analysis, branch))
            }
            TaskKind::Sort(agent) => self.sort(task, agent),
            TaskKind::Sync(channel) | TaskKind::Resync(channel) => {
                let is_again = |other: &Task| {
                    other.kind == TaskKind::Resync(channel) && other.stage == task.stage
                };
                let turn = match (is_again(task), all.iter().any(is_again)) {
                    (true, _) => Turn::Again,
                    (false, true) => Turn::First,
                    (false, false) => Turn::Only,
                };
                self.sync(
                    Some(task),
                    work,
                    SyncKind::Sync { channel, readers: task.readers.clone(), turn },
                );
            }
            TaskKind::Send(_) | TaskKind::Receive(_) => self.share(task),
            TaskKind::Return(channel) => self.sync(Some(task), work, SyncKind::Return(channel)),
            TaskKind::Halo(function) => self.sync(Some(task), work, SyncKind::Halo(function)),
            TaskKind::Regather(_) if self.lanes.is_none() => {}
            TaskKind::Gather(channel) | TaskKind::Regather(channel) => self.gather(task, channel),
            // Stages are in different passes. The task only tells forecasts that they do not overlap.
            TaskKind::Barrier(_) => {
                let none = self.graph.items(|| 0);
                self.declare(task).run_over(none, |_, _| ());
            }
            TaskKind::Output { agent, variable } => self.output(task, agent, variable),
        }
    }

    pub fn sync(&mut self, task: Option<&Task>, work: Work, kind: SyncKind) {
        let (tasks, Some(lane)) = (self.tasks, self.lanes) else { return };
        self.lanes = Some(lane + 1);
        let name = task.map_or("migrate agents".into(), |task| tasks.analysis.task_name(task.kind));
        let builder = match task {
            Some(task) => self.declare(task),
            None => self.graph.task(&name),
        };
        let sync = SyncTask { tasks, name, lane, kind, started: Mutex::default() };
        builder.on(SYNC).run_polled(move || tasks.is_due(work), move || sync.poll());
    }

    fn items(&mut self, work: Work, pick: Pick, index: usize) -> Items {
        let tasks = self.tasks;
        self.graph.items(
            move || {
                if tasks.is_due(work) { pick(&tasks.active(), index).len() } else { 0 }
            },
        )
    }

    /// Starts a task with the name and the accesses of `task`.
    pub fn declare(&mut self, task: &Task) -> TaskBuilder<'_, 'g> {
        self.declare_as(self.tasks.analysis.task_name(task.kind), task)
    }

    pub fn declare_as(&mut self, name: String, task: &Task) -> TaskBuilder<'_, 'g> {
        let analysis = self.tasks.analysis;
        let by_row = match task.kind {
            TaskKind::Function(function) => Some(function),
            TaskKind::Branch(branch) => Some(analysis.branches()[branch].arms[0]),
            _ => None,
        };
        for &resource in task.accesses.keys() {
            self.resources.entry(resource).or_insert_with(|| self.graph.resource());
        }
        let builder = self.graph.task(name);
        task.accesses.iter().fold(builder, |builder, (resource, mode)| {
            // Posts need an order only among those of one agent, but a reader may see any message.
            let own = by_row.is_some_and(|function| match (*resource, mode) {
                (Resource::Board(_), Mode::Read) => false,
                (Resource::Column { agent, variable }, _) => {
                    !analysis.description().functions[function].views.contains(&(agent, variable))
                }
                _ => true,
            });
            match (mode, own) {
                (Mode::Read, true) => builder.reads_own(self.resources[resource]),
                (Mode::Read, false) => builder.reads(self.resources[resource]),
                (Mode::Write, true) => builder.writes_own(self.resources[resource]),
                (Mode::Write, false) => builder.writes(self.resources[resource]),
            }
        })
    }

    fn on_agents(
        &mut self,
        task: &Task,
        code: impl Fn(Chunk<'_>) -> Result<(), Failure> + Send + Sync + 'g,
    ) {
        let (tasks, agent) =
            (self.tasks, task.agent.expect("functions and branches have an agent type"));
        let rows = self
            .rows
            .get(&(task.stage, agent))
            .copied()
            .unwrap_or_else(|| self.items(Work::Stage(task.stage), ROWS, agent));
        self.rows.insert((task.stage, agent), rows);
        self.declare(task).run_over(rows, move |chunk, _| {
            tasks.each_part(ROWS, agent, chunk, |_, mut chunk| {
                let Some(share) = &chunk.world.share else { return code(chunk) };
                let (first, start) = (chunk.world.tables[agent].own_rows().start, Instant::now());
                chunk.rows = first + chunk.rows.start..first + chunk.rows.end;
                code(chunk).map(|()| {
                    _ = share.load[agent].fetch_add(start.elapsed().as_nanos() as u64, Relaxed)
                })
            })
        });
    }

    /// Adds one piece of a framework task. The pieces follow each other, as they write the same.
    fn framework(
        &mut self,
        task: &Task,
        work: Work,
        pick: Pick,
        index: usize,
        code: impl Fn(Chunk<'_>) + Send + Sync + 'g,
    ) {
        let (tasks, kind, items) = (self.tasks, task.kind, self.items(work, pick, index));
        self.declare(task).run_over(items, move |chunk, _| {
            tasks.each_part(pick, index, chunk, |_, chunk| {
                let step = chunk.moment.step;
                catch(|| code(chunk))
                    .map_err(|cause| Failure::new(tasks.analysis.task_name(kind), step, cause))
            });
        });
    }

    fn gather(&mut self, task: &Task, channel: usize) {
        const PARTS: Pick = |active, channel| &active.parts[channel];
        let kind = self.tasks.analysis.description().messages[channel].channel;
        let mut piece = |pick, code: fn(&dyn Channel, &Scene<'_>, usize)| {
            self.framework(
                task,
                Work::Stage(task.stage),
                pick,
                channel,
                move |Chunk { world, rows, moment }| {
                    rows.for_each(|part| {
                        code(&*world.channels[channel], &world.scene(moment), part)
                    });
                },
            );
        };
        piece(WHOLES, |channel, scene, _| channel.begin(scene));
        piece(PARTS, |channel, scene, part| channel.gather(scene, part));
        if matches!(kind, flambeau_analyser::Channel::Lifecycle(_)) {
            piece(PARTS, |channel, scene, part| channel.apply(scene, part));
            piece(WHOLES, |channel, scene, _| channel.end(scene));
        }
    }

    fn sort(&mut self, task: &Task, agent: usize) {
        let variables = self.tasks.analysis.description().agents[agent].lasting().len();
        let mut piece = |pick, code: fn(&RowSorter, &Table, usize, Range<usize>), variable| {
            self.framework(task, Work::Sort, pick, agent, move |Chunk { world, rows, .. }| {
                let sorter = world.sorters[agent].as_ref().expect("a sorted type has a sorter");
                // Sorting would cost a round trip for every column.
                if !world.offload.holds_rows_of(agent) {
                    code(sorter, &world.tables[agent], variable, rows);
                }
            });
        };
        piece(ROWS, |sorter, table, _, rows| sorter.stage(table, rows), 0);
        piece(WHOLES, |sorter, _, _, _| sorter.lay_out(), 0);
        piece(
            |active, agent| &active.sort_buckets[agent],
            |sorter, _, _, buckets| buckets.for_each(|bucket| sorter.order(bucket)),
            0,
        );
        for variable in 0..variables {
            piece(ROWS, RowSorter::gather, variable);
            piece(WHOLES, |sorter, table, variable, _| sorter.swap(table, variable), variable);
        }
    }

    fn output(&mut self, task: &Task, agent: usize, variable: usize) {
        let tasks = self.tasks;
        let Some((snapshots, _)) = tasks.output else { return };
        let items = self.graph.items(move || {
            if tasks.writing.load(Relaxed) { tasks.active().unwritten.len() } else { 0 }
        });
        let snapshot = self.snapshots[agent];
        let builder = self.declare(task).defers_to(IO);
        let builder =
            if variable == 0 { builder.writes(snapshot) } else { builder.reads(snapshot) };
        builder.run_over(items, move |chunk, context| {
            tasks.each_part(
                |active, _| &active.unwritten,
                0,
                chunk,
                |member, Chunk { world, moment, .. }| {
                    context.defer(snapshots.copy(member, agent, variable, world, moment.step));
                    Ok(())
                },
            );
        });
    }

    fn whole_snapshots(&mut self) {
        let tasks = self.tasks;
        let Some((snapshots, _)) = tasks.output else { return };
        let items = self.graph.items(move || tasks.is_due(Work::Whole).into());
        self.graph.task("write snapshot").defers_to(IO).run_over(items, move |_, context| {
            lock(&tasks.wholes)
                .drain(..)
                .for_each(|whole| context.defer(snapshots.hand_over(whole)));
        });
    }

    fn checkpoint(&mut self) {
        let tasks = self.tasks;
        let Some((snapshots, log)) = tasks.output else { return };
        let items = self.graph.items(move || tasks.is_due(Work::Checkpoint).into());
        self.graph.task("write checkpoint").defers_to(IO).run_over(items, move |_, context| {
            let active = tasks.active();
            match active.members.iter().map(|member| member.world.state()).collect() {
                Ok(all) => {
                    context.defer(snapshots.keep(active.moment.step, all, move || log.write()))
                }
                Err(error) => snapshots.note(Err(error)),
            }
        });
    }

    fn log(&mut self) {
        let tasks = self.tasks;
        let Some((snapshots, log)) = tasks.output else { return };
        let items = self.graph.items(move || tasks.logging.load(Relaxed).into());
        self.graph
            .task("write log")
            .defers_to(IO)
            .run_over(items, move |_, context| context.defer(move || snapshots.note(log.write())));
    }
}
