//! FLAME's files of states: `0.xml`, and the snapshots that look like it.

mod reader;
mod tags;
mod values;
mod writer;

use std::path::PathBuf;

pub(crate) use reader::read_states;
pub(crate) use writer::Writer;

/// A series of XML snapshots that a start state asks for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Outlet {
    /// What comes before the step in a file's path, which stays within the folder for results.
    pub(crate) prefix: String,
    /// The one agent type that it holds, if it is not a whole snapshot.
    pub(crate) agent: Option<usize>,
    pub(crate) period: u64,
    pub(crate) phase: u64,
}

impl Outlet {
    pub(crate) const PLAIN: Self = Self { prefix: String::new(), agent: None, period: 1, phase: 0 };

    pub(crate) fn is_due(&self, step: u64) -> bool {
        step % self.period == self.phase
    }

    pub(crate) fn path(&self, step: u64) -> PathBuf {
        format!("{}{step}.xml", self.prefix).into()
    }
}
