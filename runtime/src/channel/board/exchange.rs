//! Brings a board the messages of other ranks that its readers can see.
//!
//! A rank sends each message whose key has another owner there, and asks there for the keys that
//! its readers see. Each owner then answers with what it holds, but for the asker's own messages.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::staging::Staged;
use super::{Board, Head};
use crate::channel::{Sender, Syncing, Turn};
use crate::locking::lock;
use crate::ranks::{KeyRanges, OwnerMap, SendBuffers, Wire, key_of_real, real_of_key};
use crate::storage::{Records, Stale};

/// A message travels behind its sender, and that behind its place among those that were staged
/// with it. Two of a sender's messages in one cell may take different ways, and the place restores
/// their order.
type Place = u32;

impl Board {
    pub(super) async fn exchange(&self, Syncing { link, owners, wanted, turn }: Syncing<'_>) {
        self.remember(turn);
        let (guests, answers) = if self.topology.is_none() && self.grid.dimensions == 0 {
            let mut all = Vec::new();
            self.each_staged(&KeyRanges::all(), &mut |_, entry| all.extend_from_slice(entry));
            let others = (0..link.team.ranks()).filter(|&to| to != owners.rank && !all.is_empty());
            let copies = others.map(|to| (to, all.clone())).collect();
            drop(all);
            (Vec::new(), link.exchange(copies).await)
        } else {
            let (buffers, asked) = self.requests(owners, &wanted);
            let (guests, answers) = self.answers(owners, link.exchange(buffers).await);
            (guests, link.reply(answers, asked).await)
        };
        let buffers = guests.iter().map(|(_, entries)| entries).chain(answers.values());
        let mut arrived: Vec<&[u8]> = buffers.flat_map(|buffer| self.entries(buffer)).collect();
        arrived.sort_by_key(|&(mut entry)| Place::take(&mut entry));
        let mut all = self.unpack(arrived.into_iter());
        let is_placed = self.stage(&mut all.heads, all.messages.records(), None).is_ok();
        assert!(is_placed, "a message from another rank has no place on this one");
    }

    /// Keeps this rank's own messages for a later sync, or brings them back for it.
    fn remember(&self, turn: Turn) {
        let Staged { heads, messages } = &mut *lock(&self.kept);
        match turn {
            Turn::Only => {}
            Turn::First => {
                heads.clear();
                messages.clear();
                for bucket in 0..self.staged.len() {
                    self.staged.look_into(bucket, |own, buffer| {
                        heads.extend_from_slice(own);
                        messages.extend(buffer);
                    });
                }
            }
            Turn::Again => self.staged.stage_with(heads, messages.records()),
        }
    }

    fn entries<'b>(&self, buffer: &'b [u8]) -> impl Iterator<Item = &'b [u8]> + use<'b> {
        buffer.chunks(size_of::<Place>() + size_of::<Sender>() + self.format.layout.packed_size())
    }

    fn unpack<'b>(&self, entries: impl Iterator<Item = &'b [u8]>) -> Staged {
        let mut all = Staged::new(&self.format);
        entries.for_each(|entry| all.take(&mut &entry[size_of::<Place>()..]));
        all
    }

    /// For each owner its ranges of keys and then its messages; and the owners that will answer.
    fn requests(&self, owners: &OwnerMap, wanted: &KeyRanges) -> (SendBuffers, Vec<usize>) {
        let mut ranges: BTreeMap<usize, Vec<[u64; 2]>> = BTreeMap::new();
        for &range in &wanted.0 {
            let others = owners.of_range(range).filter(|&owner| owner != owners.rank);
            others.for_each(|owner| ranges.entry(owner).or_default().push(range));
        }
        let mut buffers: SendBuffers =
            ranges.iter().map(|(&owner, ranges)| (owner, ranges.to_bytes())).collect();
        self.each_staged(&owners.foreign(), &mut |key, entry| {
            if owners.of(key) != owners.rank {
                let no_ranges = || Vec::<[u64; 2]>::new().to_bytes();
                buffers.entry(owners.of(key)).or_insert_with(no_ranges).extend_from_slice(entry);
            }
        });
        (buffers, ranges.into_keys().collect())
    }

    /// The messages that each rank has sent to this one as their owner, and what each has asked for.
    fn answers(
        &self,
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
        let mut offer = |from: usize, key: u64, entry: &[u8]| {
            let takers = wishes
                .iter_mut()
                .filter(|(asker, wanted, _)| *asker != from && wanted.contains(key));
            takers.for_each(|(_, _, answer)| answer.extend_from_slice(entry));
        };
        self.each_staged(&any, &mut |key, entry| {
            if owners.of(key) == owners.rank {
                offer(owners.rank, key, entry);
            }
        });
        for (from, buffer) in &guests {
            let all = self.unpack(self.entries(buffer));
            let keys = self.owned_by(&all.heads, all.messages.records());
            keys.iter().zip(self.entries(buffer)).for_each(|(&key, it)| offer(*from, key, it));
        }
        (guests, wishes.into_iter().map(|(asker, _, answer)| (asker, answer)).collect())
    }

    /// For each message, the key that decides its owner.
    fn owned_by(&self, heads: &[Head], messages: Records<'_>) -> Stale<u64> {
        match (&self.topology, self.grid.dimensions.checked_sub(1)) {
            (_, Some(axis)) => {
                let places = messages.numbers(self.format.axes[axis]);
                let key = |index| key_of_real(self.grid.home_along(axis, places.get(index)));
                Stale::from_fn(heads.len(), key)
            }
            (Some(topology), _) => topology.keys(heads, messages).0,
            (None, None) => Stale::from_fn(heads.len(), |_| 0),
        }
    }

    /// Visits the staged messages that have one of `keys`, and looks only at buckets that can.
    fn each_staged(&self, keys: &KeyRanges, visit: &mut dyn FnMut(u64, &[u8])) {
        let mut spans: Vec<_> = keys.0.iter().map(|&range| self.buckets_between(range)).collect();
        spans.dedup();
        let mut entry = Vec::new();
        for bucket in spans.into_iter().flatten().collect::<BTreeSet<_>>() {
            self.staged.look_into(bucket, |heads, messages| {
                let all = self.owned_by(heads, messages);
                for (index, &key) in all.iter().enumerate().filter(|(_, key)| keys.contains(**key))
                {
                    entry.clear();
                    (index as Place, heads[index].sender).put(&mut entry);
                    messages.put(index, &mut entry);
                    visit(key, &entry);
                }
            });
        }
    }

    /// The buckets that can have a key from the first to the last.
    fn buckets_between(&self, [first, last]: [u64; 2]) -> Range<usize> {
        let bins = self.table.bins;
        self.staged.buckets_of(match &self.topology {
            Some(_) if !self.table.folded => {
                first.min(bins as u64) as usize..last.saturating_add(1).min(bins as u64) as usize
            }
            None if self.grid.dimensions > 0 && !self.grid.is_folded() => {
                self.grid.bins_between(real_of_key(first), real_of_key(last))
            }
            _ => 0..bins,
        })
    }
}
