//! Turns states into guards: which choices at earlier branches bring an agent to each function.
//!
//! Agents keep no state variable. Where branches join again the guard dissolves, so the functions
//! after the join do not depend on the conditions.

use std::collections::{BTreeSet, HashMap};

use crate::{Description, FunctionId};

/// A state at which conditions decide how each agent goes on.
#[derive(Clone, Debug)]
pub struct Branch {
    /// The agent type.
    pub agent: usize,
    /// The state's name.
    pub state: String,
    /// The agents that reach it.
    pub guard: Guard,
    /// The functions that leave it.
    pub arms: Vec<FunctionId>,
}

/// A set of agents, told by the arms that they took in this step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Guard {
    /// Every agent of the type.
    All,
    /// Those that took any of these `(branch, arm)`.
    AnyOf(BTreeSet<(usize, usize)>),
}

impl Guard {
    /// The `(branch, arm)` pairs that it tests.
    pub fn arms(&self) -> impl Iterator<Item = (usize, usize)> {
        let arms = match self {
            Self::All => None,
            Self::AnyOf(arms) => Some(arms),
        };
        arms.into_iter().flatten().copied()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Branching {
    pub branches: Vec<Branch>,
    pub guards: Vec<Guard>,
}

impl Branching {
    pub fn new(model: &Description, order: &[FunctionId]) -> Self {
        let mut entering: HashMap<_, Vec<FunctionId>> = HashMap::new();
        let mut leaving: HashMap<_, Vec<FunctionId>> = HashMap::new();
        for &id in order {
            let function = &model.functions[id];
            entering.entry(function.target()).or_default().push(id);
            leaving.entry(function.source()).or_default().push(id);
        }
        let mut found = Self { branches: Vec::new(), guards: vec![Guard::All; order.len()] };
        for &id in order {
            let function = &model.functions[id];
            let state = function.source();
            let Some(arms) = leaving.remove(&state) else { continue };
            let guard = entering.get(&state).map_or(Guard::All, |sources| found.union(sources));
            if arms.len() == 1 && function.condition.is_none() {
                found.guards[id] = guard;
                continue;
            }
            for (arm, &id) in arms.iter().enumerate() {
                found.guards[id] = Guard::AnyOf([(found.branches.len(), arm)].into());
            }
            found.branches.push(Branch {
                agent: function.agent,
                state: function.from.clone(),
                guard,
                arms,
            });
        }
        found
    }

    /// The agents that ran any of `functions`.
    fn union(&self, functions: &[FunctionId]) -> Guard {
        let guards = || functions.iter().map(|&id| &self.guards[id]);
        if guards().any(|guard| *guard == Guard::All) {
            return Guard::All;
        }
        let mut taken: BTreeSet<_> = guards().flat_map(Guard::arms).collect();
        // A branch's guard names only earlier branches, so one pass from the last is enough.
        let mut limit = self.branches.len();
        while let Some(&(index, _)) = taken.range(..(limit, 0)).next_back() {
            let branch = &self.branches[index];
            if taken.range((index, 0)..(index + 1, 0)).count() == branch.arms.len() {
                if branch.guard == Guard::All {
                    return Guard::All;
                }
                taken.retain(|&(other, _)| other != index);
                taken.extend(branch.guard.arms());
            }
            limit = index;
        }
        Guard::AnyOf(taken)
    }
}
