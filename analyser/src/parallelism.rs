//! How much of a model can run at once, and what keeps the rest in a row.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use petgraph::visit::EdgeRef;

use crate::order::StateGraph;
use crate::{Analysis, FunctionId, Graph, Hazard, Resource, TaskKind};

/// The size of a graph of functions, with each on the earliest level that it can have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Outline {
    /// The functions in its longest chain.
    pub depth: usize,
    /// The most functions on one level.
    pub width: usize,
}

/// One task that must wait for another, with every reason.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ordering {
    /// The task that goes first.
    pub earlier: TaskKind,
    /// The task that waits.
    pub later: TaskKind,
    /// What both touch, and how.
    pub causes: Vec<(Hazard, Resource)>,
}

/// The longest chains in a graph whose edges all lead to higher numbers.
pub(crate) struct Levels {
    /// For each vertex, the counted vertices in the longest chain that ends in it.
    levels: Vec<usize>,
    before: Vec<Option<usize>>,
    counted: Vec<bool>,
}

impl Levels {
    pub fn new(counted: Vec<bool>, edges: impl IntoIterator<Item = (usize, usize)>) -> Self {
        let mut levels: Vec<usize> = counted.iter().map(|&counts| counts.into()).collect();
        let mut before = vec![None; counted.len()];
        let mut edges: Vec<_> = edges.into_iter().collect();
        edges.sort_unstable();
        for (from, to) in edges {
            let through = levels[from] + usize::from(counted[to]);
            if through > levels[to] {
                (levels[to], before[to]) = (through, Some(from));
            }
        }
        Self { levels, before, counted }
    }

    fn outline(&self) -> Outline {
        let mut sizes: BTreeMap<usize, usize> = BTreeMap::new();
        self.levels
            .iter()
            .zip(&self.counted)
            .filter(|(_, counts)| **counts)
            .for_each(|(&level, _)| *sizes.entry(level).or_default() += 1);
        Outline { depth: sizes.len(), width: sizes.into_values().max().unwrap_or(0) }
    }

    /// A longest chain, from its start.
    pub fn longest(&self) -> Vec<usize> {
        let last = (0..self.levels.len()).rev().max_by_key(|&vertex| self.levels[vertex]);
        let mut chain: Vec<usize> =
            std::iter::successors(last, |&vertex| self.before[vertex]).collect();
        chain.reverse();
        chain
    }
}

/// A model's functions as its data orders them.
pub struct Parallelism<'a> {
    analysis: &'a Analysis,
    graph: Graph,
    edges: BTreeSet<(usize, usize)>,
}

impl<'a> Parallelism<'a> {
    /// Works it out.
    pub fn new(analysis: &'a Analysis) -> Self {
        let graph = Graph::of_functions(analysis);
        Self { analysis, edges: graph.direct_edges(), graph }
    }

    /// The outline if each function waited for the states and messages before it, as in FLAME-I.
    pub fn by_states(&self) -> Outline {
        let order = self.analysis.order();
        let mut place = vec![0; order.len()];
        order.iter().enumerate().for_each(|(index, &function)| place[function] = index);
        let states = StateGraph::new(self.analysis.description()).graph;
        let edges = states
            .edge_references()
            .map(|edge| (place[edge.source().index()], place[edge.target().index()]));
        let functions = &self.analysis.description().functions;
        let stage = |place: usize| functions[order[place]].stage;
        let next_stage = |from: usize| {
            (from..order.len())
                .filter(move |&to| stage(to) == stage(from) + 1)
                .map(move |to| (from, to))
        };
        let edges = edges.chain((0..order.len()).flat_map(next_stage));
        Levels::new(vec![true; order.len()], edges).outline()
    }

    /// The outline when each function waits only for those that it conflicts with.
    pub fn by_data(&self) -> Outline {
        self.levels().outline()
    }

    /// The outline by data if the functions that declare no access touched no variable. No
    /// `memoryAccess` can make a model shallower than this.
    pub fn at_best(&self) -> Outline {
        Parallelism::new(&self.analysis.with_least_access()).by_data()
    }

    fn levels(&self) -> Levels {
        let counted = self.graph.tasks().iter().map(|task| task.kind.function().is_some());
        Levels::new(counted.collect(), self.edges.iter().copied())
    }

    /// The first task of a longest chain of functions, and each link after it.
    pub fn critical_path(&self) -> Option<(TaskKind, Vec<Ordering>)> {
        let chain = self.levels().longest();
        Some((self.graph.tasks()[*chain.first()?].kind, self.explain(&chain)))
    }

    /// A shortest chain by which one of `later` waits for one of `earlier`, if any does.
    pub fn why(&self, earlier: &[FunctionId], later: &[FunctionId]) -> Option<Vec<Ordering>> {
        let tasks = self.graph.tasks();
        let among = |task: usize, functions: &[FunctionId]| {
            tasks[task].kind.function().is_some_and(|f| functions.contains(&f))
        };
        let mut frontier: VecDeque<usize> =
            (0..tasks.len()).filter(|&task| among(task, earlier)).collect();
        let mut before = vec![None; tasks.len()];
        while let Some(task) = frontier.pop_front() {
            for &(_, next) in self.edges.range((task, 0)..(task + 1, 0)) {
                if among(next, later) {
                    let mut chain: Vec<usize> =
                        std::iter::successors(Some(task), |&task| before[task]).collect();
                    chain.reverse();
                    chain.push(next);
                    return Some(self.explain(&chain));
                }
                if before[next].is_none() && !among(next, earlier) {
                    before[next] = Some(task);
                    frontier.push_back(next);
                }
            }
        }
        None
    }

    fn explain(&self, chain: &[usize]) -> Vec<Ordering> {
        let tasks = self.graph.tasks();
        let link = |pair: &[usize]| {
            let (earlier, later) = (&tasks[pair[0]], &tasks[pair[1]]);
            let conflict = |(resource, &first): (&Resource, _)| {
                Some((Hazard::between(first, *later.accesses.get(resource)?)?, *resource))
            };
            let mut causes: Vec<_> = earlier.accesses.iter().filter_map(conflict).collect();
            causes.sort();
            Ordering { earlier: earlier.kind, later: later.kind, causes }
        };
        chain.windows(2).map(link).collect()
    }
}
