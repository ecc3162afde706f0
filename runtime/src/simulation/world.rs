//! The state of one run.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use flambeau_analyser::{Kind, suggest};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::decomposition::Share;
use super::progress::Progress;
use super::rules::{Changes, Rules};
use super::snapshots::id_order;
use super::sorting::RowSorter;
use crate::board::Directory;
use crate::channel::Channel;
use crate::coupling::Port;
use crate::device::Residence;
use crate::engine::Instance;
use crate::model::{Moment, Scene};
use crate::ranks::Wire;
use crate::scheduler::Scheduler;
use crate::storage::{SharedVec, Table, column_of_type};
use crate::{Error, Failure, Lattice, Model, Number, Simd, Space, Team, Value, Values};

/// No task has this name.
const ABANDONED: &str = "wait for the other ranks";

/// The state of one run: its parameters, agents, fields and globals.
///
/// Across ranks, all must call [`digest`](Self::digest) and [`column`](Self::column) together.
pub struct World {
    pub(super) model: Model,
    pub(super) scheduler: Scheduler,
    pub(super) seed: u64,
    pub(super) simd: Simd,
    /// Whether it does without every index and short cut.
    pub(super) plain: bool,
    pub(super) rules: Rules,
    pub(super) first_settings: Vec<(String, String)>,
    pub(super) changes: Changes,
    /// One for each channel, if it is coupled.
    pub(super) ports: Vec<Mutex<Port>>,
    pub(super) has_left_peers: bool,
    pub(super) tables: Vec<Table>,
    /// The rows of each table as the stage began, and as its channels were made.
    pub(super) populations: Vec<u64>,
    pub(super) allocated_for: Vec<u64>,
    pub(super) sorters: Vec<Option<RowSorter>>,
    pub(super) channels: Vec<Box<dyn Channel>>,
    /// One for each channel.
    pub(super) directories: Vec<Directory>,
    /// For each branch and row, one more than the arm taken in this step, or 0 for none.
    pub(super) choices: Vec<SharedVec<u16>>,
    pub(super) share: Option<Share>,
    pub(super) residence: Option<Mutex<Residence>>,
    /// With an engine, the agents that this rank runs.
    pub(super) instance: Option<Box<dyn Instance>>,
    pub(super) progress: Progress,
    pub(super) failure: OnceLock<Failure>,
}

/// The rows of a table in pieces, for work outside a step.
pub(super) fn pieces(table: &Table) -> impl ParallelIterator<Item = Range<usize>> + Clone + use<> {
    const BYTES: f64 = 1e6;
    let (rows, size) = (table.own_rows(), ((BYTES / table.row_bytes()) as usize).clamp(1, 16_384));
    rows.clone().into_par_iter().step_by(size).map(move |first| first..rows.end.min(first + size))
}

/// Rows in blocks that fit the cache, for work on one thread.
pub(super) fn blocks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    const ROWS: usize = 4096;
    rows.clone().step_by(ROWS).map(move |first| first..rows.end.min(first + ROWS))
}

impl World {
    /// Its model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The scheduler that runs it.
    #[doc(hidden)]
    pub fn scheduler(&self) -> &Scheduler {
        &self.scheduler
    }

    /// Its seed.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The number of its last finished step.
    pub fn step(&self) -> u64 {
        self.progress.step
    }

    /// The step that its start state is of.
    #[doc(hidden)]
    pub fn first_step(&self) -> u64 {
        self.progress.first_step
    }

    /// Whether it takes no further step: a stop condition has held, or its last functions have run.
    pub fn has_ended(&self) -> bool {
        self.progress.ended
    }

    /// The ranks that it runs on, unless it is one process's alone.
    #[doc(hidden)]
    pub fn team(&self) -> Option<&Team> {
        self.share.as_ref().map(|share| &share.team)
    }

    /// The number of agents, of all types, that this rank holds.
    #[doc(hidden)]
    pub fn agents_here(&self) -> usize {
        self.model
            .description()
            .agents_of_kind(Kind::Agents)
            .map(|(agent, _)| self.tables[agent].rows())
            .sum()
    }

    /// Its lattice, if it has one.
    pub fn lattice(&self) -> Option<Lattice> {
        self.model.code.lattice.as_ref().map(|_| self.rules.lattice)
    }

    /// The name of each parameter, with the value that it began with, as text that reads back exactly.
    pub fn parameters(&self) -> impl Iterator<Item = (&str, &str)> {
        self.first_settings.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// The time that each of its steps stands for.
    pub fn tick(&self) -> u64 {
        self.rules.tick
    }

    /// The name of each agent type, with its number of agents.
    pub fn counts(&self) -> impl Iterator<Item = (&str, usize)> {
        let agents = self.model.description().agents_of_kind(Kind::Agents);
        agents.map(|(index, agent)| (agent.name.as_str(), self.tables[index].population() as usize))
    }

    /// The space that agents of a type post or search in.
    #[doc(hidden)]
    pub fn space_of(&self, agent: &str) -> Option<&Space> {
        self.rules.spaces[self.model.code.agents[self.model.description().agent(agent)?].space?]
            .as_ref()
    }

    /// Why it stopped, if it failed. Its agents are then in no defined state.
    pub fn failure(&self) -> Option<&Failure> {
        self.failure.get()
    }

    /// The same as [`column`](Self::column), whatever its type.
    #[doc(hidden)]
    pub fn values(&self, agent: &str, variable: &str) -> Result<Values, Error> {
        let model = self.model.description();
        let unknown = |what: String, advice: String| Error::Input(format!("{what}; {advice}"));
        let index = model.agent(agent).ok_or_else(|| {
            unknown(
                format!("there is no agent type `{agent}`"),
                suggest(agent, model.agents.iter().map(|a| &a.name)),
            )
        })?;
        let described = &model.agents[index];
        let stored = usize::from(described.kind == Kind::Field)..described.lasting().len();
        let column = described
            .variable(variable)
            .filter(|column| stored.contains(column))
            .ok_or_else(|| {
                let names =
                    described.variables[stored.clone()].iter().map(|variable| &variable.name);
                unknown(format!("`{agent}` has no variable `{variable}`"), suggest(variable, names))
            })?;
        let values = self.collect(index, column)?;
        if described.kind != Kind::Agents {
            return Ok(values);
        }
        Ok(values
            .select(&id_order(u64::view(&self.collect(index, 0)?.numbers).unwrap_or_default())))
    }

    /// A column of all ranks, end to end.
    pub(super) fn collect(&self, agent: usize, variable: usize) -> Result<Values, Error> {
        let (described, table) = (&self.model.description().agents[agent], &self.tables[agent]);
        let (column, rows) = (&table.columns()[variable], table.own_rows());
        let Some(team) = self.team().filter(|_| described.kind != Kind::Globals) else {
            return Ok(column.export(rows));
        };
        let mut bytes = (rows.len() as u64).to_bytes();
        column.pack(&mut [rows].into_iter(), &mut bytes);
        let (all, mut length) =
            (column_of_type(&described.variables[variable].ty).expect("it is one"), 0);
        for buffer in team.collect(bytes)? {
            let mut bytes = &buffer[..];
            let rows = length..length + u64::take(&mut bytes) as usize;
            length = rows.end;
            all.resize(length);
            all.unpack(rows, &mut bytes);
        }
        Ok(all.export(0..length))
    }

    /// A copy of one variable of all agents of a type, in the order of their ids; or of all cells
    /// of a field, in the order of their numbers; or of globals. Of several ranks, only rank 0
    /// gets any.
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

    /// A hash of every variable of every agent, field and global, as 32 hex digits. The order of
    /// rows does not count. It is empty if another rank has failed.
    pub fn digest(&self) -> String {
        let digest = self.scheduler.install(|| self.own_digest());
        let sum = |team: &Team| {
            team.wait_for(team.general().reduce(digest, |sum, more| *sum = sum.wrapping_add(more)))
        };
        self.team()
            .map_or(Ok(digest), sum)
            .map(|digest| format!("{digest:032x}"))
            .unwrap_or_default()
    }

    fn own_digest(&self) -> u128 {
        let mut digest: u128 = 0;
        for (agent, table) in self
            .model
            .description()
            .agents
            .iter()
            .zip(&self.tables)
            .filter(|(agent, _)| agent.kind != Kind::Globals || self.leads())
        {
            // Cutting them looks at every column.
            let pieces = pieces(table);
            for (variable, column) in agent
                .lasting()
                .iter()
                .zip(table.columns())
                .skip((agent.kind != Kind::Agents).into())
            {
                let seed = xxh3_64(format!("{}.{}", agent.name, variable.name).as_bytes());
                let sums =
                    pieces.clone().map(|rows| column.digest(seed, &table.ids(rows.clone()), rows));
                digest = digest.wrapping_add(sums.reduce(|| 0, u128::wrapping_add));
            }
        }
        digest
    }

    pub(super) fn scene(&self, moment: Moment) -> Scene<'_> {
        let Self { tables, channels, populations, seed, simd, .. } = self;
        let Rules { derived, lattice, .. } = &self.rules;
        Scene {
            tables,
            channels,
            directories: &self.directories,
            parameters: &*self.rules.parameters,
            derived,
            populations,
            lattice: *lattice,
            seed: *seed,
            simd: *simd,
            moment,
        }
    }

    pub(super) fn rank(&self) -> usize {
        self.team().map_or(0, Team::rank)
    }

    pub(super) fn leads(&self) -> bool {
        self.team().is_none_or(Team::leads)
    }

    /// Keeps later tasks from running, when another rank has failed.
    pub(super) fn abandon(&self) {
        let cause = Error::OtherRank.to_string();
        let _ = self.failure.set(Failure::new(ABANDONED, self.step() + 1, cause));
    }

    pub(super) fn is_abandoned(&self) -> bool {
        self.failure().is_some_and(|failure| failure.task == ABANDONED)
    }

    /// Keeps the first failure.
    pub(super) fn note<T>(&self, outcome: Result<T, Failure>) -> Option<T> {
        outcome.map_err(|failure| self.failure.set(failure)).ok()
    }
}
