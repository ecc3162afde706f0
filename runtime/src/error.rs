//! Why a simulation did not start, or did not end.

use std::fmt;

use flambeau_analyser::Diagnostics;

use crate::scheduler;

/// Why a simulation did not start, or did not end.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model cannot be run.
    #[error(transparent)]
    Model(#[from] Diagnostics),
    /// A parameter, the start state or a setting is wrong.
    #[error("{0}")]
    Input(String),
    /// The model's code failed.
    #[error(transparent)]
    Failure(#[from] Failure),
    /// A result could not be written.
    #[error("{0}")]
    Output(String),
    /// Some members of a campaign have failed.
    #[error("{0}")]
    Members(String),
    /// A signal has ended the run early, after a checkpoint.
    #[error("stopped by signal {signal} {place}")]
    Interrupted {
        /// The signal's number.
        signal: i32,
        /// How far it got, and how to go on.
        place: String,
    },
    /// Another rank has failed. [`Team::conclude`](crate::Team::conclude) reports how.
    #[error("another rank has failed")]
    OtherRank,
    /// The scheduler gave up.
    #[error(transparent)]
    Scheduler(#[from] scheduler::Error),
}

impl Error {
    /// 2 for bad input; as in a shell, 128 more than the number of a signal; and otherwise 1.
    pub fn exit_status(&self) -> i32 {
        match self {
            Self::Interrupted { signal, .. } => 128 + signal,
            _ => 1 + i32::from(self.is_bad_input()),
        }
    }

    pub(crate) fn into_failure(self, task: &str, step: u64) -> Failure {
        match self {
            Self::Failure(failure) => failure,
            other => Failure::new(task, step, other.to_string()),
        }
    }

    /// Whether the fault lies in what was asked for, and not in what happened while running.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Model(_) | Self::Input(_) | Self::Scheduler(scheduler::Error::Config(_))
        )
    }
}

/// A panic in the model's code, or a rule that it broke while running.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The function as `agent.function`, or the name of another task.
    pub task: String,
    /// The step; 0 during set-up.
    pub step: u64,
    /// The id of the agent, if it was one agent.
    pub agent: Option<u64>,
    /// What went wrong.
    pub cause: String,
}

impl Failure {
    /// That of a task as a whole.
    #[doc(hidden)]
    pub fn new(task: impl Into<String>, step: u64, cause: String) -> Self {
        Self { task: task.into(), step, agent: None, cause }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.step {
            0 => write!(f, "`{}` failed during set-up", self.task)?,
            step => write!(f, "`{}` failed in step {step}", self.task)?,
        }
        self.agent.iter().try_for_each(|id| write!(f, " for the agent with id {id}"))?;
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for Failure {}
