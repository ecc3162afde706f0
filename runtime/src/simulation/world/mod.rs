//! The state of one run.

pub(super) mod allocation;
mod copies;
pub(super) mod metrics;
pub(super) mod progress;
pub(super) mod rules;
pub(super) mod sample;
pub(super) mod sorting;
pub(super) mod unknown_ids;

use std::any::Any;
use std::ops::Range;
use std::sync::OnceLock;

use flambeau_analyser::Kind;
use rayon::prelude::*;

use self::progress::Progress;
use self::rules::{Changes, Rules};
use self::sorting::RowSorter;
use super::engine::{self, Guest};
use super::gpu::offload::Offload;
use super::peers::Peers;
use super::ranks::Share;
use crate::channel::board::{Board, BoardTopology, Directory};
use crate::channel::{Channel, Moment, Scene};
use crate::scheduler::Scheduler;
use crate::storage::{SharedVec, Table};
use crate::{Error, Failure, Lattice, Model, Simd, Space, Team};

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
    /// Its share of the `cpu` slots.
    pub(super) slots: usize,
    pub(super) rules: Rules,
    pub(super) first_settings: Vec<(String, String)>,
    pub(super) changes: Changes,
    pub(super) peers: Peers,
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
    pub(super) offload: Offload,
    pub(super) guest: Guest,
    pub(super) progress: Progress,
    pub(super) failure: OnceLock<Failure>,
}

/// The rows of a table in pieces, for work outside a step.
pub(crate) fn pieces(table: &Table) -> impl ParallelIterator<Item = Range<usize>> + Clone + use<> {
    const BYTES: f64 = 1e6;
    let (rows, size) = (table.own_rows(), ((BYTES / table.row_bytes()) as usize).clamp(1, 16_384));
    rows.clone().into_par_iter().step_by(size).map(move |first| first..rows.end.min(first + size))
}

/// Rows in blocks that fit the cache, for work on one thread.
pub(crate) fn blocks(rows: Range<usize>) -> impl Iterator<Item = Range<usize>> {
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

    pub(crate) fn scene(&self, moment: Moment) -> Scene<'_> {
        let Self { tables, channels, populations, seed, simd, .. } = self;
        let Rules { derived, lattice, .. } = &self.rules;
        Scene {
            tables,
            channels,
            directories: &self.directories,
            derived,
            populations,
            lattice: *lattice,
            seed: *seed,
            simd: *simd,
            moment,
        }
    }

    pub(crate) fn board(&self, channel: usize) -> Option<&Board> {
        (&*self.channels[channel] as &dyn Any).downcast_ref()
    }

    pub(crate) fn topology(&self, channel: usize) -> Option<&BoardTopology> {
        self.board(channel)?.topology.as_ref()
    }

    /// Between stages, brings its tables up to date with what a GPU or an engine has changed. If
    /// it `releases` them, the host may then change them all.
    pub(crate) fn fetch(&mut self, releases: bool) {
        self.offload.fetch_all(self, releases);
        engine::export(self);
    }

    pub(crate) fn rank(&self) -> usize {
        self.team().map_or(0, Team::rank)
    }

    pub(crate) fn leads(&self) -> bool {
        self.team().is_none_or(Team::leads)
    }

    /// Keeps later tasks from running, when another rank has failed.
    pub(crate) fn abandon(&self) {
        let cause = Error::OtherRank.to_string();
        let _ = self.failure.set(Failure::new(ABANDONED, self.step() + 1, cause));
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.failure().is_some_and(|failure| failure.task == ABANDONED)
    }

    /// Keeps a failure, whichever rank it is of.
    pub(crate) fn attempt<T>(&self, task: &str, step: u64, outcome: Result<T, Error>) -> Option<T> {
        if matches!(outcome, Err(Error::OtherRank)) {
            self.abandon();
        }
        self.note(outcome.map_err(|error| error.into_failure(task, step)))
    }

    /// Keeps the first failure.
    pub(crate) fn note<T>(&self, outcome: Result<T, Failure>) -> Option<T> {
        outcome.map_err(|failure| self.failure.set(failure)).ok()
    }
}
