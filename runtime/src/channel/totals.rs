//! The count, the exact sums and the bounds of some numbers, and the summary that follows from them.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::exact::{AtomicSum, ExactSum};
use crate::arithmetic::ROUNDER;
use crate::ranks::Wire;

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

#[derive(Clone)]
pub(super) struct Totals {
    pub count: u64,
    pub sum: ExactSum,
    pub squares: ExactSum,
    pub min: f64,
    pub max: f64,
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
    pub fn of(values: &[f64]) -> Self {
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

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        self.widen(other.min, other.max);
    }

    pub fn summary(self) -> Summary<'static> {
        let (count, sum) = (self.count, self.sum.rounded());
        let mean = sum / count.max(1) as f64;
        let [min, max] = if self.min <= self.max { [self.min, self.max] } else { [f64::NAN; 2] };
        let is_even = count == 0 || min == max && sum.is_finite();
        let spread = if is_even { 0.0 } else { self.squared_distances(sum, mean) / count as f64 };
        let deviation = if spread < 0.0 { 0.0 } else { spread.sqrt() };
        Summary { count, sum, mean, min, max, deviation, histogram: &[] }
    }

    /// The squares less sum * sum / count. Sum and mean are each taken as two floats, so that a
    /// large mean does not swamp a small deviation.
    fn squared_distances(mut self, sum: f64, mean: f64) -> f64 {
        let (count, rest) = (self.count as f64, &mut self.sum);
        rest.add(-sum);
        let low_sum = rest.rounded();
        rest.add(sum);
        rest.add_product(-mean, count);
        for factor in [mean, rest.rounded() / count] {
            [sum, low_sum].into_iter().for_each(|part| self.squares.add_product(-factor, part));
        }
        self.squares.rounded()
    }
}

/// [`Totals`] to which many threads add at once.
pub(super) struct AtomicTotals {
    count: AtomicU64,
    sum: AtomicSum,
    squares: AtomicSum,
    /// The bits of the least and the greatest.
    bounds: [AtomicU64; 2],
}

const NO_BOUNDS: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Default for AtomicTotals {
    fn default() -> Self {
        let (count, sum, squares) = Default::default();
        Self { count, sum, squares, bounds: NO_BOUNDS.map(|bound| bound.to_bits().into()) }
    }
}

impl AtomicTotals {
    pub fn merge(&self, other: &Totals) {
        self.sum.merge(&other.sum);
        self.squares.merge(&other.squares);
        self.widen(other.count, [other.min, other.max]);
    }

    pub fn add_wholes(&self, count: u64, [sum, squares]: [i64; 2], bounds: [f64; 2]) {
        self.sum.add_whole(sum);
        self.squares.add_whole(squares);
        self.widen(count, bounds);
    }

    fn widen(&self, count: u64, [min, max]: [f64; 2]) {
        self.count.fetch_add(count, Relaxed);
        let [least, greatest] = &self.bounds;
        let _ = least.fetch_update(Relaxed, Relaxed, |old| {
            (min < f64::from_bits(old)).then_some(min.to_bits())
        });
        let _ = greatest.fetch_update(Relaxed, Relaxed, |old| {
            (max > f64::from_bits(old)).then_some(max.to_bits())
        });
    }

    pub fn is_empty(&self) -> bool {
        self.count.load(Relaxed) == 0
    }

    /// Leaves none. Nobody may add meanwhile.
    pub fn take(&self) -> Totals {
        let [min, max] = [0, 1]
            .map(|end| f64::from_bits(self.bounds[end].swap(NO_BOUNDS[end].to_bits(), Relaxed)));
        let (sum, squares) = (self.sum.take(), self.squares.take());
        Totals { count: self.count.swap(0, Relaxed), sum, squares, min, max }
    }
}
