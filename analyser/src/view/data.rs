//! The view of versioned variables and boards.

use std::collections::BTreeSet;

use super::{Diagram, Link, Vertex};
use crate::{Graph, Hazard, Resource};

impl Diagram<'_> {
    pub(super) fn add_data(&mut self) {
        let graph = Graph::of_functions(self.analysis);
        graph.tasks().iter().for_each(|task| _ = self.add(Vertex::Task(task.kind), task.agent));
        let order: BTreeSet<_> = graph.edges().into_iter().collect();
        for version in graph.versions().iter() {
            let users = version.readers.iter().chain(&version.replacer);
            let (agent, link) = match (version.resource, version.writer) {
                (Resource::Column { agent, .. }, _) => (Some(agent), Link::Plain),
                (Resource::Board(_), Some(_)) => (None, Link::Message),
                (Resource::Shared(_), _) => (None, Link::Plain),
                (Resource::Rows(_), Some(writer)) => {
                    let direct = users.filter(|&&user| order.contains(&(writer, user)));
                    direct.for_each(|&user| self.link(writer, user, Link::Overwrite));
                    continue;
                }
                (Resource::Stage, barrier) => {
                    let before =
                        version.readers.iter().flat_map(|&task| Some((task, version.replacer?)));
                    let after = users.flat_map(|&task| Some((barrier?, task)));
                    let direct = before.chain(after).filter(|edge| order.contains(edge));
                    direct.for_each(|(from, to)| self.link(from, to, Link::Overwrite));
                    continue;
                }
                (Resource::Choice(_), Some(branch)) => {
                    // The rest of its agents' way follows from the links that are drawn anyway.
                    let direct = users.filter(|&&user| order.contains(&(branch, user)));
                    direct.for_each(|&user| self.link(branch, user, Link::Choice));
                    continue;
                }
                // Boards and choices start each step empty.
                _ => continue,
            };
            let node = self.add(Vertex::Version(version.resource, version.number), agent);
            version.writer.iter().for_each(|&writer| self.link(writer, node, link));
            users.for_each(|&user| self.link(node, user, link));
        }
        // What only an overwrite orders would otherwise not show.
        let flows = graph
            .versions()
            .dependencies()
            .filter(|dependency| dependency.hazard != Hazard::WriteAfterRead);
        let flows: BTreeSet<_> =
            flows.map(|dependency| (dependency.earlier, dependency.later)).collect();
        order.difference(&flows).for_each(|&(from, to)| self.link(from, to, Link::Overwrite));
    }
}
