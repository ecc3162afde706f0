//! Which rank owns a key. A key stands for a place in a space, a cell, an id or a resource.
//!
//! What has a key goes to its owner, and whoever needs it asks there. Any choice of owners gives the
//! same result; a good one has agents on the rank of what they read.

use std::ops::Range;

/// A key that is ordered as the float is.
#[inline]
pub(crate) fn key_of_real(real: f64) -> u64 {
    let bits = real.to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// The finite float that is nearest to what a key stands for.
pub(crate) fn real_of_key(key: u64) -> f64 {
    let key = key.clamp(key_of_real(f64::MIN), key_of_real(f64::MAX));
    f64::from_bits(key ^ ((!key as i64 >> 63) as u64 | 1 << 63))
}

/// Lays keys along the line that is cut among the ranks. Most lie from 0 to 1 on it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Scale {
    /// The keys of the floats on an axis.
    Real { start: f64, length: f64 },
    /// Whole numbers, which are cut only at multiples of `grain`. Those from `count` on start again.
    Whole { count: u64, grain: u64 },
}

impl Scale {
    pub fn place(self, key: u64) -> f64 {
        match self {
            Self::Real { start, length } => (real_of_key(key) - start) / length,
            Self::Whole { count, .. } => (key % count) as f64 / count as f64,
        }
    }

    fn key(self, place: f64) -> u64 {
        match self {
            Self::Real { start, length } => key_of_real(start + place * length),
            Self::Whole { count, grain } => {
                ((place * (count / grain) as f64).round() as u64).saturating_mul(grain).min(count)
            }
        }
    }
}

/// The owner of every key of one scale.
#[derive(Clone, Debug)]
pub(crate) struct OwnerMap {
    pub scale: Scale,
    /// The first key of each rank but rank 0.
    cuts: Vec<u64>,
    pub rank: usize,
    /// The keys of this rank, without those that start again.
    pub own: Range<u64>,
}

impl OwnerMap {
    pub fn new(scale: Scale, cuts: &[f64], rank: usize) -> Self {
        let cuts: Vec<u64> = cuts.iter().map(|&cut| scale.key(cut)).collect();
        let mut owners = Self { scale, cuts, rank, own: 0..0 };
        owners.own = owners.keys_of(rank);
        owners
    }

    pub fn keys_of(&self, rank: usize) -> Range<u64> {
        let end = if let Scale::Whole { count, .. } = self.scale { count } else { u64::MAX };
        rank.checked_sub(1).map_or(0, |before| self.cuts[before])
            ..self.cuts.get(rank).copied().unwrap_or(end)
    }

    #[inline]
    pub fn of(&self, key: u64) -> usize {
        if self.own.contains(&key) {
            return self.rank;
        }
        let key = if let Scale::Whole { count, .. } = self.scale { key % count } else { key };
        self.cuts.partition_point(|&cut| cut <= key)
    }

    /// The ranks that may own a key from `first` to `last`.
    pub fn of_range(&self, [first, last]: [u64; 2]) -> impl Iterator<Item = usize> + use<> {
        let (low, high, ranks) = (self.of(first), self.of(last), self.cuts.len() + 1);
        let spans = match self.scale {
            Scale::Whole { count, .. } if first / count != last / count => {
                if last - first >= count || high >= low {
                    [0..ranks, 0..0]
                } else {
                    [0..high + 1, low..ranks]
                }
            }
            _ => [low..high + 1, 0..0],
        };
        spans.into_iter().flatten()
    }

    /// All keys that may be another rank's.
    pub fn foreign(&self) -> KeyRanges {
        let below = self.own.start.checked_sub(1).map(|last| [0, last]);
        below
            .into_iter()
            .chain((self.own.end < u64::MAX).then_some([self.own.end, u64::MAX]))
            .collect()
    }
}

/// A set of keys, as the first and last of ranges that rise and do not touch.
#[derive(Clone, Debug, Default)]
pub(crate) struct KeyRanges(pub Vec<[u64; 2]>);

impl KeyRanges {
    pub fn all() -> Self {
        Self(vec![[0, u64::MAX]])
    }

    #[inline]
    pub fn contains(&self, key: u64) -> bool {
        self.0
            .get(self.0.partition_point(|[_, last]| *last < key))
            .is_some_and(|[first, _]| *first <= key)
    }
}

impl FromIterator<[u64; 2]> for KeyRanges {
    fn from_iter<I: IntoIterator<Item = [u64; 2]>>(ranges: I) -> Self {
        let mut ranges: Vec<[u64; 2]> = ranges.into_iter().collect();
        ranges.sort_unstable();
        ranges.dedup_by(|[first, last], kept| {
            let touches = *first <= kept[1].saturating_add(1);
            kept[1] = kept[1].max(if touches { *last } else { 0 });
            touches
        });
        Self(ranges)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn keys_are_ordered_as_their_floats(low: f64, high: f64) {
            prop_assert_eq!(key_of_real(low).cmp(&key_of_real(high)), low.total_cmp(&high));
            prop_assert_eq!(real_of_key(key_of_real(low)).to_bits(), low.to_bits());
        }

        #[test]
        fn a_range_goes_to_the_owner_of_each_of_its_keys(count in 1..30_u64, mut cuts in prop::collection::vec(-0.2..1.2_f64, 1..5), first in 0..90_u64, length in 0..40_u64) {
            cuts.sort_by(f64::total_cmp);
            let owners = OwnerMap::new(Scale::Whole { count, grain: 1 }, &cuts, 1);
            let asked: Vec<usize> = owners.of_range([first, first + length]).collect();
            prop_assert!(asked.is_sorted_by(|a, b| a < b));
            prop_assert!((first..=first + length).all(|key| asked.contains(&owners.of(key)) && owners.keys_of(owners.of(key)).contains(&(key % count))));
        }
    }
}
