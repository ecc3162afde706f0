//! Gives each task of the analyser's graph its code. Their number does not grow with the members.
//!
//! The scheduler passes over the whole graph once for each stage and round. The tasks that are not
//! due have no items.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use flambeau_analyser::{Analysis, Graph, Mode, Resource, Task, TaskKind};

use super::World;
use super::calls::Chunk;
use super::cast::Cast;
use super::log::Log;
use super::snapshots::Snapshots;
use super::sorting::RowSorter;
use super::stack::Stack;
use crate::Failure;
use crate::model::Moment;
use crate::panics::catch;
use crate::scheduler::{self, IO, Items, TaskBuilder, TaskGraph};
use crate::storage::Table;

/// The tasks that a pass runs, apart from output.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Work {
    Nothing,
    Sort,
    Stage(usize),
}

impl Work {
    pub fn number(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Sort => 1,
            Self::Stage(stage) => 2 + stage,
        }
    }
}

/// What the tasks work on.
pub(super) struct Tasks<'a, 'o> {
    analysis: &'a Analysis,
    cast: RwLock<Cast<'a>>,
    pub output: Option<&'a (Snapshots<'o>, Log<'o>)>,
    /// What the next pass is to do. They change only between passes.
    work: AtomicUsize,
    writing: AtomicBool,
    logging: AtomicBool,
}

/// Picks a task's items, given the index of its agent type or channel.
type Pick = for<'c> fn(&'c Cast<'_>, usize) -> &'c Stack;

const WHOLES: Pick = |cast, _| &cast.wholes;
const ROWS: Pick = |cast, agent| &cast.rows[agent];

impl<'a, 'o> Tasks<'a, 'o> {
    pub fn new(
        analysis: &'a Analysis,
        members: &'a mut [World],
        output: Option<&'a (Snapshots<'o>, Log<'o>)>,
    ) -> Self {
        let cast = Cast::new(members).into();
        Self {
            analysis,
            cast,
            output,
            work: 0.into(),
            writing: false.into(),
            logging: false.into(),
        }
    }

    pub fn cast(&self) -> RwLockReadGuard<'_, Cast<'a>> {
        self.cast.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// Only between passes.
    pub fn cast_mut(&self) -> RwLockWriteGuard<'_, Cast<'a>> {
        self.cast.write().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn prepare(&self, work: Work, moment: Moment, writing: bool) {
        self.cast_mut().line_up(moment);
        self.work.store(work.number(), Relaxed);
        self.writing.store(writing, Relaxed);
        self.logging.store(self.output.is_some_and(|(_, log)| log.take_turn()), Relaxed);
    }

    pub fn graph(&self) -> TaskGraph<'_> {
        let mut graph = TaskGraph::new();
        let snapshots =
            self.analysis.description().agents.iter().map(|_| graph.resource()).collect();
        let mut wiring = Wiring {
            tasks: self,
            graph,
            resources: HashMap::new(),
            rows: HashMap::new(),
            snapshots,
        };
        Graph::of_tasks(self.analysis).tasks().iter().for_each(|task| wiring.add(task));
        wiring.log();
        wiring.graph
    }

    /// Runs `code` for each member that `chunk` covers and that has not failed, with its items in it.
    fn each_part(
        &self,
        pick: Pick,
        index: usize,
        chunk: Range<usize>,
        mut code: impl FnMut(usize, Chunk<'_>) -> Result<(), Failure>,
    ) {
        let cast = self.cast();
        for (member, rows) in pick(&cast, index).parts(chunk) {
            let world = &*cast.members[member].world;
            if world.failure().is_none() {
                world.note(code(member, Chunk { world, rows, moment: cast.moment }));
            }
        }
    }
}

struct Wiring<'g, 'a, 'o> {
    tasks: &'g Tasks<'a, 'o>,
    graph: TaskGraph<'g>,
    resources: HashMap<Resource, scheduler::Resource>,
    /// For each stage and agent type. Its functions share them, which lets the scheduler fuse them.
    rows: HashMap<(usize, usize), Items>,
    /// For each agent type, its snapshot of this step.
    snapshots: Vec<scheduler::Resource>,
}

impl<'g> Wiring<'g, '_, '_> {
    fn add(&mut self, task: &Task) {
        let analysis = self.tasks.analysis;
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
            // One process has nobody to exchange messages with.
            TaskKind::Sync(_) => {}
            TaskKind::Gather(channel) => {
                let work = Work::Stage(task.stage);
                self.framework(task, work, WHOLES, 0, move |Chunk { world, moment, .. }| {
                    world.channels[channel].begin(&world.scene(moment))
                });
                self.framework(
                    task,
                    work,
                    |cast, channel| &cast.parts[channel],
                    channel,
                    move |Chunk { world, rows, moment }| {
                        rows.for_each(|part| {
                            world.channels[channel].gather(&world.scene(moment), part)
                        });
                    },
                );
            }
            // Stages are in different passes. The task only tells forecasts that they do not overlap.
            TaskKind::Barrier(_) => {
                let none = self.graph.items(|| 0);
                self.declare(task).run_over(none, |_, _| ());
            }
            TaskKind::Output { agent, variable } => self.output(task, agent, variable),
        }
    }

    fn items(&mut self, work: Work, pick: Pick, index: usize) -> Items {
        let tasks = self.tasks;
        self.graph.items(move || {
            if tasks.work.load(Relaxed) == work.number() {
                pick(&tasks.cast(), index).len()
            } else {
                0
            }
        })
    }

    /// Starts a task with the name and the accesses of `task`.
    fn declare(&mut self, task: &Task) -> TaskBuilder<'_, 'g> {
        let analysis = self.tasks.analysis;
        let by_row = match task.kind {
            TaskKind::Function(function) => Some(function),
            TaskKind::Branch(branch) => Some(analysis.branches()[branch].arms[0]),
            _ => None,
        };
        for &resource in task.accesses.keys() {
            self.resources.entry(resource).or_insert_with(|| self.graph.resource());
        }
        let builder = self.graph.task(analysis.task_name(task.kind));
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
            tasks.each_part(ROWS, agent, chunk, |_, chunk| code(chunk))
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
                catch(|| code(chunk)).map_err(|cause| Failure {
                    task: tasks.analysis.task_name(kind),
                    step,
                    agent: None,
                    cause,
                })
            });
        });
    }

    fn sort(&mut self, task: &Task, agent: usize) {
        let variables = self.tasks.analysis.description().agents[agent].lasting().len();
        let mut piece = |pick, code: fn(&RowSorter, &Table, usize, Range<usize>), variable| {
            self.framework(task, Work::Sort, pick, agent, move |Chunk { world, rows, .. }| {
                let sorter = world.sorters[agent].as_ref().expect("a sorted type has a sorter");
                code(sorter, &world.tables[agent], variable, rows);
            });
        };
        piece(ROWS, |sorter, table, _, rows| sorter.stage(table, rows), 0);
        piece(WHOLES, |sorter, _, _, _| sorter.lay_out(), 0);
        piece(
            |cast, agent| &cast.sort_buckets[agent],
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
            if tasks.writing.load(Relaxed) { tasks.cast().unwritten.len() } else { 0 }
        });
        let snapshot = self.snapshots[agent];
        let builder = self.declare(task).defers_to(IO);
        let builder =
            if variable == 0 { builder.writes(snapshot) } else { builder.reads(snapshot) };
        builder.run_over(items, move |chunk, context| {
            tasks.each_part(
                |cast, _| &cast.unwritten,
                0,
                chunk,
                |member, Chunk { world, moment, .. }| {
                    context.defer(snapshots.copy(member, agent, variable, world, moment.step));
                    Ok(())
                },
            );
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
