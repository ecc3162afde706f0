//! Cuts a large diagram down.

use std::collections::{BTreeSet, VecDeque};

use super::{Diagram, Edge, Link, Node, View};
use crate::FunctionId;
use crate::graph::reduce;

impl Diagram<'_> {
    /// Keeps what belongs to one agent type, and the boards that it uses.
    pub fn keep_agent(&mut self, agent: usize) {
        let own: Vec<bool> = self.nodes.iter().map(|node| node.agent == Some(agent)).collect();
        self.keep(&self.spread(&own, 1, |node| node.agent.is_none().then_some(0)));
    }

    /// Keeps `functions`, and what is at most `depth` functions before or after them.
    pub fn keep_around(&mut self, functions: &[FunctionId], depth: usize) {
        self.nodes.iter_mut().for_each(|node| {
            node.focus = node.function().is_some_and(|function| functions.contains(&function))
        });
        let focus: Vec<bool> = self.nodes.iter().map(|node| node.focus).collect();
        self.keep(&self.spread(&focus, depth, |node| Some(node.function().is_some().into())));
    }

    /// The nodes that are reached from `start`, with or against the edges, until `budget` is spent.
    /// `toll` is 0 or 1 for a node that may be entered.
    fn spread(
        &self,
        start: &[bool],
        budget: usize,
        toll: impl Fn(&Node) -> Option<usize>,
    ) -> Vec<bool> {
        let mut reached = start.to_vec();
        for neighbours in self.neighbours() {
            let mut seen = start.to_vec();
            let mut frontier: VecDeque<_> =
                (0..start.len()).filter(|&node| start[node]).map(|node| (node, 0)).collect();
            while let Some((node, spent)) = frontier.pop_front() {
                for &next in neighbours[node].iter().filter(|_| spent < budget) {
                    let Some(toll) = toll(&self.nodes[next]).filter(|_| !seen[next]) else {
                        continue;
                    };
                    (seen[next], reached[next]) = (true, true);
                    if toll == 0 {
                        frontier.push_front((next, spent))
                    } else {
                        frontier.push_back((next, spent + toll))
                    }
                }
            }
        }
        reached
    }

    fn keep(&mut self, kept: &[bool]) {
        if self.view == View::Tasks {
            self.bridge(kept);
        }
        let numbers: Vec<usize> = kept
            .iter()
            .scan(0, |next, &keep| Some(std::mem::replace(next, *next + usize::from(keep))))
            .collect();
        self.edges.retain(|edge| kept[edge.from] && kept[edge.to]);
        self.edges
            .iter_mut()
            .for_each(|edge| (edge.from, edge.to) = (numbers[edge.from], numbers[edge.to]));
        self.edges.sort_unstable();
        let mut kept = kept.iter();
        self.nodes.retain(|_| kept.next() == Some(&true));
    }

    /// Adds the orderings that pass through tasks that will go, so that the rest does not look free.
    fn bridge(&mut self, kept: &[bool]) {
        let [_, after] = self.neighbours();
        // For each task, the first kept ones on each way on from it.
        let mut next_kept = vec![BTreeSet::new(); kept.len()];
        for task in (0..kept.len()).rev() {
            let ways = after[task].iter().flat_map(|&next| {
                if kept[next] { BTreeSet::from([next]) } else { next_kept[next].clone() }
            });
            next_kept[task] = ways.collect();
        }
        let all = (0..kept.len())
            .filter(|&task| kept[task])
            .flat_map(|task| next_kept[task].iter().map(move |&next| (task, next)));
        let indirect =
            reduce(kept.len(), all).into_iter().filter(|(from, to)| !after[*from].contains(to));
        self.edges.extend(indirect.map(|(from, to)| Edge { from, to, link: Link::Indirect }));
    }
}
