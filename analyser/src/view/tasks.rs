//! The view of what a step runs.

use super::{Diagram, Link, Vertex};
use crate::Graph;
use crate::parallelism::Levels;

impl Diagram<'_> {
    pub(super) fn add_tasks(&mut self) {
        let graph = Graph::of_tasks(self.analysis);
        graph.tasks().iter().for_each(|task| _ = self.add(Vertex::Task(task.kind), task.agent));
        let edges = graph.edges();
        // Output overlaps the next step, so it lengthens no path.
        let computes = |task: usize| graph.tasks()[task].kind.queue() != crate::Queue::Io;
        let path =
            Levels::new((0..self.nodes.len()).map(computes).collect(), edges.iter().copied())
                .longest();
        path.iter().for_each(|&task| self.nodes[task].critical = true);
        for (from, to) in edges {
            // The graph is reduced, so an edge between two tasks of a path is one of its links.
            let critical = self.nodes[from].critical && self.nodes[to].critical;
            self.link(from, to, if critical { Link::Critical } else { Link::Plain });
        }
    }
}
