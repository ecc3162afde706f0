//! The ways by which a function acts beyond its own agent. Boards are channels too.
//!
//! Functions hand a channel their entries chunk by chunk. A task of the framework then gathers
//! them, in an order that depends on no row, chunk or thread.

mod buffer;
mod conflicts;
mod deposits;
mod exact;
mod lifecycle;
mod statistic;

use std::any::Any;
use std::pin::Pin;

pub use buffer::Stencil;
pub(crate) use buffer::{Buffer, InPlace};
pub(crate) use conflicts::Conflicts;
pub use conflicts::{Award, Claim};
pub(crate) use deposits::Change;
pub use deposits::Deposit;
pub(crate) use exact::DIGITS;
pub use lifecycle::{Births, Death};
pub(crate) use lifecycle::{IS_DEAD, Lifecycle, Nursery, new_nursery};
pub(crate) use statistic::{Bins, Reduction, Statistic};
pub use statistic::{Summary, Tally};

use crate::board::{Grid, KeyFilter, Outline, Posts, Survey};
use crate::model::{AnyParameters, Scene};
use crate::ranks::{KeyRanges, Link, OwnerMap};
use crate::{Lattice, Simd};

/// What the framework does to a channel without knowing its entries.
pub(crate) trait Channel: Any + Send + Sync {
    /// The number of parts that can be gathered side by side.
    fn parts(&self) -> usize {
        0
    }

    /// Brings in the entries of other ranks that this one gathers, and sends theirs.
    fn sync<'s>(&'s self, _syncing: Syncing<'s>) -> Exchange<'s> {
        Box::pin(async {})
    }

    /// Sends back what gathering has found for the entries of other ranks.
    fn send_back<'s>(&'s self, _link: Link<'s>) -> Exchange<'s> {
        Box::pin(async {})
    }

    /// Takes the entries of a function that has run on a GPU.
    fn receive(&self, _entries: &[u8]) {}

    /// Appends the staged messages of a board, for another simulation.
    fn copy_posts(&self, _posts: &mut Posts) {}

    /// Stages the messages of other simulations.
    fn admit(&self, _messages: &[u8]) {}

    /// For readers on a GPU, the messages of a board in order, each behind its key.
    fn export(&self) -> Vec<u8> {
        Vec::new()
    }

    /// Called once all entries are in, before any part is gathered.
    fn begin(&self, _scene: &Scene<'_>) {}

    fn gather(&self, _scene: &Scene<'_>, _part: usize) {}

    /// For a board with a topology, what finds the keys that readers see.
    fn survey(&self) -> Option<&dyn Survey> {
        None
    }

    /// Once such a board is gathered, the keys that it may have.
    fn key_filter(&self) -> KeyFilter {
        KeyFilter::ANY
    }

    fn outline(&self) -> Option<Outline> {
        self.survey()?.outlined()
    }
}

/// Something that all ranks do together, and that is polled until it is done.
pub(crate) type Exchange<'e> = Pin<Box<dyn Future<Output = ()> + Send + 'e>>;

/// What a channel is told for a sync.
pub(crate) struct Syncing<'s> {
    pub link: Link<'s>,
    pub owners: &'s OwnerMap,
    /// For a board, the keys that this rank's readers see.
    pub wanted: KeyRanges,
    pub turn: Turn,
}

/// A board is synced again for readers that have moved since it was last.
#[derive(Clone, Copy)]
pub(crate) enum Turn {
    Only,
    First,
    Again,
}

/// What a channel is made for. Its sizes change the speed alone.
pub(crate) struct ChannelSpec<'f> {
    pub name: &'f str,
    pub parameters: &'f AnyParameters,
    /// The cells of a board's space.
    pub grid: Grid,
    /// About one entry from each row of the types that write to it.
    pub expected: usize,
    /// Those types.
    pub writers: Vec<usize>,
    pub lattice: Lattice,
    pub simd: Simd,
    /// Whether to do without every index and short cut.
    pub plain: bool,
}
