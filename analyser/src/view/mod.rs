//! Pictures of a model's graphs, as DOT and JSON.

mod cut;
mod data;
mod dot;
mod json;
mod merge;
mod states;
mod tasks;

use crate::{Analysis, FunctionId, Resource, TaskKind};

/// Which of a model's graphs to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// The modeller's diagram: states, functions, conditions and messages.
    States,
    /// Functions, and the versions of variables and boards that they read and make.
    Data,
    /// What a step runs, with the fewest edges that keep its order.
    #[default]
    Tasks,
}

/// A graph that is ready to be written out.
#[derive(Clone, Debug)]
pub struct Diagram<'a> {
    analysis: &'a Analysis,
    view: View,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
}

#[derive(Clone, Debug)]
enum Vertex {
    Task(TaskKind),
    State(String),
    Board(usize),
    Version(Resource, usize),
}

#[derive(Clone, Debug)]
struct Node {
    vertex: Vertex,
    agent: Option<usize>,
    /// Whether it is on the critical path.
    critical: bool,
    /// Whether a cut was made around it.
    focus: bool,
}

impl Node {
    fn function(&self) -> Option<FunctionId> {
        if let Vertex::Task(task) = self.vertex { task.function() } else { None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Link {
    Plain,
    Critical,
    /// To or from a board.
    Message,
    /// From a branch to a function whose agents it picks.
    Choice,
    /// From a reader to the writer that must wait for it.
    Overwrite,
    /// Through tasks that are cut away.
    Indirect,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Edge {
    from: usize,
    to: usize,
    link: Link,
}

impl<'a> Diagram<'a> {
    /// One view of a model.
    pub fn new(analysis: &'a Analysis, view: View) -> Self {
        let mut diagram = Self { analysis, view, nodes: Vec::new(), edges: Vec::new() };
        match view {
            View::States => diagram.add_states(),
            View::Data => diagram.add_data(),
            View::Tasks => diagram.add_tasks(),
        }
        diagram.edges.sort_unstable();
        diagram.edges.dedup();
        diagram
    }

    fn add(&mut self, vertex: Vertex, agent: Option<usize>) -> usize {
        self.nodes.push(Node { vertex, agent, critical: false, focus: false });
        self.nodes.len() - 1
    }

    fn link(&mut self, from: usize, to: usize, link: Link) {
        self.edges.push(Edge { from, to, link });
    }

    /// For each node, those before it and those after it.
    fn neighbours(&self) -> [Vec<Vec<usize>>; 2] {
        let mut lists = [(); 2].map(|()| vec![Vec::new(); self.nodes.len()]);
        for edge in &self.edges {
            lists[0][edge.to].push(edge.from);
            lists[1][edge.from].push(edge.to);
        }
        lists
    }
}
