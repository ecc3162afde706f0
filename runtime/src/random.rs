//! Counter-based random numbers: Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011).

use std::f64::consts::TAU;
use std::hint::select_unpredictable;
use std::ops::Range;
use std::sync::Once;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::panics::fail;
use crate::simd::{Prefilter, Simd, Vectorised};

/// How many blocks a long shuffle draws at once.
const BLOCKS_AHEAD: usize = 64;
/// How many agents draw side by side, and how many of those that lie apart are brought together.
const LANES: usize = 16;
const BATCH: usize = 4 * LANES;

const ROUNDS: usize = 10;
const MULTIPLIERS: [u64; 2] = [0xd251_1f53, 0xcd9e_8d57];
const WORD: u64 = u32::MAX as u64;

#[inline(always)]
fn next_key(key: [u32; 2]) -> [u32; 2] {
    [key[0].wrapping_add(0x9e37_79b9), key[1].wrapping_add(0xbb67_ae85)]
}

#[inline(always)]
fn philox(mut counter: [u32; 4], mut key: [u32; 2]) -> [u32; 4] {
    for _ in 0..ROUNDS {
        let first = u64::from(counter[0]) * MULTIPLIERS[0];
        let second = u64::from(counter[2]) * MULTIPLIERS[1];
        counter = [
            (second >> 32) as u32 ^ counter[1] ^ key[0],
            second as u32,
            (first >> 32) as u32 ^ counter[3] ^ key[1],
            first as u32,
        ];
        key = next_key(key);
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
    simd: Simd,
}

impl Stream {
    /// `name` tells the function from all others of its model.
    pub fn new(seed: u64, name: &str, step: u64) -> Self {
        let key = xxh3_64_with_seed(name.as_bytes(), seed).wrapping_add(step >> 32);
        Self { key: [key as u32, (key >> 32) as u32], step: step as u32, simd: Simd::BASELINE }
    }

    pub(crate) fn using(self, simd: Simd) -> Self {
        Self { simd, ..self }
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

    /// The first two draws of the `active` rows, and perhaps of others.
    pub(crate) fn first_of_all(self, ids: &[u64], active: &[Range<usize>], draws: [&mut [u64]; 2]) {
        let (Some(lowest), Some(highest)) = (active.first(), active.last()) else { return };
        let (span, count) =
            (lowest.start..highest.end, active.iter().map(Range::len).sum::<usize>());
        if 2 * count > span.len() {
            return self.first_of_each(&ids[span.clone()], draws.map(|all| &mut all[span.clone()]));
        }
        let (mut rows, [first, second]) = (active.iter().cloned().flatten(), draws);
        let (mut own, mut places, mut drawn) = ([0; BATCH], [0; BATCH], [[0; BATCH]; 2]);
        for count in (0..count).step_by(BATCH).map(|done| BATCH.min(count - done)) {
            for ((id, place), row) in own.iter_mut().zip(&mut places).zip(&mut rows) {
                (*id, *place) = (ids[row], row);
            }
            self.first_of_each(&own[..count], drawn.each_mut().map(|all| &mut all[..count]));
            for (at, &row) in places[..count].iter().enumerate() {
                (first[row], second[row]) = (drawn[0][at], drawn[1][at]);
            }
        }
    }

    /// The first two draws of each of `ids`.
    pub(crate) fn first_of_each(self, ids: &[u64], draws: [&mut [u64]; 2]) {
        self.simd.dispatch_widest(FirstDraws { stream: self, ids, draws });
    }

    /// The same in a form that vectorises well: each word is the lower half of a lane of 64 bits,
    /// where a vector multiplies it.
    #[inline(always)]
    fn first_in_lanes(self, ids: &[u64], first: &mut [u64], second: &mut [u64]) {
        for lane in 0..LANES {
            let (mut words, mut key) =
                ([ids[lane], ids[lane] >> 32, self.step.into(), 0], self.key);
            for _ in 0..ROUNDS {
                let [a, b] =
                    [(words[0] & WORD) * MULTIPLIERS[0], (words[2] & WORD) * MULTIPLIERS[1]];
                words = [
                    b >> 32 ^ words[1] ^ u64::from(key[0]),
                    b,
                    a >> 32 ^ words[3] ^ u64::from(key[1]),
                    a,
                ];
                key = next_key(key);
            }
            first[lane] = words[0] & WORD | words[1] << 32;
            second[lane] = words[2] & WORD | words[3] << 32;
        }
    }

    /// An agent's first two draws.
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

struct FirstDraws<'d> {
    stream: Stream,
    ids: &'d [u64],
    draws: [&'d mut [u64]; 2],
}

impl Vectorised for FirstDraws<'_> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { stream, ids, draws: [first, second] } = self;
        let Some(last) = ids.len().checked_sub(LANES) else {
            for ((first, second), &id) in first.iter_mut().zip(second).zip(ids) {
                [*first, *second] = stream.first(id);
            }
            return;
        };
        // The last lanes overlap those before them.
        for start in (0..ids.len()).step_by(LANES).map(|start| start.min(last)) {
            let [first, second] = [&mut first[start..][..LANES], &mut second[start..][..LANES]];
            stream.first_in_lanes(&ids[start..][..LANES], first, second);
        }
    }
}

/// An agent's blocks from that of its next draw on.
struct NextBlocks<'d>(&'d Random, &'d mut [[u64; 2]; BLOCKS_AHEAD]);

impl Vectorised for NextBlocks<'_> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self(&Random { stream, id, draws, .. }, blocks) = self;
        for (ahead, block) in blocks.iter_mut().enumerate() {
            *block = stream.block(id, (draws / 2 + ahead as u64) as u32);
        }
    }
}

/// Lemire's method: the few products that would favour some results are drawn again.
#[inline(always)]
fn fairly_below(limit: u64, bits: u64) -> Option<u64> {
    let product = u128::from(bits) * u128::from(limit);
    (product as u64 >= limit || product as u64 >= limit.wrapping_neg() % limit)
        .then_some((product >> 64) as u64)
}

/// `choose` gives each item a lot, and the results of models depend on that.
const MOST_WALKED: usize = 1000;

#[cold]
fn warn_of_long_walk() {
    static WARNING: Once = Once::new();
    WARNING.call_once(|| {
        tracing::warn!(
            "`random.choose` looks at each of more than {MOST_WALKED} items in every call; \
             `random.pick` goes straight to one, though with other random numbers"
        );
    });
}

/// An agent's own random numbers in one function and step.
///
/// They depend on the seed, the agent's id, the step, the round, the number of the draw, and on
/// the function: its name, its agent type, and which of its uses this is.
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
        // An index would keep the whole of it in memory.
        if draw.is_multiple_of(2) { self.block[0] } else { self.block[1] }
    }

    /// Uniform in [0, 1).
    #[inline(always)]
    pub fn unit(&mut self) -> f64 {
        // The highest 53 bits as a fraction. A conversion from an integer would not vectorise, and a
        // test of the last bit would become a branch that cannot be foreseen.
        let bits = self.bits();
        let last = f64::from_bits(0.5_f64.to_bits() | bits >> 11 & 1) - 0.5;
        f64::from_bits(1_f64.to_bits() | bits >> 12) - 1.0 + last
    }

    /// Uniform in `range`, without its end.
    #[inline(always)]
    pub fn uniform(&mut self, range: Range<f64>) -> f64 {
        let drawn = range.start + self.unit() * (range.end - range.start);
        if drawn == range.end { range.start } else { drawn }
    }

    /// Uniform among the whole numbers from 0 to `limit - 1`. The limit must not be 0.
    #[inline(always)]
    pub fn below(&mut self, limit: u64) -> u64 {
        let bits = self.bits();
        let product = u128::from(bits) * u128::from(limit);
        if product as u64 > limit.wrapping_sub(1) {
            return (product >> 64) as u64;
        }
        let number;
        (*self, number) = Self { ..*self }.below_rarely(limit, bits);
        number
    }

    /// It takes and returns itself, so that the usual case keeps it in registers.
    #[cold]
    fn below_rarely(mut self, limit: u64, mut bits: u64) -> (Self, u64) {
        if limit == 0 {
            fail("it drew a random number below 0".into());
        }
        loop {
            match fairly_below(limit, bits) {
                Some(number) => return (self, number),
                None => bits = self.bits(),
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
    /// No score may be NaN, which wins if it is the first and loses otherwise.
    #[inline(always)]
    pub fn best<T, S: PartialOrd>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        mut score: impl FnMut(&T) -> S,
    ) -> Option<T> {
        let mut counter = self.bits();
        // Each item gets a lot. Without a branch, the reads of many agents' cells overlap.
        let best = items.into_iter().fold(
            None,
            #[inline(always)]
            |best: Option<(S, u64, T)>, item| {
                let (own, lot) = (score(&item), scramble(counter));
                counter = counter.wrapping_add(0x9e37_79b9_7f4a_7c15);
                let Some(best) = best else { return Some((own, lot, item)) };
                let wins = (own > best.0) | (own == best.0) & (lot > best.1);
                Some((
                    // A tie leaves the score as it is, and a float's maximum needs no branch.
                    select_unpredictable(own > best.0, own, best.0),
                    select_unpredictable(wins, lot, best.1),
                    select_unpredictable(wins, item, best.2),
                ))
            },
        );
        best.map(|(_, _, item)| item)
    }

    /// One of `items`, each as likely. It looks at them all, so for many use [`pick`](Self::pick).
    #[inline(always)]
    pub fn choose<T>(&mut self, items: impl IntoIterator<Item = T>) -> Option<T> {
        let items = items.into_iter();
        if items.size_hint().0 > MOST_WALKED {
            warn_of_long_walk();
        }
        self.best(items, |_| 0)
    }

    /// One of `items`, each as likely. For a slice, a range or an [`All`](crate::All) it takes the
    /// same time however many there are.
    #[inline(always)]
    pub fn pick<I>(&mut self, items: I) -> Option<I::Item>
    where
        I: IntoIterator<IntoIter: ExactSizeIterator>,
    {
        let mut items = items.into_iter();
        let place = self.below(items.len().max(1) as u64);
        items.nth(place as usize)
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
        let (mut left, mut blocks) = (items.len(), [[0; 2]; BLOCKS_AHEAD]);
        while left > 2 * BLOCKS_AHEAD {
            self.stream.simd.dispatch(NextBlocks(self, &mut blocks));
            let draws = &blocks.as_flattened()[self.draws as usize % 2..];
            self.draws += draws.len() as u64;
            for &bits in draws {
                if let Some(other) = fairly_below(left as u64, bits) {
                    left -= 1;
                    items.swap(left, other as usize);
                }
            }
        }
        for last in (1..left).rev() {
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
    fn rows_that_draw_side_by_side_get_their_own_numbers() {
        let ids: Vec<u64> = (0..300).map(scramble).collect();
        for (simd, rows, gap) in [Simd::BASELINE, Simd::best()]
            .into_iter()
            .flat_map(|simd| [1, 15, 16, 17, 300].map(|rows| (simd, rows)))
            .flat_map(|(simd, rows)| [1, 2, 3, 40].map(|gap| (simd, rows, gap)))
        {
            let stream = Stream::new(1, "f", 7).using(simd);
            let active: Vec<_> = (0..rows).step_by(gap).map(|row| row..row + 1).collect();
            let [mut first, mut second] = [[0; 300]; 2];
            stream.first_of_all(&ids, &active, [&mut first, &mut second]);
            for Range { start: row, .. } in active {
                assert_eq!([first[row], second[row]], stream.first(ids[row]));
            }
        }
    }

    #[test]
    fn a_number_below_a_large_limit_is_drawn_again_until_it_is_fair() {
        let limit = u64::MAX / 3 * 2;
        let [mut fast, mut plain] = [(); 2].map(|()| Random::new(1, "f"));
        for _ in 0..100 {
            let fair =
                std::iter::repeat_with(|| fairly_below(limit, plain.bits())).flatten().next();
            assert_eq!(Some(fast.below(limit)), fair);
        }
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
    fn a_long_shuffle_makes_the_draws_of_fisher_and_yates() {
        for (length, drawn_before) in [(128, 0), (129, 0), (129, 1), (1000, 2), (1000, 3)] {
            let [mut fast, mut plain] = [Simd::best(), Simd::BASELINE]
                .map(|simd| Stream::new(1, "f", 1).using(simd).of_agent(7));
            (0..drawn_before).for_each(|_| assert_eq!(fast.bits(), plain.bits()));
            let [mut found, mut expected] = [(); 2].map(|()| Vec::from_iter(0..length));
            fast.shuffle(&mut found);
            (1..length)
                .rev()
                .for_each(|last| expected.swap(last, plain.below(last as u64 + 1) as usize));
            assert_eq!((found, fast.bits()), (expected, plain.bits()));
        }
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
