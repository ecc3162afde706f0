//! The view of what a step runs.

use super::{Diagram, Node};
use crate::{Analysis, Graph};

impl<'a> Diagram<'a> {
    pub(super) fn of_tasks(analysis: &'a Analysis) -> Self {
        let graph = Graph::of_tasks(analysis);
        let nodes = graph.tasks().iter().map(|task| Node { task: task.kind, agent: task.agent });
        Self { analysis, nodes: nodes.collect(), edges: graph.edges() }
    }
}
