//! Statistics over all agents. Sums are exact, so they depend on no order.

use std::mem;
use std::ops::Range;
use std::sync::Mutex;

use super::exact::{DIGITS, ExactSum};
use super::{Channel, Exchange, Scene, Syncing};
use crate::arithmetic::ROUNDER;
use crate::locking::lock;
use crate::ranks::{Wire, key_of_real, real_of_key};
use crate::storage::{Reading, Scratch, SharedVec};

const MOST_BINS: usize = 1 << 20;

/// The statistic that the parameter is named after, as it was last measured in this step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Summary<'a> {
    /// How many numbers there are.
    pub count: u64,
    /// The float nearest to their exact sum.
    pub sum: f64,
    /// Their mean; 0 if there are none.
    pub mean: f64,
    /// The least; NaN if there are none.
    pub min: f64,
    /// The greatest; NaN if there are none.
    pub max: f64,
    /// The root of their mean squared distance from the mean; 0 if there are none.
    pub deviation: f64,
    /// How many fall in each bin, if it has a histogram.
    pub histogram: &'a [u64],
}

/// Bins of equal width. Numbers beyond the range count in the first or last, and NaN in none.
#[derive(Clone, Debug)]
pub(crate) struct Bins {
    pub range: Range<f64>,
    pub count: usize,
}

impl Bins {
    pub fn check(&self) -> Result<(), String> {
        let Self { range, count } = self;
        if (range.end - range.start).is_normal()
            && range.start < range.end
            && (1..=MOST_BINS).contains(count)
        {
            return Ok(());
        }
        Err(format!(
            "it has {count} bins over {range:?}, but needs 1 to {MOST_BINS} over a finite range"
        ))
    }

    #[inline]
    fn finder(&self) -> impl Fn(f64) -> usize {
        let (start, width) =
            (self.range.start, (self.range.end - self.range.start) / self.count as f64);
        move |value| (((value - start) / width) as u32 as usize).min(self.count - 1)
    }

    fn count(&self, values: &[f64], counts: &mut [u64]) {
        let bin = self.finder();
        values.iter().filter(|value| !value.is_nan()).for_each(|&value| counts[bin(value)] += 1);
    }

    /// The least float in each bin but the first, with which no rounding can find another bin.
    pub fn edges(&self) -> impl Iterator<Item = f64> {
        let bin = self.finder();
        (1..self.count).map(move |wanted| {
            let [mut low, mut high] = [f64::MIN, f64::MAX].map(key_of_real);
            while low < high {
                let middle = low.midpoint(high);
                if bin(real_of_key(middle)) < wanted { low = middle + 1 } else { high = middle }
            }
            real_of_key(low)
        })
    }
}

/// The totals of some numbers, as a GPU leaves them.
pub(crate) struct Reduction<'r> {
    pub count: u64,
    pub min: f64,
    pub max: f64,
    /// The exact sums of the positive numbers, of the negative ones, and of the squares.
    pub digits: [&'r [u32]; 3],
    /// The sum of those that are not finite.
    pub special: f64,
    /// Whether a square is too large for a float.
    pub overflows: bool,
}

#[derive(Clone)]
struct Totals {
    count: u64,
    sum: ExactSum,
    squares: ExactSum,
    min: f64,
    max: f64,
}

impl Default for Totals {
    fn default() -> Self {
        let (sum, squares) = Default::default();
        Self { count: 0, sum, squares, min: f64::INFINITY, max: f64::NEG_INFINITY }
    }
}

impl Wire for Totals {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.count, [self.min, self.max]).put(bytes);
        self.sum.put(bytes);
        self.squares.put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let ((count, [min, max]), (sum, squares)) = Wire::take(bytes);
        Self { count, sum, squares, min, max }
    }
}

impl Totals {
    fn of(values: &[f64]) -> Self {
        let mut totals = Self { count: values.len() as u64, ..Self::default() };
        for batch in values.chunks(4096) {
            if !totals.add_small_integers(batch) {
                totals.sum.add_all(batch);
                totals.squares.add_squares(batch);
            }
        }
        totals
    }

    /// Takes in the least and the greatest of up to 4,096 numbers, and adds them if they are all whole and below 2^20, whose sums floats hold exactly.
    fn add_small_integers(&mut self, values: &[f64]) -> bool {
        const LANES: usize = 4;
        let (mut sums, mut squares, mut fractions) = ([0.0; LANES], [0.0; LANES], [0.0; LANES]);
        let (mut lows, mut highs) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
        let mut add = |values: &[f64]| {
            for (lane, &value) in values.iter().enumerate() {
                sums[lane] += value;
                squares[lane] += value * value;
                fractions[lane] += (value + ROUNDER - ROUNDER - value).abs();
                lows[lane] = if value < lows[lane] { value } else { lows[lane] };
                highs[lane] = if value > highs[lane] { value } else { highs[lane] };
            }
        };
        let (groups, rest) = values.as_chunks::<LANES>();
        groups.iter().for_each(|group| add(group));
        add(rest);
        let (low, high) = (
            lows.into_iter().fold(f64::INFINITY, f64::min),
            highs.into_iter().fold(f64::NEG_INFINITY, f64::max),
        );
        let fit = fractions == [0.0; LANES] && low.abs().max(high.abs()) < f64::from(1 << 20);
        if fit {
            self.sum.add(sums.iter().sum());
            self.squares.add(squares.iter().sum());
        }
        self.widen(low, high);
        fit
    }

    fn widen(&mut self, low: f64, high: f64) {
        // Adding 0 turns -0 into 0, so that it cannot matter which came first.
        (self.min, self.max) = (self.min.min(low + 0.0), self.max.max(high + 0.0));
    }

    fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        self.widen(other.min, other.max);
    }

    fn summary(mut self) -> Summary<'static> {
        let (count, sum) = (self.count.max(1) as f64, self.sum.rounded());
        let mean = sum / count;
        // The squared distances are the squares less sum * sum / count. Sum and mean are each
        // taken as two floats, so that a large mean does not swamp a small deviation.
        let mut rest = self.sum;
        rest.add(-sum);
        let low_sum = rest.rounded();
        rest.add(sum);
        rest.add_product(-mean, count);
        for factor in [mean, rest.rounded() / count] {
            [sum, low_sum].into_iter().for_each(|part| self.squares.add_product(-factor, part));
        }
        let spread = if self.min == self.max && sum.is_finite() {
            0.0
        } else {
            self.squares.rounded() / count
        };
        let [min, max] = if self.min <= self.max { [self.min, self.max] } else { [f64::NAN; 2] };
        let deviation = if spread < 0.0 { 0.0 } else { spread.sqrt() };
        Summary { count: self.count, sum, mean, min, max, deviation, histogram: &[] }
    }
}

pub struct Statistic {
    pub(crate) bins: Option<Bins>,
    staged: Mutex<(Totals, Vec<u64>)>,
    summary: Mutex<Summary<'static>>,
    histogram: SharedVec<u64>,
}

impl Statistic {
    pub(crate) fn new(bins: Option<Bins>) -> Self {
        let (counts, histogram) =
            (vec![0; bins.as_ref().map_or(0, |bins| bins.count)], SharedVec::new());
        histogram.reshape(|histogram| histogram.clone_from(&counts));
        let summary = Totals::default().summary().into();
        Self { bins, staged: (Totals::default(), counts).into(), summary, histogram }
    }

    pub(crate) fn add(&self, values: &[f64]) {
        if values.is_empty() {
            return;
        }
        let totals = Totals::of(values);
        let counts = self.bins.as_ref().map(|bins| {
            let mut counts = Scratch::filled(0, bins.count);
            bins.count(values, &mut counts);
            counts
        });
        let (all, histogram) = &mut *lock(&self.staged);
        all.merge(&totals);
        histogram
            .iter_mut()
            .zip(counts.iter().flat_map(|counts| counts.iter()))
            .for_each(|(all, own)| *all += own);
    }

    pub(crate) fn absorb<'r>(&self, parts: impl Iterator<Item = Reduction<'r>>, counts: &[u32]) {
        let (all, histogram) = &mut *lock(&self.staged);
        for Reduction { count, min, max, digits: [plus, minus, squares], special, overflows } in
            parts
        {
            let spoilt = if overflows || special != 0.0 { f64::NAN } else { 0.0 };
            let (sum, squares) = (
                ExactSum::difference(plus, minus, special),
                ExactSum::difference(squares, &[0; DIGITS], spoilt),
            );
            all.merge(&Totals { count, sum, squares, min, max });
        }
        histogram.iter_mut().zip(counts).for_each(|(all, &own)| *all += u64::from(own));
    }

    /// Whether the last summary has numbers beyond the range of its bins.
    pub(crate) fn overflows(&self) -> bool {
        let Summary { min, max, .. } = *lock(&self.summary);
        self.bins.as_ref().is_some_and(|Bins { range, .. }| min < range.start || max >= range.end)
    }

    /// The last summary without its histogram, and that.
    pub(crate) fn read(&self) -> (Summary<'static>, Reading<'_, u64>) {
        (*lock(&self.summary), self.histogram.read_all())
    }
}

impl Channel for Statistic {
    fn sync<'s>(&'s self, Syncing { link, .. }: Syncing<'s>) -> Exchange<'s> {
        let own = lock(&self.staged).clone();
        Box::pin(async move {
            let merge = |(totals, counts): &mut (Totals, Vec<u64>),
                         (other, more): (Totals, Vec<u64>)| {
                totals.merge(&other);
                counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
            };
            let all = link.reduce(own, merge).await;
            *lock(&self.staged) = all;
        })
    }

    fn begin(&self, _: &Scene<'_>) {
        let (totals, counts) = &mut *lock(&self.staged);
        *lock(&self.summary) = mem::take(totals).summary();
        self.histogram.reshape(|histogram| mem::swap(histogram, counts));
        counts.fill(0);
    }
}
