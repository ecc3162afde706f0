//! Statistics over all agents. Sums are exact, so they depend on no order.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::exact::{DIGITS, ExactSum};
use super::totals::{AtomicTotals, Totals};
use super::{Channel, Exchange, Scene, Summary, Syncing};
use crate::ranks::{key_of_real, real_of_key};
use crate::simd::{Prefilter, Vectorised};
use crate::storage::{Reading, Scratch, SharedCell, SharedVec};
use crate::{Number, Simd};

const MOST_BINS: usize = 1 << 20;
/// Integers below this are added as they are, [`BATCH`] at a time, and others as floats.
const SMALL: f64 = (1 << 20) as f64;
const BATCH: usize = 1 << 11;
/// Integers that lie closer together than this are counted by value, and then by bin.
const NARROW: f64 = 1024.0;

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

pub struct Statistic {
    pub(crate) bins: Option<Bins>,
    staged: AtomicTotals,
    counts: Vec<AtomicU64>,
    summary: SharedCell<Summary<'static>>,
    histogram: SharedVec<u64>,
}

impl Statistic {
    pub(crate) fn new(bins: Option<Bins>) -> Self {
        let (count, histogram) = (bins.as_ref().map_or(0, |bins| bins.count), SharedVec::new());
        histogram.reshape(|histogram| histogram.resize(count, 0));
        Self {
            bins,
            staged: AtomicTotals::default(),
            counts: (0..count).map(|_| 0.into()).collect(),
            summary: SharedCell::new(Totals::default().summary()),
            histogram,
        }
    }

    pub(crate) fn add(&self, values: &[f64]) {
        if values.is_empty() {
            return;
        }
        self.staged.merge(&Totals::of(values));
        if let Some(bins) = &self.bins {
            let mut counts = Scratch::filled(0, bins.count);
            bins.count(values, &mut counts);
            self.add_counts(counts.iter().copied().enumerate());
        }
    }

    /// The same as [`add`](Self::add) for `count` of 0 and 1, of which these many are 1.
    pub(crate) fn add_truths(&self, count: u64, ones: u64) {
        if count > 0 {
            let bounds = [f64::from(ones == count), f64::from(ones > 0)];
            self.staged.add_wholes(count, [ones as i64; 2], bounds);
            self.count_values([(0.0, count - ones), (1.0, ones)].into_iter());
        }
    }

    /// The same as [`add`](Self::add) for up to 2^22 integers.
    pub(crate) fn add_wholes<N: Number>(&self, values: &[N], simd: Simd) {
        let Some(&first) = values.first() else { return };
        let (mut bounds, mut sums) = ([first; 2], [0; 2]);
        simd.dispatch(Adding { values, bounds: &mut bounds, sums: &mut sums });
        let [min, max] = bounds.map(N::to_f64);
        if max.max(-min) >= SMALL || self.bins.is_some() && max - min >= NARROW {
            return self.add(&values.iter().map(|value| value.to_f64()).collect::<Scratch<_>>());
        }
        self.staged.add_wholes(values.len() as u64, sums, [min, max]);
        if self.bins.is_some() {
            // Each value has several counters, so that a run of equals does not wait for one.
            let mut counts = Scratch::filled([0_u32; 4], (max - min) as usize + 1);
            let (counts, least) = (&mut counts[..], bounds[0].bits());
            for (index, value) in values.iter().enumerate() {
                counts[value.bits().wrapping_sub(least) as usize][index % 4] += 1;
            }
            let all = |(above, counts): (i32, &[u32; 4])| {
                (min + f64::from(above), counts.iter().sum::<u32>().into())
            };
            self.count_values((0..).zip(&*counts).map(all));
        }
    }

    /// Each is a value, and how often it occurs.
    fn count_values(&self, counts: impl Iterator<Item = (f64, u64)>) {
        if let Some(bin) = self.bins.as_ref().map(Bins::finder) {
            self.add_counts(counts.map(|(value, count)| (bin(value), count)));
        }
    }

    fn add_counts(&self, counts: impl Iterator<Item = (usize, u64)>) {
        for (bin, count) in counts.filter(|&(_, count)| count > 0) {
            self.counts[bin].fetch_add(count, Relaxed);
        }
    }

    /// Leaves zeros.
    fn take_counts(&self, taken: &mut [u64]) {
        for (taken, count) in taken.iter_mut().zip(&self.counts) {
            *taken = count.load(Relaxed);
            count.store(0, Relaxed);
        }
    }

    pub(crate) fn absorb<'r>(&self, parts: impl Iterator<Item = Reduction<'r>>, counts: &[u32]) {
        let mut all = Totals::default();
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
        self.staged.merge(&all);
        self.add_counts(counts.iter().copied().map(u64::from).enumerate().take(self.counts.len()));
    }

    /// Whether the last summary has numbers beyond the range of its bins.
    pub(crate) fn overflows(&self) -> bool {
        let Summary { min, max, .. } = *self.summary.read();
        self.bins.as_ref().is_some_and(|Bins { range, .. }| min < range.start || max >= range.end)
    }

    /// The last summary without its histogram, and that.
    pub(crate) fn read(&self) -> (Summary<'static>, Reading<'_, u64>) {
        (*self.summary.read(), self.histogram.read_all())
    }
}

/// Finds the bounds of some integers, and their sum and that of their squares if all are [`SMALL`].
struct Adding<'a, N> {
    values: &'a [N],
    bounds: &'a mut [N; 2],
    sums: &'a mut [i64; 2],
}

impl<N: Number> Vectorised for Adding<'_, N> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { values, bounds, sums } = self;
        for batch in values.chunks(BATCH) {
            let ([mut min, mut max], mut sum, mut squares) = (*bounds, 0_i32, 0_i64);
            for &value in batch {
                min = if value < min { value } else { min };
                max = if value > max { value } else { max };
                let whole = value.bits() as i32;
                sum = sum.wrapping_add(whole);
                squares = squares.wrapping_add(i64::from(whole) * i64::from(whole));
            }
            *bounds = [min, max];
            *sums = [sums[0] + i64::from(sum), sums[1].wrapping_add(squares)];
        }
    }
}

impl Channel for Statistic {
    fn sync<'s>(&'s self, Syncing { link, .. }: Syncing<'s>) -> Exchange<'s> {
        let mut own = (self.staged.take(), vec![0; self.counts.len()]);
        self.take_counts(&mut own.1);
        Box::pin(async move {
            let merge = |(totals, counts): &mut (Totals, Vec<u64>),
                         (other, more): (Totals, Vec<u64>)| {
                totals.merge(&other);
                counts.iter_mut().zip(more).for_each(|(count, more)| *count += more);
            };
            let (totals, counts) = link.reduce(own, merge).await;
            self.staged.merge(&totals);
            self.add_counts(counts.into_iter().enumerate());
        })
    }

    fn begin(&self, _: &Scene<'_>) {
        if !self.staged.is_empty() || self.summary.read().count > 0 {
            *self.summary.write() = self.staged.take().summary();
            self.take_counts(&mut self.histogram.write(0..self.counts.len()));
        }
    }
}
