//! The tasks of one step, and the dependencies that their data imposes.

use std::collections::{BTreeMap, BTreeSet};

use petgraph::algo::tred::{dag_to_toposorted_adjacency_list, dag_transitive_reduction_closure};
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{EdgeRef, IntoEdgeReferences};

use crate::{Analysis, FunctionId, Guard, Mode, Versions, step};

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
    /// One of [`Description::shared`](crate::Description::shared).
    Shared(usize),
    /// Which stage the run is in. Every task of a model with several reads it.
    Stage,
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
    /// Hands a board's messages to other simulations.
    Send(usize),
    /// Puts the messages of other simulations on a board.
    Receive(usize),
    /// Exchanges a board's messages with other ranks.
    Sync(usize),
    /// Exchanges them again, for readers that have moved since.
    Resync(usize),
    /// Gathers a board again after that. One process needs neither.
    Regather(usize),
    /// Sends the results of claims back to the ranks that made them.
    Return(usize),
    /// Fetches the cells of other ranks that a function can read.
    Halo(FunctionId),
    /// Does with the messages of a type what its [`Channel`](crate::Channel) says.
    Gather(usize),
    /// Begins a stage, once all of the one before has ended.
    Barrier(usize),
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
    /// The stage that it belongs to.
    pub stage: usize,
    /// For a sync of a board, the functions that read what it brings.
    pub readers: Vec<FunctionId>,
    /// What it touches.
    pub accesses: BTreeMap<Resource, Mode>,
}

impl TaskKind {
    /// Where it runs unless a config routes it elsewhere.
    pub fn queue(self) -> Queue {
        match self {
            Self::Send(_)
            | Self::Receive(_)
            | Self::Sync(_)
            | Self::Resync(_)
            | Self::Return(_)
            | Self::Halo(_) => Queue::Sync,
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
    pub(crate) fn new(kind: TaskKind, agent: Option<usize>) -> Self {
        let rows = agent.map(|agent| (Resource::Rows(agent), Mode::Read));
        Self { kind, agent, stage: 0, readers: Vec::new(), accesses: rows.into_iter().collect() }
    }

    pub(crate) fn with(
        mut self,
        mode: Mode,
        resources: impl IntoIterator<Item = Resource>,
    ) -> Self {
        for resource in resources {
            let strongest = self.accesses.entry(resource).or_insert(mode);
            *strongest = mode.max(*strongest);
        }
        self
    }

    pub(crate) fn guarded(self, guard: &Guard) -> Self {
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
        Self::new(step::functions(analysis))
    }

    /// All that a step runs: also sorting, syncing, indexing and output.
    pub fn of_tasks(analysis: &Analysis) -> Self {
        Self::new(step::tasks(analysis))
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
