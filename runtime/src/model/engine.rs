//! Lets code that keeps its agents in its own form run as a [`Model`](crate::Model).
//!
//! C models need that: their functions take the address of an agent's struct, and their results
//! depend on the order of lists. An engine's jobs run on the scheduler like any other tasks. Its
//! state passes through the model's tables, whenever a file, a digest or a caller needs it.

use std::path::PathBuf;

use flambeau_analyser::{Description, Mode};

pub use crate::random::Stream;
use crate::{Error, Numbers, Team, Values};

/// For each table, each of its columns.
pub type Tables = Vec<Vec<Values>>;

/// One task of a step.
#[derive(Clone, Debug)]
pub struct EngineTask {
    /// Its name in profiles, routes and errors.
    pub name: String,
    /// What it touches, by numbers of the engine's choosing.
    pub uses: Vec<(usize, Mode)>,
    /// Whether slots may share its items.
    pub is_divisible: bool,
}

/// What one member starts from.
#[non_exhaustive]
pub struct Start<'s> {
    /// Its seed.
    pub seed: u64,
    /// One number for each parameter.
    pub parameters: &'s [Numbers],
    /// The rows that this rank holds.
    pub tables: Tables,
    /// Whether they come from a checkpoint.
    pub is_resumed: bool,
    /// What rank 0 has [saved](Instance::save) in that. Checkpoints of version 1 have nothing.
    pub saved: &'s [u8],
    /// The ranks that hold the other rows.
    pub team: Option<&'s Team>,
}

/// The code of a model.
pub trait Engine: Send + Sync {
    /// The model as its author has declared it.
    fn declared(&self) -> &Description;
    /// What decides its results beside the seed and the parameters, as names and values.
    fn switches(&self) -> Vec<(String, String)>;
    /// The jobs of a step, in their serial order.
    fn jobs(&self, has_ranks: bool) -> Vec<EngineTask>;
    /// Why rank 0 must hold all agents, if it must.
    fn needs_one_rank(&self) -> Option<String>;
    /// Why a run cannot go on from a checkpoint, if it cannot.
    fn cannot_resume(&self) -> Option<String> {
        None
    }
    /// The files that it was built from.
    fn sources(&self) -> Vec<PathBuf> {
        Vec::new()
    }
    /// Sets up one member.
    fn start(&self, start: Start<'_>) -> Result<Box<dyn Instance>, Error>;
}

/// One member of a run.
pub trait Instance: Send + Sync {
    /// How much a job has to do. That of a divisible job must not change while it runs.
    fn items(&self, job: usize) -> usize;
    /// Runs some items of a divisible job, or all of another.
    fn run(&self, job: usize, items: std::ops::Range<usize>, step: u64) -> Result<(), Error>;
    /// For each agent type, the agents that this rank holds.
    fn counts(&self) -> Vec<u64>;
    /// The state between two steps.
    fn export(&self, step: u64) -> Result<Tables, Error>;
    /// What else a checkpoint needs. It is in no digest.
    fn save(&self) -> Result<Vec<u8>, Error> {
        Ok(Vec::new())
    }
    /// Ends the run, after its last snapshot has been taken.
    fn finish(&self, step: u64) -> Result<(), Error>;
}
