//! Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

use std::f64::consts::TAU;
use std::hint::select_unpredictable;
use std::ops::Range;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::panics::fail;

#[inline(always)]
fn philox(mut counter: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..10 {
        let first = u64::from(counter[0]) * 0xd251_1f53;
        let second = u64::from(counter[2]) * 0xcd9e_8d57;
        counter = [
            (second >> 32) as u32 ^ counter[1] ^ key[0],
            second as u32,
            (first >> 32) as u32 ^ counter[3] ^ key[1],
            first as u32,
        ];
        key = [key[0].wrapping_add(0x9e37_79b9), key[1].wrapping_add(0xbb67_ae85)];
    }
    counter
}

/// The finaliser of SplitMix64 (Steele, Lea and Flood, 2014). It keeps 0.
#[inline(always)]
fn scramble(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

/// The random numbers of one function in one step, for all agents.
#[derive(Clone, Copy, Debug)]
pub struct Stream {
    key: [u32; 2],
    step: u32,
}

impl Stream {
    /// `name` tells the function from all others of its model.
    pub fn new(seed: u64, name: &str, step: u64) -> Self {
        let key = xxh3_64_with_seed(name.as_bytes(), seed).wrapping_add(step >> 32);
        Self { key: [key as u32, (key >> 32) as u32], step: step as u32 }
    }

    /// Other numbers for each round of a loop after the first.
    pub(crate) fn in_round(self, round: u64) -> Self {
        let turn = scramble(round - 1);
        Self { key: [self.key[0] ^ turn as u32, self.key[1] ^ (turn >> 32) as u32], ..self }
    }

    /// Its key and its step.
    pub(crate) fn words(self) -> [u32; 3] {
        [self.key[0], self.key[1], self.step]
    }

    /// The numbers of an agent, given its [`first`](Self::first) ones.
    #[inline(always)]
    pub(crate) fn resume(self, id: u64, first: [u64; 2]) -> Random {
        Random { stream: self, id, block: first, draws: 0 }
    }

    /// The numbers of the agent with this id.
    pub fn of_agent(self, id: u64) -> Random {
        self.resume(id, self.first(id))
    }

    /// An agent's first two draws. A loop that gets them for many agents ahead of time vectorises.
    #[inline(always)]
    pub(crate) fn first(self, id: u64) -> [u64; 2] {
        self.block(id, 0)
    }

    #[inline(always)]
    fn block(self, id: u64, number: u32) -> [u64; 2] {
        let words =
            philox([id as u32, (id >> 32) as u32, self.step, number], self.key).map(u64::from);
        [words[0] | words[1] << 32, words[2] | words[3] << 32]
    }
}

/// An agent's own random numbers in one function and step.
///
/// They depend on the seed, the agent's id, the step, the round, the function's name and the number of the
/// draw, and on nothing else.
#[derive(Debug)]
pub struct Random {
    stream: Stream,
    id: u64,
    block: [u64; 2],
    draws: u64,
}

impl Random {
    /// Numbers for use outside a model, which the seed and the name decide.
    pub fn new(seed: u64, name: &str) -> Self {
        Stream::new(seed, name, 0).of_agent(0)
    }

    /// 64 uniform bits.
    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        let draw = self.draws;
        self.draws += 1;
        if draw > 0 && draw.is_multiple_of(2) {
            self.block = self.stream.block(self.id, (draw / 2) as u32);
        }
        self.block[(draw % 2) as usize]
    }

    /// Uniform in [0, 1).
    #[inline(always)]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1_u64 << 53) as f64
    }

    /// Uniform in `range`, without its end.
    #[inline(always)]
    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        let drawn = range.start + self.unit() * (range.end - range.start);
        if drawn == range.end { range.start } else { drawn }
    }

    /// Uniform among the whole numbers from 0 to `limit - 1`. The limit must not be 0.
    #[inline]
    pub fn below(&mut self, limit: u64) -> u64 {
        if limit == 0 {
            fail("it drew a random number below 0".into());
        }
        loop {
            // Lemire's method: the few products that would favour some results are drawn again.
            let product = u128::from(self.bits()) * u128::from(limit);
            if product as u64 >= limit || product as u64 >= limit.wrapping_neg() % limit {
                return (product >> 64) as u64;
            }
        }
    }

    /// True with this probability.
    #[inline(always)]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// Normally distributed.
    #[inline]
    pub fn normal(&mut self, mean: f64, deviation: f64) -> f64 {
        let radius = (-2.0 * libm::log(1.0 - self.unit())).sqrt();
        mean + deviation * radius * libm::cos(TAU * self.unit())
    }

    /// The item with the highest score; among equals, each as likely. It makes one draw.
    #[inline(always)]
    pub fn best<T, S: PartialOrd>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut score: impl FnMut(&T) -> S,
    ) -> Option<T> {
        let (mut items, mut counter) = (items.into_iter(), self.bits());
        let first = items.next()?;
        // Each item gets a lot. Without a branch, the reads of many agents' cells overlap.
        let best = items.fold(
            (score(&first), scramble(counter), first),
            #[inline(always)]
            |best, item| {
                counter = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
                let (own, lot) = (score(&item), scramble(counter));
                let wins = (own > best.0) | (own == best.0) & (lot > best.1);
                (
                    select_unpredictable(wins, own, best.0),
                    select_unpredictable(wins, lot, best.1),
                    select_unpredictable(wins, item, best.2),
                )
            },
        );
        Some(best.2)
    }

    /// One of `items`, each as likely.
    #[inline(always)]
    pub fn choose<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        self.best(items, |_| 0)
    }

    /// Where `index` goes in a random permutation of the numbers below `count`. All agents see the
    /// same permutation in one function and step, so different indices get different numbers.
    pub fn permuted(&self, index: u64, count: u64) -> u64 {
        if index >= count {
            fail(format!(
                "it needs more than {index} different places, but there are only {count}"
            ));
        }
        // A Feistel network permutes all numbers of its width; those that are too large go again.
        let half = (u64::BITS - (count - 1).leading_zeros()).div_ceil(2).max(3);
        let (mask, [key, _], mut number) =
            ((1 << half) - 1, self.stream.block(u64::MAX, u32::MAX), index);
        loop {
            for round in 0..8 {
                let (high, low) = (number >> half, number & mask);
                number = low << half | high ^ scramble(key ^ (round << 32 | low)) & mask;
            }
            if number < count {
                return number;
            }
        }
    }

    /// Puts `items` in an order drawn uniformly from all orders.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::{BTreeMap, HashSet};

    use super::*;

    /// The known answers published with Random123.
    #[test]
    fn philox_gives_its_known_answers() {
        assert_eq!(philox([0; 4], [0; 2]), [0x6627_e8d5, 0xe169_c58d, 0xbc57_ac4c, 0x9b00_dbd8]);
        assert_eq!(philox([!0; 4], [!0; 2]), [0x408f_276d, 0x41c8_3b0e, 0xa20b_c7c6, 0x6d54_51fd]);
        assert_eq!(
            philox(
                [0x243f_6a88, 0x85a3_08d3, 0x1319_8a2e, 0x0370_7344],
                [0xa409_3822, 0x299f_31d0]
            ),
            [0xd16c_fe09, 0x94fd_cceb, 0x5001_e420, 0x2412_6ea1]
        );
    }

    #[test]
    fn each_part_of_the_key_changes_every_draw() {
        let keys = [(1, "f", 1, 1), (2, "f", 1, 1), (1, "g", 1, 1), (1, "f", 2, 1), (1, "f", 1, 2)];
        let high = [(1, "f", 1 << 32 | 1, 1), (1, "f", 1, 1 << 32 | 1)];
        let mut seen = HashSet::new();
        for (seed, name, step, id) in keys.into_iter().chain(high) {
            let mut random = Stream::new(seed, name, step).of_agent(id);
            assert!((0..5).all(|_| seen.insert(random.bits())));
        }
    }

    #[test]
    fn distributions_have_their_moments() {
        let moments = |draw: fn(&mut Random) -> f64| {
            let sample: Vec<f64> =
                (0..100_000).map(|id| draw(&mut Stream::new(1, "f", 1).of_agent(id))).collect();
            let mean = sample.iter().sum::<f64>() / 1e5;
            [mean, sample.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / 1e5]
        };
        for (found, expected) in [
            (moments(|random| random.uniform(-1.0..3.0)), [1.0, 16.0 / 12.0]),
            (moments(|random| random.below(3) as f64), [1.0, 2.0 / 3.0]),
            (moments(|random| random.chance(0.2).into()), [0.2, 0.16]),
            (moments(|random| random.normal(5.0, 0.5)), [5.0, 0.25]),
        ] {
            assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.015), "{found:?}");
        }
    }

    #[test]
    fn the_best_is_any_of_the_equals_as_often() {
        let mut counts = [0; 6];
        for id in 0..9000 {
            let scores = [1, 1, 3, 3, 2, 3];
            counts
                [Stream::new(1, "f", 1).of_agent(id).best(0..6, |&item| scores[item]).unwrap()] +=
                1;
        }
        assert_eq!(counts.map(|count| (count + 150) / 300 * 300), [0, 0, 3000, 3000, 0, 3000]);
    }

    #[test]
    fn a_permutation_has_each_number_once_and_favours_none() {
        let mut first = [0; 5];
        for seed in 0..5000 {
            let (random, count) = (Stream::new(seed, "f", 1).of_agent(seed), 1 + seed % 70);
            assert_eq!(
                (0..count)
                    .map(|index| random.permuted(index, count))
                    .filter(|&to| to < count)
                    .collect::<HashSet<_>>()
                    .len() as u64,
                count
            );
            first[random.permuted(0, 5) as usize] += 1;
        }
        assert!(first.iter().all(|count| (900..1100).contains(count)), "{first:?}");
    }

    #[test]
    fn all_orders_of_a_shuffle_are_as_likely() {
        let mut counts = BTreeMap::new();
        let mut random = Stream::new(1, "f", 1).of_agent(0);
        for _ in 0..6000 {
            let mut items = [0, 1, 2];
            random.shuffle(&mut items);
            *counts.entry(items).or_insert(0) += 1;
        }
        assert!(
            counts.len() == 6 && counts.values().all(|count| (900..1100).contains(count)),
            "{counts:?}"
        );
    }
}
