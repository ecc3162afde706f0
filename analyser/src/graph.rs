//! The tasks of one step, and the dependencies that their data imposes.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::tred::{dag_to_toposorted_adjacency_list, dag_transitive_reduction_closure};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{EdgeRef, IntoEdgeReferences};

use crate::{Analysis, Condition, Description, Filter, FunctionId, Guard, Mode, Versions};

/// Something that tasks read and write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Resource {
    /// Which agent of a type is in which row. Writing it changes every column.
    Rows(usize),
    /// One variable of all agents of a type.
    Column {
        /// The agent type.
        agent: usize,
        /// The variable.
        variable: usize,
    },
    /// The arm that each agent took at a branch.
    Choice(usize),
    /// The messages of a type.
    Board(usize),
}

/// What a task does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TaskKind {
    /// Runs an agent function.
    Function(FunctionId),
    /// Tests the conditions of a branch.
    Branch(usize),
    /// Puts the rows of an agent type in cell order.
    Sort(usize),
    /// Exchanges a board's messages with other ranks.
    Sync(usize),
    /// Orders a board's messages for its readers.
    Index(usize),
    /// Writes the last version of a column to a snapshot.
    Output {
        /// The agent type.
        agent: usize,
        /// The variable.
        variable: usize,
    },
}

/// The kind of resource that a task needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Queue {
    /// Computation.
    Cpu,
    /// Communication.
    Sync,
    /// Files.
    Io,
}

impl Queue {
    /// Its name in configs and reports.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Cpu => "cpu",
            Self::Sync => "sync",
            Self::Io => "io",
        }
    }
}

/// A vertex of the [`Graph`].
#[derive(Clone, Debug)]
pub struct Task {
    /// What it does.
    pub kind: TaskKind,
    /// The agent type that it works on, if any.
    pub agent: Option<usize>,
    /// What it touches.
    pub accesses: BTreeMap<Resource, Mode>,
}

impl TaskKind {
    /// Where it runs unless a config routes it elsewhere.
    pub fn queue(self) -> Queue {
        match self {
            Self::Sync(_) => Queue::Sync,
            Self::Output { .. } => Queue::Io,
            _ => Queue::Cpu,
        }
    }

    /// The agent function that it runs; none for the framework's own tasks.
    pub fn function(self) -> Option<FunctionId> {
        match self {
            Self::Function(function) => Some(function),
            _ => None,
        }
    }
}

impl Task {
    fn new(kind: TaskKind, agent: Option<usize>) -> Self {
        let rows = agent.map(|agent| (Resource::Rows(agent), Mode::Read));
        Self { kind, agent, accesses: rows.into_iter().collect() }
    }

    fn with(mut self, mode: Mode, resources: impl IntoIterator<Item = Resource>) -> Self {
        for resource in resources {
            let strongest = self.accesses.entry(resource).or_insert(mode);
            *strongest = mode.max(*strongest);
        }
        self
    }

    fn guarded(self, guard: &Guard) -> Self {
        self.with(Mode::Read, guard.arms().map(|(branch, _)| Resource::Choice(branch)))
    }
}

/// The dependency graph of one step. Tasks are numbered in serial order.
#[derive(Clone, Debug)]
pub struct Graph {
    tasks: Vec<Task>,
    versions: Versions<Resource, usize>,
}

impl Graph {
    /// What the modeller wrote: functions, and the branches that steer them.
    pub fn of_functions(analysis: &Analysis) -> Self {
        Self::new(model_tasks(analysis))
    }

    /// All that a step runs: also sorting, syncing, indexing and output.
    pub fn of_tasks(analysis: &Analysis) -> Self {
        let model = analysis.description();
        let agents = || model.agents.iter().enumerate();
        let mut tasks = Vec::new();
        for (agent, _) in agents().filter(|(_, agent)| agent.sorted_by.is_some()) {
            tasks.push(
                Task::new(TaskKind::Sort(agent), Some(agent))
                    .with(Mode::Write, [Resource::Rows(agent)]),
            );
        }
        let own = model_tasks(analysis);
        let mut last_writer = vec![None; model.messages.len()];
        for (place, task) in own.iter().enumerate() {
            for (resource, mode) in &task.accesses {
                if let (Resource::Board(board), Mode::Write) = (resource, mode) {
                    last_writer[*board] = Some(place);
                }
            }
        }
        for (place, task) in own.into_iter().enumerate() {
            tasks.push(task);
            for board in (0..last_writer.len()).filter(|&board| last_writer[board] == Some(place)) {
                let steps = [TaskKind::Sync(board), TaskKind::Index(board)];
                tasks.extend(
                    steps.map(|kind| {
                        Task::new(kind, None).with(Mode::Write, [Resource::Board(board)])
                    }),
                );
            }
        }
        for (agent, described) in agents() {
            tasks.extend((0..described.variables.len()).map(|variable| {
                Task::new(TaskKind::Output { agent, variable }, Some(agent))
                    .with(Mode::Read, [Resource::Column { agent, variable }])
            }));
        }
        Self::new(tasks)
    }

    fn new(tasks: Vec<Task>) -> Self {
        let mut versions = Versions::default();
        for (index, task) in tasks.iter().enumerate() {
            for (&resource, &mode) in &task.accesses {
                versions.record(index, resource, mode);
            }
        }
        Self { tasks, versions }
    }

    /// The vertices.
    pub fn tasks(&self) -> &[Task] {
        &self.tasks
    }

    /// The versions of every resource, with the tasks that write and read each.
    pub fn versions(&self) -> &Versions<Resource, usize> {
        &self.versions
    }

    /// Every `(earlier, later)` pair that a version orders.
    pub(crate) fn direct_edges(&self) -> BTreeSet<(usize, usize)> {
        let mut edges = BTreeSet::new();
        // One at a time, as there can be a thousand variables behind each edge.
        edges.extend(
            self.versions.dependencies().map(|dependency| (dependency.earlier, dependency.later)),
        );
        edges
    }

    /// The fewest `(earlier, later)` edges that imply all dependencies.
    pub fn edges(&self) -> Vec<(usize, usize)> {
        reduce(self.tasks.len(), self.direct_edges().into_iter())
    }
}

/// The transitive reduction of a graph whose edges all lead to higher numbers.
pub(crate) fn reduce(
    vertices: usize,
    edges: impl Iterator<Item = (usize, usize)>,
) -> Vec<(usize, usize)> {
    let mut edges: Vec<_> = edges.collect();
    edges.sort_unstable();
    edges.dedup();
    let mut graph = DiGraph::<(), ()>::new();
    let order: Vec<NodeIndex> = (0..vertices).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(edges.into_iter().map(|(from, to)| (order[from], order[to])));
    let (sorted, _) = dag_to_toposorted_adjacency_list::<_, NodeIndex>(&graph, &order);
    let (reduced, _) = dag_transitive_reduction_closure(&sorted);
    reduced.edge_references().map(|edge| (edge.source().index(), edge.target().index())).collect()
}

fn model_tasks(analysis: &Analysis) -> Vec<Task> {
    let model = analysis.description();
    let mut branches = analysis.branches().iter().enumerate().peekable();
    let mut tasks = Vec::new();
    for &id in analysis.order() {
        if let Some((index, branch)) = branches.next_if(|(_, branch)| branch.arms[0] == id) {
            let conditions =
                branch.arms.iter().filter_map(|&arm| model.functions[arm].condition.as_ref());
            let task = Task::new(TaskKind::Branch(index), Some(branch.agent))
                .guarded(&branch.guard)
                .with(
                    Mode::Read,
                    columns(model, branch.agent, conditions.flat_map(Condition::reads)),
                )
                .with(Mode::Write, [Resource::Choice(index)]);
            tasks.push(task);
        }
        tasks.push(function_task(model, id).guarded(analysis.guard(id)));
    }
    tasks
}

fn function_task(model: &Description, id: FunctionId) -> Task {
    let function = &model.functions[id];
    let agent = function.agent;
    let board = |name: &String| model.message(name).map(Resource::Board);
    let filters = function.inputs.iter().filter_map(|input| input.filter.as_ref());
    let task = Task::new(TaskKind::Function(id), Some(agent))
        .with(
            Mode::Read,
            columns(model, agent, function.condition.iter().flat_map(Condition::reads)),
        )
        .with(Mode::Read, function.inputs.iter().filter_map(|input| board(&input.message)))
        .with(Mode::Read, columns(model, agent, filters.flat_map(Filter::reads)))
        .with(Mode::Write, function.outputs.iter().filter_map(board));
    match &function.access {
        Some(access) => task
            .with(Mode::Read, columns(model, agent, access.reads.iter().map(String::as_str)))
            .with(Mode::Write, columns(model, agent, access.writes.iter().map(String::as_str))),
        None => model.agents[agent].variables.iter().enumerate().fold(
            task,
            |task, (variable, described)| {
                let mode = if described.constant { Mode::Read } else { Mode::Write };
                task.with(mode, [Resource::Column { agent, variable }])
            },
        ),
    }
}

fn columns<'a>(
    model: &Description,
    agent: usize,
    names: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = Resource> {
    let variables = names.filter_map(move |name| model.agents[agent].variable(name));
    variables.map(move |variable| Resource::Column { agent, variable })
}
