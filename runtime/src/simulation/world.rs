//! The state of one run.

use std::ops::Range;
use std::sync::OnceLock;

use flambeau_analyser::suggest;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::snapshots::id_order;
use super::sorting::RowSorter;
use crate::board::AnyBoard;
use crate::model::AnyParameters;
use crate::scheduler::Scheduler;
use crate::storage::{SharedVec, Table};
use crate::{Error, Failure, Model, Simd, Space, Value, Values};

/// The state of one run: its parameters, agents and boards.
pub struct World {
    pub(super) model: Model,
    pub(super) scheduler: Scheduler,
    pub(super) seed: u64,
    pub(super) simd: Simd,
    pub(super) parameters: Box<AnyParameters>,
    pub(super) settings: Vec<(String, String)>,
    pub(super) spaces: Vec<Option<Space>>,
    pub(super) tables: Vec<Table>,
    pub(super) sorters: Vec<Option<RowSorter>>,
    pub(super) boards: Vec<Box<dyn AnyBoard>>,
    /// For each branch and row, one more than the arm taken in this step, or 0 for none.
    pub(super) choices: Vec<SharedVec<u16>>,
    pub(super) failure: OnceLock<Failure>,
}

/// The rows of a table in pieces, for work outside a step.
pub(super) fn pieces(rows: usize) -> impl ParallelIterator<Item = Range<usize>> {
    const ROWS: usize = 16_384;
    (0..rows.div_ceil(ROWS))
        .into_par_iter()
        .map(move |piece| piece * ROWS..rows.min((piece + 1) * ROWS))
}

impl World {
    /// Its model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The name of each parameter, with its value as text that reads back exactly.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The name of each agent type, with its number of agents.
    pub fn counts(&self) -> impl Iterator<Item = (&str, usize)> {
        let agents = self.model.description().agents.iter();
        agents.zip(&self.tables).map(|(agent, table)| (agent.name.as_str(), table.rows()))
    }

    /// The space that agents of a type post or search in.
    pub fn space_of(&self, agent: &str) -> Option<&Space> {
        let model = self.model.description();
        self.spaces[model.agents[model.agent(agent)?].sorted_by?].as_ref()
    }

    /// Why it stopped, if it failed. Its agents are then in no defined state.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.get()
    }

    /// A copy of one variable of all agents of a type, in the order of their ids.
    pub fn values(&self, agent: &str, variable: &str) -> Result<Values, Error> {
        let model = self.model.description();
        let unknown = |what: String, advice: String| Error::Input(format!("{what}; {advice}"));
        let index = model.agent(agent).ok_or_else(|| {
            unknown(
                format!("there is no agent type `{agent}`"),
                suggest(agent, model.agents.iter().map(|a| &a.name)),
            )
        })?;
        let (described, table) = (&model.agents[index], &self.tables[index]);
        let column = described.variable(variable).ok_or_else(|| {
            let names = described.variables.iter().map(|variable| &variable.name);
            unknown(format!("`{agent}` has no variable `{variable}`"), suggest(variable, names))
        })?;
        Ok(table.columns()[column].export().select(&id_order(&table.ids(0..table.rows()))))
    }

    /// The same as [`values`](Self::values), as the type that the agent declares.
    pub fn column<T: Value>(&self, agent: &str, variable: &str) -> Result<Vec<T>, Error> {
        let values = self.values(agent, variable)?;
        let mismatch = || {
            Error::Input(format!(
                "`{agent}.{variable}` is a `{}`, not a `{}`",
                values.ty(),
                T::ty()
            ))
        };
        values.to_vec().ok_or_else(mismatch)
    }

    /// A hash of every variable of every agent, as 32 hex digits. The order of rows does not count.
    pub fn digest(&self) -> String {
        let mut digest: u128 = 0;
        for (agent, table) in self.model.description().agents.iter().zip(&self.tables) {
            for (variable, column) in agent.variables.iter().zip(table.columns()) {
                let seed = xxh3_64(format!("{}.{}", agent.name, variable.name).as_bytes());
                let sums = pieces(table.rows())
                    .map(|rows| column.digest(seed, &table.ids(rows.clone()), rows));
                digest = digest
                    .wrapping_add(self.scheduler.install(|| sums.reduce(|| 0, u128::wrapping_add)));
            }
        }
        format!("{digest:032x}")
    }
}
