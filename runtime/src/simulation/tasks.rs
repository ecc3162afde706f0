//! Gives each task of the analyser's graph its code. Their number does not grow with the members.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use flambeau_analyser::{Analysis, Graph, Mode, Resource, Task, TaskKind};

use super::World;
use super::calls::Chunk;
use super::snapshots::Snapshots;
use super::sorting::RowSorter;
use super::stack::Stack;
use crate::Failure;
use crate::scheduler::{self, IO, Items, TaskBuilder, TaskGraph};
use crate::storage::Table;

/// What the next run of the graph is to do. It changes only between runs.
#[derive(Default)]
pub(super) struct Clock {
    step: AtomicU64,
    acting: AtomicBool,
    sorting: AtomicBool,
    writing: AtomicBool,
}

impl Clock {
    pub fn set(&self, step: u64, act: bool, write: bool) {
        self.step.store(step, Relaxed);
        self.acting.store(act, Relaxed);
        self.writing.store(write, Relaxed);
        self.sorting.store(false, Relaxed);
    }

    pub fn sort(&self) {
        self.sorting.store(true, Relaxed);
    }
}

/// What the tasks of a step work on.
pub(super) struct Tasks<'a, 'o> {
    analysis: &'a Analysis,
    members: &'a [World],
    clock: &'a Clock,
    snapshots: Option<&'a Snapshots<'o>>,
    /// One item for each member.
    wholes: Stack,
    /// For each agent type.
    rows: Vec<Stack>,
    sort_buckets: Vec<Stack>,
    /// For each board.
    buckets: Vec<Stack>,
}

impl<'a, 'o> Tasks<'a, 'o> {
    pub fn new(
        analysis: &'a Analysis,
        members: &'a [World],
        clock: &'a Clock,
        snapshots: Option<&'a Snapshots<'o>>,
    ) -> Self {
        let model = analysis.description();
        let stacks = |count: usize, length: fn(&World, usize) -> usize| {
            (0..count)
                .map(|index| Stack::new(members.iter().map(|world| length(world, index))))
                .collect()
        };
        Self {
            analysis,
            members,
            clock,
            snapshots,
            wholes: Stack::new(members.iter().map(|_| 1)),
            rows: stacks(model.agents.len(), |world, agent| world.tables[agent].rows()),
            sort_buckets: stacks(model.agents.len(), |world, agent| {
                world.sorters[agent].as_ref().map_or(0, RowSorter::buckets)
            }),
            buckets: stacks(model.messages.len(), |world, board| world.boards[board].buckets()),
        }
    }

    pub fn graph(&self) -> TaskGraph<'_> {
        let mut graph = TaskGraph::new();
        let acting = &self.clock.acting;
        let rows = self.rows.iter().map(|rows| items_when(&mut graph, acting, rows)).collect();
        let snapshots = self.rows.iter().map(|_| graph.resource()).collect();
        let mut wiring = Wiring { tasks: self, graph, resources: HashMap::new(), rows, snapshots };
        Graph::of_tasks(self.analysis).tasks().iter().for_each(|task| wiring.add(task));
        wiring.graph
    }

    /// The members that `chunk` covers and that have not failed, each with its items in it.
    fn parts(
        &self,
        stack: &Stack,
        chunk: Range<usize>,
    ) -> impl Iterator<Item = (usize, &World, Range<usize>)> {
        let parts =
            stack.parts(chunk).map(|(member, items)| (member, &self.members[member], items));
        parts.filter(|(_, world, _)| world.failure().is_none())
    }
}

fn items_when<'g>(graph: &mut TaskGraph<'g>, due: &'g AtomicBool, stack: &Stack) -> Items {
    let length = stack.len();
    graph.items(move || if due.load(Relaxed) { length } else { 0 })
}

struct Wiring<'g, 'o> {
    tasks: &'g Tasks<'g, 'o>,
    graph: TaskGraph<'g>,
    resources: HashMap<Resource, scheduler::Resource>,
    /// For each agent type. Its functions share them, which lets the scheduler fuse them.
    rows: Vec<Items>,
    /// For each agent type, its snapshot of this step.
    snapshots: Vec<scheduler::Resource>,
}

impl<'g> Wiring<'g, '_> {
    fn add(&mut self, task: &Task) {
        let Tasks { analysis, clock, wholes, buckets, .. } = self.tasks;
        match task.kind {
            TaskKind::Function(function) => {
                self.on_agents(task, move |chunk| {
                    chunk.run_function(function, &chunk.active(analysis.guard(function)))
                });
            }
            TaskKind::Branch(branch) => {
                self.on_agents(task, move |chunk| chunk.choose(analysis, branch))
            }
            TaskKind::Sort(agent) => self.sort(task, agent),
            // One process has nobody to exchange messages with.
            TaskKind::Sync(_) => {}
            TaskKind::Index(board) => {
                self.stage(task, &clock.acting, wholes, move |world, _| {
                    world.boards[board].lay_out()
                });
                self.stage(task, &clock.acting, &buckets[board], move |world, buckets| {
                    buckets.for_each(|bucket| world.boards[board].index(bucket));
                });
            }
            TaskKind::Output { agent, variable } => self.output(task, agent, variable),
        }
    }

    /// Starts a task with the name and the accesses of `task`.
    fn declare(&mut self, task: &Task) -> TaskBuilder<'_, 'g> {
        let by_row = matches!(task.kind, TaskKind::Function(_) | TaskKind::Branch(_));
        for &resource in task.accesses.keys() {
            self.resources.entry(resource).or_insert_with(|| self.graph.resource());
        }
        let builder = self.graph.task(self.tasks.analysis.task_name(task.kind));
        task.accesses.iter().fold(builder, |builder, (resource, mode)| {
            // Posts need an order only among those of one agent, but a reader may see any message.
            let own = by_row && !matches!((resource, mode), (Resource::Board(_), Mode::Read));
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
        let rows = self.rows[agent];
        self.declare(task).run_over(rows, move |chunk, _| {
            for (_, world, rows) in tasks.parts(&tasks.rows[agent], chunk) {
                if let Err(failure) =
                    code(Chunk { world, rows, step: tasks.clock.step.load(Relaxed) })
                {
                    let _ = world.failure.set(failure);
                }
            }
        });
    }

    /// Adds one stage of a framework task. Stages follow each other, as they write the same.
    fn stage(
        &mut self,
        task: &Task,
        due: &'g AtomicBool,
        stack: &'g Stack,
        code: impl Fn(&World, Range<usize>) + Send + Sync + 'g,
    ) {
        let (tasks, items) = (self.tasks, items_when(&mut self.graph, due, stack));
        self.declare(task).run_over(items, move |chunk, _| {
            tasks.parts(stack, chunk).for_each(|(_, world, items)| code(world, items));
        });
    }

    fn sort(&mut self, task: &Task, agent: usize) {
        let Tasks { analysis, wholes, rows, sort_buckets, .. } = self.tasks;
        let due = &self.tasks.clock.sorting;
        let mut stage = |stack, code: fn(&RowSorter, &Table, usize, Range<usize>), variable| {
            self.stage(task, due, stack, move |world, items| {
                let sorter = world.sorters[agent].as_ref().expect("a sorted type has a sorter");
                code(sorter, &world.tables[agent], variable, items);
            });
        };
        stage(&rows[agent], |sorter, table, _, rows| sorter.stage(table, rows), 0);
        stage(wholes, |sorter, _, _, _| sorter.lay_out(), 0);
        stage(
            &sort_buckets[agent],
            |sorter, _, _, buckets| buckets.for_each(|bucket| sorter.order(bucket)),
            0,
        );
        for variable in 0..analysis.description().agents[agent].variables.len() {
            stage(&rows[agent], RowSorter::gather, variable);
            stage(wholes, |sorter, table, variable, _| sorter.swap(table, variable), variable);
        }
    }

    fn output(&mut self, task: &Task, agent: usize, variable: usize) {
        let tasks = self.tasks;
        let Some(snapshots) = tasks.snapshots else { return };
        let (items, snapshot) = (
            items_when(&mut self.graph, &tasks.clock.writing, &tasks.wholes),
            self.snapshots[agent],
        );
        let builder = self.declare(task).defers_to(IO);
        let builder =
            if variable == 0 { builder.writes(snapshot) } else { builder.reads(snapshot) };
        builder.run_over(items, move |chunk, context| {
            for (member, world, _) in tasks.parts(&tasks.wholes, chunk) {
                context.defer(snapshots.copy(
                    member,
                    agent,
                    variable,
                    &world.tables[agent],
                    tasks.clock.step.load(Relaxed),
                ));
            }
        });
    }
}
