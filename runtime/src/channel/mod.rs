//! The ways by which a function acts beyond its own agent, other than message boards.
//!
//! Functions hand a channel their entries chunk by chunk. A task of the framework then gathers
//! them, in an order that depends on no row, chunk or thread.

mod buffer;
mod contest;
mod deposits;
mod exact;
mod renewal;
mod statistic;

use std::any::Any;

pub(crate) use buffer::Buffer;
pub use buffer::Stencil;
pub(crate) use contest::Contest;
pub use contest::{Award, Claim};
pub use deposits::Deposit;
pub use renewal::{Births, Death};
pub(crate) use renewal::{IS_DEAD, Nursery, Renewal, new_nursery};
pub(crate) use statistic::{Bins, Statistic};
pub use statistic::{Summary, Tally};

use crate::board::{Grid, Survey};
use crate::model::{AnyParameters, Scene};

/// What the framework does to a channel without knowing its entries.
pub(crate) trait Channel: Any + Send + Sync {
    /// The number of parts that can be gathered side by side.
    fn parts(&self) -> usize {
        0
    }

    /// Called once all entries are in, before any part is gathered.
    fn begin(&self, _scene: &Scene<'_>) {}

    fn gather(&self, _scene: &Scene<'_>, _part: usize) {}

    /// For a board with a topology, what finds the keys that readers see.
    fn survey(&self) -> Option<&dyn Survey> {
        None
    }
}

/// What a channel is made for. Its sizes change the speed alone.
pub(crate) struct Fit<'f> {
    pub name: &'f str,
    pub parameters: &'f AnyParameters,
    /// The cells of a board's space.
    pub grid: Grid,
    /// One entry from each row of the types that write to it.
    pub expected: usize,
    /// Those types.
    pub writers: Vec<usize>,
    /// The cells of the lattice.
    pub cells: usize,
    /// Whether to do without every index and short cut.
    pub plain: bool,
}
