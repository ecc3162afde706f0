//! Message boards: staging messages, putting them in their canonical order, and searching them.
//!
//! That order is by cell, then the sender's id, then its agent type, then the order of posting.
//! It depends on no row, chunk or thread. A board knows its messages only by their [`Layout`].

mod candidates;
mod directory;
mod exchange;
mod lookup;
mod ordering;
mod posts;
mod search;
mod staging;
mod topology;

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

pub(crate) use directory::{Addressing, Directory, IdSet};
pub(crate) use lookup::Sights;
pub use lookup::{KeyFilter, Ranges};
pub(crate) use posts::Posts;
pub(crate) use search::{Answers, Queries, Query, Searches};
pub(crate) use staging::Head;
pub use topology::Survey;
pub(crate) use topology::{BoardTopology, Keying, MOST_COORDINATES, count_dangling, each_key};

use self::lookup::KeyTable;
use self::staging::Staged;
use super::{Buckets, Channel, ChannelSpec, Exchange, Scene, Sender, Syncing, WIDEST_TO_SORT};
use crate::Simd;
use crate::geometry::Grid;
use crate::panics::fail;
use crate::storage::{Layout, LentRecords, OutputVec, Reading, Records, SharedRecords};

/// The messages of a space are larger, and each is moved to its place.
const WIDEST_IN_SPACE: usize = 4096;
/// A board that all read has bins of this many senders, so that slots can share its sorting.
const IDS_PER_BIN: usize = 2;

/// What a board knows of its messages.
#[derive(Clone)]
pub(crate) struct Format {
    pub name: String,
    pub layout: Arc<Layout>,
    /// The fields that hold a position: none, two or three.
    pub axes: Vec<usize>,
}

impl Format {
    /// Gives the position of the message with an index.
    fn positions<'r>(&self, messages: Records<'r>) -> impl Fn(usize) -> [f64; 3] + use<'r> {
        let axes = [0, 1, 2].map(|axis| Some(messages.numbers(*self.axes.get(axis)?)));
        move |index| axes.map(|axis| axis.map_or(0.0, |axis| axis.get(index)))
    }

    /// About the memory of a message, which is held once as staged and once as sorted.
    pub fn entry_bytes(&self) -> usize {
        2 * (self.layout.size() + size_of::<Head>()) + size_of::<f32>() * self.axes.len()
    }
}

pub(crate) struct Board {
    pub format: Format,
    pub grid: Grid,
    simd: Simd,
    pub topology: Option<BoardTopology>,
    table: KeyTable,
    /// Whether it has ever had a key that is not its own bin. Until then a folded table is as dense.
    has_far_keys: AtomicBool,
    /// The key of each message, if it has.
    keys: OutputVec<u64>,
    staged: Buckets<Head>,
    /// This rank's own messages, where the board is synced more than once.
    kept: Mutex<Staged>,
    messages: SharedRecords,
    senders: OutputVec<Sender>,
    /// For each bin, its first message; and then their number.
    starts: OutputVec<u32>,
    /// The messages' positions, rounded, for the prefilter.
    axes: [OutputVec<f32>; 3],
}

/// The messages of a board in their order, lent to a chunk of readers.
pub struct Indexed<'b> {
    messages: LentRecords<'b>,
    senders: Reading<'b, Sender>,
}

impl Indexed<'_> {
    /// The messages, and as many senders.
    #[inline(always)]
    pub(crate) fn columns(&self) -> (Records<'_>, &[Sender]) {
        (self.messages.records(), &self.senders)
    }
}

impl Board {
    pub fn new(spec: &ChannelSpec<'_>, format: &Format, topology: Option<BoardTopology>) -> Self {
        let table = match &topology {
            None if spec.grid.dimensions == 0 && !spec.plain => {
                KeyTable { bins: (spec.load.entries.min(1 << 31) / IDS_PER_BIN) + 1, folded: false }
            }
            None => KeyTable { bins: spec.grid.bins, folded: false },
            Some(_) if spec.plain => KeyTable::PLAIN,
            Some(topology) => KeyTable::new(topology.key_limit, spec.load.entries),
        };
        let widest = if topology.is_some() { WIDEST_TO_SORT } else { WIDEST_IN_SPACE };
        Self {
            format: format.clone(),
            staged: Buckets::with_cargo(table.bins, widest, spec.load, &format.layout),
            has_far_keys: (spec.plain && topology.is_some()).into(),
            grid: spec.grid.clone(),
            simd: spec.simd,
            topology,
            table,
            kept: Staged::new(format).into(),
            keys: OutputVec::default(),
            messages: SharedRecords::new(&format.layout),
            senders: OutputVec::default(),
            starts: OutputVec::default(),
            axes: Default::default(),
        }
    }

    pub fn read(&self) -> Indexed<'_> {
        Indexed { messages: self.messages.read(), senders: self.senders.read_all() }
    }

    /// Its table as readers find it.
    fn table(&self) -> KeyTable {
        KeyTable { folded: self.has_far_keys.load(Relaxed), ..self.table }
    }
}

impl Channel for Board {
    fn sync<'s>(&'s self, syncing: Syncing<'s>) -> Exchange<'s> {
        Box::pin(self.exchange(syncing))
    }

    fn receive(&self, entries: &[u8]) {
        if self.stage_packed(entries).is_err() {
            fail(self.misplaced(&[]));
        }
    }

    fn parts(&self) -> usize {
        self.staged.len()
    }

    fn begin(&self, _: &Scene<'_>) {
        self.make_room();
    }

    fn gather(&self, scene: &Scene<'_>, bucket: usize) {
        scene.simd.dispatch((self, bucket));
    }
}
