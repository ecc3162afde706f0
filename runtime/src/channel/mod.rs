//! The ways by which a function acts beyond its own agent. Boards are channels too.
//!
//! Functions hand a channel their entries chunk by chunk. A task of the framework then gathers
//! them, in an order that depends on no row, chunk or thread.

mod awards;
pub(crate) mod board;
mod buckets;
mod buffer;
mod conflicts;
mod deposits;
mod exact;
mod lifecycle;
mod scene;
mod sorting;
mod statistic;
mod totals;

use std::any::Any;
use std::pin::Pin;

pub use awards::Award;
pub(crate) use awards::{AwardRows, LentAwards};
pub(crate) use buckets::{Binned, Buckets, Load, WIDEST_TO_SORT};
pub(crate) use buffer::{Buffer, InPlace};
pub(crate) use conflicts::{Bid, Conflicts};
pub(crate) use deposits::{Change, Deposits, Entry, deposits};
pub(crate) use exact::DIGITS;
pub(crate) use lifecycle::{IS_DEAD, Lifecycle};
pub(crate) use scene::{Moment, Scene};
pub(crate) use statistic::{Bins, Reduction, Statistic};
pub use totals::Summary;

use crate::geometry::Grid;
use crate::ranks::{KeyRanges, Link, OwnerMap, Wire};
use crate::{Lattice, Simd};

/// An agent, among those of all types. Packed, because a board keeps one for each message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Zeroable)]
#[repr(C, packed(2))]
pub struct Sender {
    pub(crate) id: u64,
    pub(crate) agent: u16,
}

impl Sender {
    /// Its id and then its type, as one number that compares without branches.
    #[inline(always)]
    fn seniority(self) -> u128 {
        u128::from(self.id) << 16 | u128::from(self.agent)
    }
}

impl Wire for Sender {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.id, self.agent).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self { id: Wire::take(bytes), agent: Wire::take(bytes) }
    }
}

/// The variable of a field that a channel changes.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    pub table: usize,
    pub variable: usize,
}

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

    /// Called once all entries are in, before any part is gathered.
    fn begin(&self, _scene: &Scene<'_>) {}

    fn gather(&self, _scene: &Scene<'_>, _part: usize) {}

    /// For births and deaths, a second pass over the parts, once all are gathered.
    fn apply(&self, _scene: &Scene<'_>, _part: usize) {}

    /// Called after that.
    fn end(&self, _scene: &Scene<'_>) {}

    /// All of these, on one thread.
    fn gather_all(&self, scene: &Scene<'_>) {
        self.begin(scene);
        (0..self.parts()).for_each(|part| self.gather(scene, part));
        (0..self.parts()).for_each(|part| self.apply(scene, part));
        self.end(scene);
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
    /// The cells of a board's space.
    pub grid: Grid,
    /// About one entry from each row of the types that write to it.
    pub load: Load,
    /// Those types.
    pub writers: Vec<usize>,
    pub lattice: Lattice,
    pub simd: Simd,
    /// Whether to do without every index and short cut.
    pub plain: bool,
}
