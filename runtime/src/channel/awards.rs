//! What the claimants of one type have been awarded, by row.

use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::ranks::Wire;
use crate::simd::prefetch;
use crate::storage::{OutputVec, Reading};

/// An award is a word with, from the top: the epoch, so that nothing need be cleared; a flag; and
/// the rank. Without the flag all claims on its resource are of one unit, and the rank shares its
/// bits with their number.
const EPOCH_SHIFT: u32 = 43;
const HAS_AMOUNTS: u64 = 1 << 42;
const RIVAL_BITS: u32 = 21;

/// How an agent's [`Claim`](crate::Claim) of the same name fared.
#[derive(Clone, Copy, Debug)]
pub struct Award {
    rank: Option<u32>,
    key: u64,
    /// Its own amount, that of the claims before it, and that of all.
    pub(crate) amounts: [f64; 3],
}

impl Award {
    /// How many claims on its resource come before it; none if it made no claim.
    #[inline(always)]
    pub fn rank(&self) -> Option<u32> {
        self.rank
    }

    /// The resource that it claimed, if any.
    #[inline(always)]
    pub fn key(&self) -> Option<u64> {
        self.rank.map(|_| self.key)
    }

    /// Whether it comes first.
    #[inline(always)]
    pub fn won(&self) -> bool {
        self.fits(1)
    }

    /// Whether it gets a place, if the resource has this many.
    #[inline(always)]
    pub fn fits(&self, capacity: u32) -> bool {
        self.rank.is_some_and(|rank| rank < capacity)
    }

    /// What it gets of `stock` if the claims are served one after another.
    #[inline(always)]
    pub fn in_turn(&self, stock: f64) -> f64 {
        let [own, before, _] = self.amounts;
        (stock - before).clamp(0.0, own)
    }

    /// What it gets of `stock` if all claims are cut by the same factor.
    #[inline(always)]
    pub fn pro_rata(&self, stock: f64) -> f64 {
        let ([own, _, all], stock) = (self.amounts, stock.max(0.0));
        if all <= stock { own } else { own * (stock / all) }
    }

    /// The sum of all amounts that were claimed of its resource.
    #[inline(always)]
    pub fn demand(&self) -> f64 {
        self.amounts[2]
    }
}

#[derive(Default)]
pub(super) struct Awards {
    /// How often the claims have been resolved.
    epoch: AtomicU64,
    /// The word of each, and its key.
    words: OutputVec<[AtomicU64; 2]>,
    amounts: OutputVec<[AtomicU64; 3]>,
}

impl Awards {
    /// Takes back all awards, and makes room for those of these rows.
    pub fn begin(&self, rows: usize) {
        if self.epoch.fetch_add(1, Relaxed) == u64::MAX >> EPOCH_SHIFT {
            self.epoch.store(1, Relaxed);
            self.words.reset();
        }
        self.words.resize(rows);
        self.amounts.resize(rows);
    }

    pub fn lend(&self, rows: Range<usize>) -> LentAwards<'_> {
        LentAwards(self.words.read(rows.clone()), self.amounts.read(rows), self.epoch.load(Relaxed))
    }

    pub fn lend_all(&self) -> LentAwards<'_> {
        LentAwards(self.words.read_all(), self.amounts.read_all(), self.epoch.load(Relaxed))
    }

    /// For readers on a GPU.
    pub fn export(&self) -> Vec<u8> {
        let (awards, mut bytes) = (self.lend_all(), Vec::new());
        for row in 0..awards.0.len() {
            let Award { rank, key, amounts } = awards.all().get(row);
            ((rank.is_some(), rank.unwrap_or(0)), (key, amounts)).put(&mut bytes);
        }
        bytes
    }
}

/// The awards of a chunk of rows.
pub struct LentAwards<'c>(Reading<'c, [AtomicU64; 2]>, Reading<'c, [AtomicU64; 3]>, u64);

#[derive(Clone, Copy)]
pub struct AwardRows<'a>(&'a [[AtomicU64; 2]], &'a [[AtomicU64; 3]], u64);

impl LentAwards<'_> {
    #[inline(always)]
    pub(crate) fn rows(&self, rows: usize) -> AwardRows<'_> {
        AwardRows(&self.0[..rows], &self.1[..rows], self.2)
    }

    #[inline(always)]
    pub(super) fn all(&self) -> AwardRows<'_> {
        self.rows(self.0.len())
    }
}

impl AwardRows<'_> {
    #[inline(always)]
    pub(crate) fn prefetch(self, row: usize) {
        prefetch(self.0, row);
    }

    /// The `amounts` are as in an [`Award`].
    #[inline(always)]
    pub(super) fn set(self, row: usize, key: u64, rank: u32, amounts: [f64; 3]) {
        let (Self(words, stored, epoch), [own, before, all]) = (self, amounts);
        let (mut word, rivals) = (epoch << EPOCH_SHIFT | u64::from(rank), all as u32);
        let are_units = (own == 1.0) & (before == f64::from(rank)) & (all == f64::from(rivals));
        if are_units & (rivals.max(rank) < 1 << RIVAL_BITS) {
            word |= u64::from(rivals) << RIVAL_BITS;
        } else {
            word |= HAS_AMOUNTS;
            stored[row]
                .iter()
                .zip(amounts)
                .for_each(|(it, amount)| it.store(amount.to_bits(), Relaxed));
        }
        words[row][0].store(word, Relaxed);
        words[row][1].store(key, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn get(self, row: usize) -> Award {
        let Self(ranks, amounts, epoch) = self;
        let (word, key) = (ranks[row][0].load(Relaxed), ranks[row][1].load(Relaxed));
        let has_claimed = word >> EPOCH_SHIFT == epoch;
        if has_claimed & (word & HAS_AMOUNTS != 0) {
            std::hint::cold_path();
            let [own, before, all] = &amounts[row];
            let read = |amount: &AtomicU64| f64::from_bits(amount.load(Relaxed));
            return Award {
                rank: Some(word as u32),
                key,
                amounts: [read(own), read(before), read(all)],
            };
        }
        // Without a branch, as who has claimed cannot be foreseen.
        let (word, key) = select_unpredictable(has_claimed, (word, key), (0, 0));
        let (rank, rivals) =
            (word as u32 % (1 << RIVAL_BITS), (word >> RIVAL_BITS) as u32 % (1 << RIVAL_BITS));
        Award {
            rank: has_claimed.then_some(rank),
            key,
            amounts: [has_claimed.into(), rank.into(), rivals.into()],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_award_comes_back_whole_and_is_gone_in_every_later_epoch() {
        let (awards, most) = (Awards::default(), (1 << RIVAL_BITS) - 1);
        let cases = [(0, 1), (most - 1, most), (most, most + 1), (u32::MAX - 1, u32::MAX)];
        awards.begin(cases.len());
        for (row, (rank, rivals)) in cases.into_iter().enumerate() {
            let (lent, amounts) = (awards.lend_all(), [1.0, rank.into(), rivals.into()]);
            lent.all().set(row, 7, rank, amounts);
            let award = lent.all().get(row);
            assert_eq!((award.rank(), award.key(), award.amounts), (Some(rank), Some(7), amounts));
        }
        awards.epoch.store((u64::MAX >> EPOCH_SHIFT) - 1, Relaxed);
        for _ in 0..3 {
            awards.begin(cases.len());
            assert_eq!(awards.lend_all().all().get(0).rank(), None);
        }
    }
}
