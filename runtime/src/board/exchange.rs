//! Brings a board the messages of other ranks that its readers can see.
//!
//! A rank sends each message whose key has another home there, and asks there for the keys that
//! its readers see. Each home then answers with what it holds, but for the asker's own messages.

use std::collections::{BTreeMap, BTreeSet};

use super::{Board, Letter, Sender};
use crate::Message;
use crate::channel::{Syncing, Turn};
use crate::locking::lock;
use crate::ranks::{Homes, KeyRanges, Parcels, Wire, items, key_of_real, real_of_key};

/// A letter with its place among those that were staged with it.
///
/// Two of a sender's letters in one cell may take different ways. This restores their order.
type Travelling<M> = (u32, (Sender, M));

impl Wire for Sender {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.id, self.agent).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self { id: Wire::take(bytes), agent: Wire::take(bytes) }
    }
}

impl<M: Message> Board<M> {
    pub(super) async fn exchange(&self, Syncing { link, homes, wanted, turn }: Syncing<'_>) {
        self.remember(turn);
        let mut arrived: Vec<Travelling<M>> = Vec::new();
        if self.topology.is_none() && self.grid.dimensions == 0 {
            let mut all = Vec::new();
            self.each_staged(&KeyRanges::all(), |_, letter| letter.put(&mut all));
            let others = (0..link.team.ranks()).filter(|&to| to != homes.rank && !all.is_empty());
            let copies = others.map(|to| (to, all.clone())).collect();
            drop(all);
            let parcels = link.exchange(copies).await;
            parcels.values().for_each(|parcel| arrived.extend(items::<Travelling<M>>(parcel)));
        } else {
            let (parcels, asked) = self.requests(homes, &wanted);
            let (guests, answers) = self.answers(homes, link.exchange(parcels).await);
            arrived.extend(guests);
            link.reply(answers, asked)
                .await
                .values()
                .for_each(|parcel| arrived.extend(items::<Travelling<M>>(parcel)));
        }
        arrived.sort_by_key(|(order, _)| *order);
        let mut letters: Vec<_> = arrived
            .into_iter()
            .map(|(_, (sender, message))| Letter::new(message, sender))
            .collect();
        assert!(
            self.stage(&mut letters).is_ok(),
            "a message from another rank has no place on this one"
        );
    }

    /// Keeps this rank's own letters for a later sync, or brings them back for it.
    fn remember(&self, turn: Turn) {
        let mut kept = lock(&self.kept);
        match turn {
            Turn::Only => {}
            Turn::First => {
                kept.clear();
                (0..self.staged.len()).for_each(|bucket| {
                    self.staged.with_entries(bucket, |letters| kept.extend_from_slice(letters))
                });
            }
            Turn::Again => self.staged.stage(&kept),
        }
    }

    /// For each home its ranges of keys and then its letters; and the homes that will answer.
    fn requests(&self, homes: &Homes, wanted: &KeyRanges) -> (Parcels, Vec<usize>) {
        let mut ranges: BTreeMap<usize, Vec<[u64; 2]>> = BTreeMap::new();
        for &range in &wanted.0 {
            homes
                .of_range(range)
                .filter(|&home| home != homes.rank)
                .for_each(|home| ranges.entry(home).or_default().push(range));
        }
        let mut parcels: Parcels =
            ranges.iter().map(|(&home, ranges)| (home, ranges.to_bytes())).collect();
        self.each_staged(&homes.foreign(), |key, letter| {
            if homes.of(key) != homes.rank {
                letter.put(
                    parcels
                        .entry(homes.of(key))
                        .or_insert_with(|| Vec::<[u64; 2]>::new().to_bytes()),
                );
            }
        });
        (parcels, ranges.into_keys().collect())
    }

    /// The letters that have come home, and what each rank has asked for.
    fn answers(&self, homes: &Homes, requests: Parcels) -> (Vec<Travelling<M>>, Parcels) {
        let (mut guests, mut wishes) = (Vec::new(), Vec::new());
        for (&from, parcel) in &requests {
            let mut rest = &parcel[..];
            let wanted = KeyRanges(Wire::take(&mut rest));
            wishes.extend((!wanted.0.is_empty()).then_some((from, wanted, Vec::new())));
            guests.extend(items::<Travelling<M>>(rest).map(|letter| (from, letter)));
        }
        let any: KeyRanges =
            wishes.iter().flat_map(|(_, wanted, _)| wanted.0.iter().copied()).collect();
        let mut offer = |from: usize, key: u64, letter: &Travelling<M>| {
            let takers = wishes
                .iter_mut()
                .filter(|(asker, wanted, _)| *asker != from && wanted.contains(key));
            takers.for_each(|(_, _, answer)| letter.put(answer));
        };
        self.each_staged(&any, |key, letter| {
            if homes.of(key) == homes.rank {
                offer(homes.rank, key, &letter);
            }
        });
        guests.iter().for_each(|(from, letter @ (_, (sender, message)))| {
            offer(*from, self.key(message, *sender), letter)
        });
        (
            guests.into_iter().map(|(_, letter)| letter).collect(),
            wishes.into_iter().map(|(asker, _, answer)| (asker, answer)).collect(),
        )
    }

    #[inline]
    fn key(&self, message: &M, sender: Sender) -> u64 {
        match (&self.topology, self.grid.dimensions.checked_sub(1)) {
            (_, Some(axis)) => key_of_real(self.grid.home_along(axis, message.position()[axis])),
            (Some(topology), _) => topology.key_of(message, sender.id),
            (None, None) => 0,
        }
    }

    /// Visits the staged letters that have one of `keys`, and looks only at buckets that can.
    fn each_staged(&self, keys: &KeyRanges, mut visit: impl FnMut(u64, Travelling<M>)) {
        let bins = |&[first, last]: &[u64; 2]| match &self.topology {
            Some(_) if !self.table.folded => {
                first.min(self.table.bins as u64) as usize
                    ..last.saturating_add(1).min(self.table.bins as u64) as usize
            }
            None if !self.grid.is_folded() => {
                self.grid.bins_between(real_of_key(first), real_of_key(last))
            }
            _ => 0..self.table.bins,
        };
        let mut spans: Vec<_> =
            keys.0.iter().map(bins).map(|bins| self.staged.buckets_of(bins)).collect();
        spans.dedup();
        for bucket in spans.into_iter().flatten().collect::<BTreeSet<_>>() {
            self.staged.with_entries(bucket, |letters| {
                for (order, letter) in (0..).zip(&*letters) {
                    let key = self.key(&letter.message, letter.sender);
                    if keys.contains(key) {
                        visit(key, (order, (letter.sender, letter.message)));
                    }
                }
            });
        }
    }
}
