//! Brings a board the messages of other ranks that its readers can see.
//!
//! A rank sends each message whose key has another owner there, and asks there for the keys that
//! its readers see. Each owner then answers with what it holds, but for the asker's own messages.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::{Board, Letter, Sender};
use crate::Message;
use crate::channel::{Exchange, Syncing, Turn};
use crate::locking::lock;
use crate::ranks::{KeyRanges, OwnerMap, SendBuffers, Wire, key_of_real, real_of_key};

/// A letter with its place among those that were staged with it.
///
/// Two of a sender's letters in one cell may take different ways. This restores their order.
type Travelling<M> = (u32, (Sender, M));

/// A board whose letters are the bytes of [`Travelling`] ones. The exchange is thus compiled once,
/// and not for each type of message.
pub(super) trait Exchanged: Sync {
    fn letter_bytes(&self) -> usize;
    /// Whether every reader sees every message.
    fn is_broadcast(&self) -> bool;
    /// Keeps this rank's own letters for a later sync, or brings them back for it.
    fn remember(&self, turn: Turn);
    /// The buckets that can have a key from the first to the last.
    fn buckets_between(&self, keys: [u64; 2]) -> Range<usize>;
    /// Visits the letters of a bucket that have one of `keys`.
    fn each_in(&self, bucket: usize, keys: &KeyRanges, visit: &mut dyn FnMut(u64, &[u8]));
    fn key_of(&self, letter: &[u8]) -> u64;
    /// Stages the letters of other ranks.
    fn take_in(&self, letters: &[&[u8]]);
}

impl Wire for Sender {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.id, self.agent).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self { id: Wire::take(bytes), agent: Wire::take(bytes) }
    }
}

pub(super) fn exchange<'s>(board: &'s dyn Exchanged, syncing: Syncing<'s>) -> Exchange<'s> {
    Box::pin(send_and_receive(board, syncing))
}

async fn send_and_receive(board: &dyn Exchanged, syncing: Syncing<'_>) {
    let Syncing { link, owners, wanted, turn } = syncing;
    board.remember(turn);
    let (guests, answers) = if board.is_broadcast() {
        let mut all = Vec::new();
        each_staged(board, &KeyRanges::all(), &mut |_, letter| all.extend_from_slice(letter));
        let others = (0..link.team.ranks()).filter(|&to| to != owners.rank && !all.is_empty());
        let copies = others.map(|to| (to, all.clone())).collect();
        drop(all);
        (Vec::new(), link.exchange(copies).await)
    } else {
        let (buffers, asked) = requests(board, owners, &wanted);
        let (guests, answers) = answers(board, owners, link.exchange(buffers).await);
        (guests, link.reply(answers, asked).await)
    };
    let buffers = guests.iter().map(|(_, letters)| letters).chain(answers.values());
    let mut arrived: Vec<&[u8]> =
        buffers.flat_map(|letters| letters.chunks(board.letter_bytes())).collect();
    arrived.sort_by_key(|&(mut letter)| u32::take(&mut letter));
    board.take_in(&arrived);
}

/// For each owner its ranges of keys and then its letters; and the owners that will answer.
fn requests(
    board: &dyn Exchanged,
    owners: &OwnerMap,
    wanted: &KeyRanges,
) -> (SendBuffers, Vec<usize>) {
    let mut ranges: BTreeMap<usize, Vec<[u64; 2]>> = BTreeMap::new();
    for &range in &wanted.0 {
        owners
            .of_range(range)
            .filter(|&owner| owner != owners.rank)
            .for_each(|owner| ranges.entry(owner).or_default().push(range));
    }
    let mut buffers: SendBuffers =
        ranges.iter().map(|(&owner, ranges)| (owner, ranges.to_bytes())).collect();
    each_staged(board, &owners.foreign(), &mut |key, letter| {
        if owners.of(key) != owners.rank {
            let no_ranges = || Vec::<[u64; 2]>::new().to_bytes();
            buffers.entry(owners.of(key)).or_insert_with(no_ranges).extend_from_slice(letter);
        }
    });
    (buffers, ranges.into_keys().collect())
}

/// The letters that have come home from each rank, and what each has asked for.
fn answers(
    board: &dyn Exchanged,
    owners: &OwnerMap,
    requests: SendBuffers,
) -> (Vec<(usize, Vec<u8>)>, SendBuffers) {
    let (mut guests, mut wishes) = (Vec::new(), Vec::new());
    for (from, mut buffer) in requests {
        let mut rest = &buffer[..];
        let wanted = KeyRanges(Wire::take(&mut rest));
        wishes.extend((!wanted.0.is_empty()).then_some((from, wanted, Vec::new())));
        buffer.drain(..buffer.len() - rest.len());
        guests.push((from, buffer));
    }
    let any: KeyRanges =
        wishes.iter().flat_map(|(_, wanted, _)| wanted.0.iter().copied()).collect();
    let mut offer = |from: usize, key: u64, letter: &[u8]| {
        let takers =
            wishes.iter_mut().filter(|(asker, wanted, _)| *asker != from && wanted.contains(key));
        takers.for_each(|(_, _, answer)| answer.extend_from_slice(letter));
    };
    each_staged(board, &any, &mut |key, letter| {
        if owners.of(key) == owners.rank {
            offer(owners.rank, key, letter);
        }
    });
    for (from, letters) in &guests {
        let letters = letters.chunks(board.letter_bytes());
        letters.for_each(|letter| offer(*from, board.key_of(letter), letter));
    }
    (guests, wishes.into_iter().map(|(asker, _, answer)| (asker, answer)).collect())
}

/// Visits the staged letters that have one of `keys`, and looks only at buckets that can.
fn each_staged(board: &dyn Exchanged, keys: &KeyRanges, visit: &mut dyn FnMut(u64, &[u8])) {
    let mut spans: Vec<_> = keys.0.iter().map(|&range| board.buckets_between(range)).collect();
    spans.dedup();
    for bucket in spans.into_iter().flatten().collect::<BTreeSet<_>>() {
        board.each_in(bucket, keys, visit);
    }
}

impl<M: Message> Board<M> {
    #[inline]
    fn key(&self, message: &M, sender: Sender) -> u64 {
        match (&self.topology, self.grid.dimensions.checked_sub(1)) {
            (_, Some(axis)) => key_of_real(self.grid.home_along(axis, message.position()[axis])),
            (Some(topology), _) => topology.key_of(message, sender.id),
            (None, None) => 0,
        }
    }
}

impl<M: Message> Exchanged for Board<M> {
    fn letter_bytes(&self) -> usize {
        (0_u32, (Sender::default(), M::BLANK)).to_bytes().len()
    }

    fn is_broadcast(&self) -> bool {
        self.topology.is_none() && self.grid.dimensions == 0
    }

    fn remember(&self, turn: Turn) {
        let mut kept = lock(&self.kept);
        match turn {
            Turn::Only => {}
            Turn::First => {
                kept.clear();
                for bucket in 0..self.staged.len() {
                    self.staged.with_entries(bucket, |letters| kept.extend_from_slice(letters));
                }
            }
            Turn::Again => self.staged.stage(&kept),
        }
    }

    fn buckets_between(&self, [first, last]: [u64; 2]) -> Range<usize> {
        let bins = self.table.bins;
        self.staged.buckets_of(match &self.topology {
            Some(_) if !self.table.folded => {
                first.min(bins as u64) as usize..last.saturating_add(1).min(bins as u64) as usize
            }
            None if !self.grid.is_folded() => {
                self.grid.bins_between(real_of_key(first), real_of_key(last))
            }
            _ => 0..bins,
        })
    }

    fn each_in(&self, bucket: usize, keys: &KeyRanges, visit: &mut dyn FnMut(u64, &[u8])) {
        let mut bytes = Vec::new();
        self.staged.with_entries(bucket, |letters| {
            for (order, letter) in letters.iter().enumerate() {
                let key = self.key(&letter.message, letter.sender);
                if keys.contains(key) {
                    bytes.clear();
                    (order as u32, (letter.sender, letter.message)).put(&mut bytes);
                    visit(key, &bytes);
                }
            }
        });
    }

    fn key_of(&self, mut letter: &[u8]) -> u64 {
        let (_, (sender, message)) = Travelling::<M>::take(&mut letter);
        self.key(&message, sender)
    }

    fn take_in(&self, arrived: &[&[u8]]) {
        let mut letters = Vec::with_capacity(arrived.len());
        for &(mut letter) in arrived {
            let (_, (sender, message)) = Travelling::<M>::take(&mut letter);
            letters.push(Letter::new(message, sender));
        }
        let is_placed = self.stage(&mut letters).is_ok();
        assert!(is_placed, "a message from another rank has no place on this one");
    }
}
