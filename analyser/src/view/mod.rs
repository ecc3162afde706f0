//! Pictures of a model's graphs, as DOT and JSON.

mod dot;
mod json;
mod tasks;

use crate::{Analysis, TaskKind};

/// Which of a model's graphs to show.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// What a step runs, with the fewest edges that keep its order.
    #[default]
    Tasks,
}

/// A graph that is ready to be written out.
#[derive(Clone, Debug)]
pub struct Diagram<'a> {
    analysis: &'a Analysis,
    nodes: Vec<Node>,
    edges: Vec<(usize, usize)>,
}

#[derive(Clone, Debug)]
struct Node {
    task: TaskKind,
    agent: Option<usize>,
}

impl<'a> Diagram<'a> {
    /// One view of a model.
    pub fn new(analysis: &'a Analysis, view: View) -> Self {
        match view {
            View::Tasks => Self::of_tasks(analysis),
        }
    }
}
