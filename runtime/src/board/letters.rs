//! A board's messages, from posting to their canonical order.
//!
//! That order is by cell, then the sender's id, then its agent type, then the order of posting.
//! It depends on no row, chunk or thread.

use std::sync::Mutex;

use super::buckets::Sorted;
use super::exchange::exchange;
use super::lookup::{KeyFilter, KeyTable, Keying};
use super::{Addressing, Binned, Buckets, Directory, Grid, Posts, Survey};
use crate::channel::{Channel, ChannelSpec, Exchange, Syncing};
use crate::model::Scene;
use crate::panics::fail;
use crate::ranks::{Wire, items};
use crate::simd::{LANES, Sieve, Simd, Vectorised};
use crate::storage::{Reading, Scratch, SharedVec};
use crate::{Message, Topology};

/// Bins up to this size are sorted by insertion.
const SMALL_BIN: u32 = 24;
/// The agent type of the messages from other simulations. Their ids count them within the step.
const FOREIGN: u16 = u16::MAX;

/// An agent, among those of all types. Packed, because a board keeps one for each message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C, packed(2))]
pub struct Sender {
    pub(crate) id: u64,
    pub(crate) agent: u16,
}

/// A message on its way to a board.
#[derive(Clone, Copy)]
pub struct Letter<M> {
    pub(crate) message: M,
    pub(crate) sender: Sender,
    pub(super) bin: u32,
}

impl<M> Letter<M> {
    #[inline(always)]
    pub(crate) fn new(message: M, sender: Sender) -> Self {
        Self { message, sender, bin: 0 }
    }

    /// Bin, id and agent type, as one number that compares without branches.
    #[inline(always)]
    fn rank(&self) -> u128 {
        u128::from(self.bin) << 96
            | u128::from(self.sender.id) << 16
            | u128::from(self.sender.agent)
    }
}

impl<M: Copy> Binned for Letter<M> {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

pub(crate) struct Board<M> {
    pub grid: Grid,
    simd: Simd,
    pub(super) topology: Option<Box<dyn Keying<M>>>,
    pub(super) table: KeyTable,
    /// The key of each message, if a topology's table is folded.
    pub(super) keys: SharedVec<u64>,
    pub(super) staged: Buckets<Letter<M>>,
    /// This rank's own letters, where the board is synced more than once.
    pub(super) kept: Mutex<Vec<Letter<M>>>,
    messages: SharedVec<M>,
    senders: SharedVec<Sender>,
    /// For each bin, its first message; and then their number.
    pub(super) starts: SharedVec<u32>,
    /// The messages' positions, rounded, for the sieve.
    pub(super) axes: [SharedVec<f32>; 3],
}

/// The messages of a board in their order, lent to a chunk of readers.
pub struct Indexed<'b, M> {
    messages: Reading<'b, M>,
    senders: Reading<'b, Sender>,
}

impl<M> Indexed<'_, M> {
    /// The messages, and as many senders.
    #[inline(always)]
    pub(super) fn columns(&self) -> (&[M], &[Sender]) {
        (&self.messages, &self.senders[..self.messages.len()])
    }
}

impl<M: Message> Board<M> {
    pub fn new(spec: &ChannelSpec<'_>) -> Self {
        Self::with_table(spec, KeyTable { bins: spec.grid.bins, folded: false }, None)
    }

    pub fn with_topology(spec: &ChannelSpec<'_>, topology: impl Topology<Message = M>) -> Self {
        let table = if spec.plain {
            KeyTable::PLAIN
        } else {
            KeyTable::new(topology.key_limit(), spec.expected)
        };
        Self::with_table(spec, table, Some(Box::new(topology)))
    }

    fn with_table(
        spec: &ChannelSpec<'_>,
        table: KeyTable,
        topology: Option<Box<dyn Keying<M>>>,
    ) -> Self {
        Self {
            staged: Buckets::new(table.bins, spec.expected),
            grid: spec.grid.clone(),
            simd: spec.simd,
            topology,
            table,
            kept: Mutex::default(),
            keys: SharedVec::new(),
            messages: SharedVec::new(),
            senders: SharedVec::new(),
            starts: SharedVec::new(),
            axes: Default::default(),
        }
    }

    pub fn read(&self) -> Indexed<'_, M> {
        Indexed { messages: self.messages.read_all(), senders: self.senders.read_all() }
    }

    /// The cell or key of a message, which depends on no table.
    fn cell(&self, message: &M, sender: Sender) -> [u32; 3] {
        match (&self.topology, self.grid.dimensions) {
            (Some(topology), _) => [64, 32, 0]
                .map(|shift| (u128::from(topology.key_of(message, sender.id)) >> shift) as u32),
            (None, 0) => [0; 3],
            (None, _) => self.grid.cell(message.position()),
        }
    }

    /// Counts the letters to ids that no agent has.
    #[inline]
    pub fn count_strays(&self, letters: &[Letter<M>], directory: &Directory) {
        if let Some(topology) = &self.topology {
            directory.count(Addressing::Recipients, |ids| topology.count_strays(letters, ids));
        }
    }

    /// Puts the letters in their bins. Returns the first that has no finite position, or no key.
    #[inline(never)]
    pub fn stage<'l>(&self, letters: &'l mut [Letter<M>]) -> Result<(), &'l Letter<M>> {
        if let Some(topology) = &self.topology {
            if let Some(lost) = topology.assign_bins(letters, self.table) {
                return Err(&letters[lost]);
            }
        } else if const { M::DIMENSIONS > 0 } && self.grid.dimensions > 0 {
            let mut lost = None;
            self.simd.dispatch(Placing { grid: &self.grid, letters, lost: &mut lost });
            if let Some(lost) = lost {
                return Err(&letters[lost]);
            }
        }
        self.staged.stage(letters);
        Ok(())
    }
}

impl<M: Message> Channel for Board<M> {
    fn survey(&self) -> Option<&dyn Survey> {
        self.topology.as_deref().map(|topology| topology as _)
    }

    fn key_filter(&self) -> KeyFilter {
        if self.table.folded { KeyFilter::of(&self.keys.read_all()) } else { KeyFilter::ANY }
    }

    fn sync<'s>(&'s self, syncing: Syncing<'s>) -> Exchange<'s> {
        exchange(self, syncing)
    }

    fn receive(&self, entries: &[u8]) {
        let mut letters: Vec<_> =
            items(entries).map(|(sender, message)| Letter::new(message, sender)).collect();
        if self.stage(&mut letters).is_err() {
            fail(format!("it posted a `{}` that has no place in its topology", M::NAME));
        }
    }

    fn copy_posts(&self, posts: &mut Posts) {
        for bucket in 0..self.staged.len() {
            self.staged.with_entries(bucket, |letters| {
                for Letter { message, sender, .. } in letters {
                    posts.push(*sender, self.cell(message, *sender), message);
                }
            });
        }
    }

    fn admit(&self, messages: &[u8]) {
        let letter = |(id, message)| Letter::new(message, Sender { id, agent: FOREIGN });
        let mut letters: Vec<_> = (0..).zip(items(messages)).map(letter).collect();
        if let Err(&Letter { sender: Sender { id, .. }, .. }) = self.stage(&mut letters) {
            fail(format!(
                "message {} of this step has no place in the space or topology of `{}`",
                id + 1,
                M::NAME
            ));
        }
    }

    fn export(&self) -> Vec<u8> {
        let (board, mut bytes) = (self.read(), Vec::new());
        let (messages, senders) = board.columns();
        let mut order: Vec<_> = (0..messages.len())
            .map(|index| (self.cell(&messages[index], senders[index]), index))
            .collect();
        order.sort_unstable();
        order.into_iter().for_each(|(key, index)| {
            ((0_u32, key), (senders[index], messages[index])).put(&mut bytes)
        });
        bytes
    }

    fn parts(&self) -> usize {
        self.staged.len()
    }

    /// Drops the last messages, and makes room for the staged ones.
    fn begin(&self, _: &Scene<'_>) {
        let count = self.staged.lay_out();
        let Ok(end) = u32::try_from(count) else {
            fail(format!("{count} messages were posted, but a board holds at most {}", u32::MAX))
        };
        self.messages.resize_with(count, || M::BLANK);
        self.senders.resize_with(count, Sender::default);
        self.axes[..self.grid.dimensions]
            .iter()
            .for_each(|axis| axis.resize_with(count + LANES, || 0.0));
        self.keys.resize_with(if self.table.folded { count } else { 0 }, || 0);
        self.starts.resize_with(self.table.bins + 1, || 0);
        self.starts.reshape(|starts| starts[self.table.bins] = end);
    }

    /// Moves one bucket of staged messages to where readers find them.
    fn gather(&self, scene: &Scene<'_>, bucket: usize) {
        scene.simd.dispatch((self, bucket));
    }
}

impl<M: Message> Vectorised for (&Board<M>, usize) {
    #[inline(always)]
    fn run(self, _: impl Sieve) {
        let (board, bucket) = self;
        board.staged.drain(
            bucket,
            #[inline(always)]
            |sorted| board.shelve(sorted),
        );
    }
}

impl<M: Message> Board<M> {
    #[inline(always)]
    fn shelve(&self, Sorted { entries, order, bins, starts, places }: Sorted<'_, Letter<M>>) {
        let (rank, mut largest) = (|index: u32| entries[index as usize].rank(), 0);
        for ((first, &start), &end) in
            self.starts.write(bins).iter_mut().zip(starts).zip(&starts[1..])
        {
            (*first, largest) = (places.start as u32 + start, largest.max(end - start));
        }
        if entries.is_empty() {
            return;
        }
        if largest > SMALL_BIN {
            sort_large_bins(order, starts, &rank);
        }
        if largest > 1 {
            sort_nearly_sorted(order, rank);
        }
        let (mut messages, mut senders) =
            (self.messages.write(places.clone()), self.senders.write(places.clone()));
        for ((message, sender), &index) in messages.iter_mut().zip(&mut *senders).zip(&*order) {
            let letter = &entries[index as usize];
            *message = letter.message;
            *sender = letter.sender;
        }
        if let Some(topology) = self.topology.as_ref().filter(|_| self.table.folded) {
            topology.fill_keys(&messages, &senders, &mut self.keys.write(places.clone()));
        }
        let grid = self.grid.clone();
        for axis in (0..M::DIMENSIONS).take(grid.dimensions) {
            let (mut rounded, mut all_at_home) = (self.axes[axis].write(places.clone()), true);
            let extent = grid.axes[axis].start..grid.axes[axis].end;
            for (rounded, place) in
                rounded.iter_mut().zip(messages.iter().map(|message| message.position()[axis]))
            {
                (*rounded, all_at_home) =
                    (place as f32, all_at_home & (place >= extent.start) & (place < extent.end));
            }
            if grid.wrapped && !all_at_home {
                for (rounded, message) in rounded.iter_mut().zip(&*messages) {
                    *rounded = grid.home_along(axis, message.position()[axis]) as f32;
                }
            }
        }
    }
}

struct Placing<'p, M> {
    grid: &'p Grid,
    letters: &'p mut [Letter<M>],
    lost: &'p mut Option<usize>,
}

impl<M: Message> Vectorised for Placing<'_, M> {
    #[inline(always)]
    fn run(self, _: impl Sieve) {
        *self.lost = if const { M::DIMENSIONS == 2 } {
            place::<M, 2>(self.grid, self.letters)
        } else {
            place::<M, 3>(self.grid, self.letters)
        };
    }
}

/// Gives each letter the bin of its position. Returns the first whose position is not finite.
#[inline(always)]
fn place<M: Message, const D: usize>(grid: &Grid, letters: &mut [Letter<M>]) -> Option<usize> {
    let (grid, mut all_at_home) = (grid.clone(), true);
    for letter in letters.iter_mut() {
        all_at_home &= grid.holds::<D>(letter.message.position());
        letter.bin = grid.bin_at_home::<D>(letter.message.position());
    }
    if all_at_home {
        return None;
    }
    letters.iter_mut().position(|letter| {
        letter.bin = grid.bin::<D>(letter.message.position());
        !letter.message.position().iter().all(|part| part.is_finite())
    })
}

fn sort_large_bins(order: &mut [u32], starts: &[u32], rank: &dyn Fn(u32) -> u128) {
    let mut keys = Scratch::empty();
    for ends in starts.windows(2).filter(|ends| ends[1] - ends[0] > SMALL_BIN) {
        let bin = &mut order[ends[0] as usize..ends[1] as usize];
        // The bin, which all have alike, makes way for the index.
        keys.clear();
        keys.extend(bin.iter().map(|&index| rank(index) << 32 | u128::from(index)));
        keys.sort_unstable();
        bin.iter_mut().zip(keys.iter()).for_each(|(index, &key)| *index = key as u32);
    }
}

/// A stable insertion sort.
#[inline(always)]
fn sort_nearly_sorted(order: &mut [u32], rank: impl Fn(u32) -> u128) {
    let mut highest = 0;
    for next in 0..order.len() {
        let (index, own) = (order[next], rank(order[next]));
        if own >= highest {
            highest = own;
            continue;
        }
        let mut place = next;
        while place > 0 && own < rank(order[place - 1]) {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = index;
    }
}
