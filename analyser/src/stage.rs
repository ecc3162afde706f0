//! The parts of a run that follow each other strictly.

use serde::{Deserialize, Serialize};

/// When in a run a [`Stage`] takes place.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Phase {
    /// Once, before the first step.
    Start,
    /// In every step.
    #[default]
    Step,
    /// Once, after the last step.
    End,
}

/// Functions that run together. A stage has its own states and messages, and its births and deaths
/// take effect at its end.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Stage {
    /// When it takes place.
    pub phase: Phase,
    /// The global condition without which it is skipped.
    pub when: Option<String>,
    /// The global condition until which it is repeated.
    pub until: Option<String>,
}

impl Stage {
    /// How it begins, for graphs and traces. `number` counts the stages of its phase from 1.
    pub(crate) fn title(&self, number: usize) -> String {
        let name = match self.phase {
            Phase::Start => format!("at start, stage {number}"),
            Phase::Step => format!("stage {number}"),
            Phase::End => format!("at end, stage {number}"),
        };
        match (&self.when, &self.until) {
            (Some(when), _) => format!("{name}, when {when}"),
            (_, Some(until)) => format!("{name}, until {until}"),
            _ => name,
        }
    }
}
