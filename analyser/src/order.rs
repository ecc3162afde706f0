//! The order of functions that states and messages impose, and the serial order chosen within it.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use petgraph::Direction::Incoming;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use crate::{Description, Diagnostic, Dialect, FunctionId};

/// What puts one function before another.
#[derive(Clone, Copy)]
pub(crate) enum Link<'a> {
    State(&'a str),
    Message(&'a str),
}

/// The functions, ordered as the modeller's diagram orders them. Node `i` is function `i`.
pub(crate) struct StateGraph<'a> {
    model: &'a Description,
    pub graph: DiGraph<(), Link<'a>>,
}

impl<'a> StateGraph<'a> {
    pub fn new(model: &'a Description) -> Self {
        let mut graph = DiGraph::new();
        let mut entering: HashMap<_, Vec<NodeIndex>> = HashMap::new();
        let mut posting: HashMap<_, Vec<NodeIndex>> = HashMap::new();
        for function in &model.functions {
            let node = graph.add_node(());
            entering.entry(function.target()).or_default().push(node);
            for board in &function.outputs {
                posting.entry((function.stage, board)).or_default().push(node);
            }
        }
        for (node, function) in graph.node_indices().zip(&model.functions) {
            for &source in entering.get(&function.source()).into_iter().flatten() {
                graph.add_edge(source, node, Link::State(&function.from));
            }
            for input in &function.inputs {
                for &source in posting.get(&(function.stage, &input.message)).into_iter().flatten()
                {
                    graph.add_edge(source, node, Link::Message(&input.message));
                }
            }
        }
        Self { model, graph }
    }

    pub fn serial_order(&self) -> Result<Vec<FunctionId>, Diagnostic> {
        let listed = self.listed_order();
        if listed.len() < self.model.functions.len() {
            return Err(self.cycle());
        }
        Ok(match self.model.dialect {
            Dialect::Rust => listed,
            Dialect::Xmml => self.flame_order(&listed),
        })
    }

    fn sources(&self, function: FunctionId) -> impl Iterator<Item = FunctionId> {
        self.graph.neighbors_directed(NodeIndex::new(function), Incoming).map(NodeIndex::index)
    }

    /// Always the first-listed function that can run, as functions are listed by stage.
    /// Functions behind a cycle are left out.
    fn listed_order(&self) -> Vec<FunctionId> {
        let all = 0..self.model.functions.len();
        let mut waiting: Vec<usize> = all.clone().map(|id| self.sources(id).count()).collect();
        let mut ready: BinaryHeap<_> = all.filter(|&id| waiting[id] == 0).map(Reverse).collect();
        let mut order = Vec::new();
        while let Some(Reverse(id)) = ready.pop() {
            order.push(id);
            for next in self.graph.neighbors(NodeIndex::new(id)).map(NodeIndex::index) {
                waiting[next] -= 1;
                if waiting[next] == 0 {
                    ready.push(Reverse(next));
                }
            }
        }
        order
    }

    /// FLAME-I's order: by layer, and in a layer writers early and readers late.
    fn flame_order(&self, topological: &[FunctionId]) -> Vec<FunctionId> {
        let functions = &self.model.functions;
        let mut layer = vec![0; functions.len()];
        for &id in topological {
            layer[id] = self.sources(id).map(|source| layer[source] + 1).max().unwrap_or(0);
        }
        let mut order = topological.to_vec();
        order.sort_by_key(|&id| (layer[id], Reverse((functions[id].agent, id))));

        let (mut last_writer, mut first_reader) = (HashMap::new(), HashMap::new());
        for (place, &id) in order.iter().enumerate() {
            last_writer.extend(functions[id].outputs.iter().map(|board| (board, place)));
            for input in &functions[id].inputs {
                first_reader.entry(&input.message).or_insert(place);
            }
        }
        let mut rank = vec![(0, 0); functions.len()];
        for (place, &id) in order.iter().enumerate() {
            let writers =
                functions[id].inputs.iter().filter_map(|input| last_writer.get(&input.message));
            let readers = functions[id].outputs.iter().filter_map(|board| first_reader.get(board));
            let since: usize = writers.map(|writer| place - writer).sum();
            let until: usize = readers.map(|reader| reader - place).sum();
            rank[id] = match since.cmp(&until) {
                std::cmp::Ordering::Less => (0, until),
                std::cmp::Ordering::Equal => (1, 0),
                std::cmp::Ordering::Greater => (2, usize::MAX - since),
            };
        }
        order.sort_by_key(|&id| (layer[id], rank[id]));
        order
    }

    /// Spells out the shortest cycle through the first-listed function that is on one.
    fn cycle(&self) -> Diagnostic {
        let graph = &self.graph;
        let cyclic =
            |part: &Vec<NodeIndex>| part.len() > 1 || graph.contains_edge(part[0], part[0]);
        let first = kosaraju_scc(graph).into_iter().filter(cyclic).flatten().min();
        let first = first.expect("functions that cannot be ordered are behind a cycle");
        let closes = |node| graph.contains_edge(node, first);
        let (_, path) = astar(graph, first, closes, |_| 1, |_| 0).expect("it is on a cycle");

        let mut by_message = false;
        let mut steps = Vec::new();
        for (&from, &to) in path.iter().zip(path.iter().cycle().skip(1)) {
            let [earlier, later] = [from, to].map(|node| self.model.function_name(node.index()));
            steps.push(match graph[graph.find_edge(from, to).expect("paths follow edges")] {
                Link::State(state) => {
                    format!("`{earlier}` leads to `{later}` through state `{state}`")
                }
                Link::Message(board) => {
                    by_message = true;
                    format!("`{earlier}` posts `{board}`, which `{later}` reads")
                }
            });
        }
        let help = if by_message {
            "a board is read only after all its writers: post before reading, or use a second message type"
        } else {
            "an agent passes each state at most once in a step: lead the last function to a new end state"
        };
        Diagnostic::error(format!("the functions form a cycle: {}", steps.join("; ")))
            .help(help)
            .at(&self.model.functions[first.index()].origin)
    }
}
