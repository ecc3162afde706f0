//! Lets variables that have the same neighbours share a node in a picture.

use std::collections::HashMap;

use super::{Diagram, Vertex};
use crate::{Resource, TaskKind};

/// Up to this many variables, each gets a node of its own.
const FEW: usize = 8;

impl Diagram<'_> {
    /// For each node, the first of those that are drawn as one with it.
    pub(super) fn leaders(&self) -> Vec<usize> {
        let is_variable = |node: usize| {
            matches!(
                self.nodes[node].vertex,
                Vertex::Version(Resource::Column { .. }, _) | Vertex::Task(TaskKind::Output { .. })
            )
        };
        let all = 0..self.nodes.len();
        if self
            .analysis
            .description()
            .agents
            .iter()
            .map(|agent| agent.variables.len())
            .sum::<usize>()
            <= FEW
        {
            return all.collect();
        }
        let [before, after] = self.neighbours();
        let mut leaders = HashMap::new();
        let leader = |node: usize| match is_variable(node) {
            true => *leaders
                .entry((self.nodes[node].agent, &before[node], &after[node]))
                .or_insert(node),
            false => node,
        };
        all.map(leader).collect()
    }
}
