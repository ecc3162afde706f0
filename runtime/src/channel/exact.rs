//! Sums of floats without rounding, so that the order of the terms cannot matter.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI64, AtomicU64};

use crate::arithmetic::exact_product;
use crate::ranks::Wire;

/// Covers the 2,098 bits between the least and the greatest float, and 64 more for carries.
pub(crate) const DIGITS: usize = 68;
/// A digit takes this many terms before it could overflow.
const MOST_UNCARRIED: u32 = 1 << 29;
const BATCH: usize = 256;
const LANES: usize = 8;
/// Each takes 42 bits. Terms that lie further apart are added one by one.
const MOST_CUTS: usize = 4;

/// A fixed-point number with 32 bits in each digit, whose lowest bit is the least float.
#[derive(Clone)]
pub(super) struct ExactSum {
    digits: [i64; DIGITS],
    uncarried: u32,
    /// The sum of the terms that are not finite.
    special: f64,
}

impl Default for ExactSum {
    fn default() -> Self {
        Self { digits: [0; DIGITS], uncarried: 0, special: 0.0 }
    }
}

/// Only the digits that are not zero, as most sums have few.
impl Wire for ExactSum {
    fn put(&self, bytes: &mut Vec<u8>) {
        let digits: Vec<(u8, i64)> =
            (0..).zip(self.digits).filter(|(_, digit)| *digit != 0).collect();
        (digits, (self.uncarried, self.special)).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let (digits, (uncarried, special)): (Vec<(u8, i64)>, _) = Wire::take(bytes);
        let mut sum = Self { uncarried, special, ..Self::default() };
        digits.into_iter().for_each(|(place, digit)| sum.digits[usize::from(place)] = digit);
        sum
    }
}

/// The place of the lowest of a float's three digits, and those, if it is finite.
#[inline(always)]
fn digits_of(term: f64) -> Option<(usize, [i64; 3])> {
    let bits = term.to_bits();
    let exponent = (bits >> 52) as usize & 0x7ff;
    let mantissa = (bits & ((1 << 52) - 1) | u64::from(exponent > 0) << 52) as i64;
    let lowest_bit = exponent.saturating_sub(1);
    let shifted = i128::from(if term < 0.0 { -mantissa } else { mantissa }) << (lowest_bit % 32);
    let digits =
        [i64::from(shifted as u32), i64::from((shifted >> 32) as u32), (shifted >> 64) as i64];
    (exponent < 0x7ff).then_some((lowest_bit / 32, digits))
}

/// Leaves each digit but the last from 0 to below 2^32.
fn carry(digits: &mut [i64]) {
    for place in 1..digits.len() {
        digits[place] += digits[place - 1] >> 32;
        digits[place - 1] &= 0xffff_ffff;
    }
}

/// An [`ExactSum`] to which many threads add at once, up to 2^30 times.
pub(super) struct AtomicSum {
    digits: [AtomicI64; DIGITS],
    /// The bits of a float.
    special: AtomicU64,
}

impl Default for AtomicSum {
    fn default() -> Self {
        Self { digits: [const { AtomicI64::new(0) }; DIGITS], special: 0.into() }
    }
}

impl AtomicSum {
    /// The place of the digit that holds 1, and of that bit in it.
    const ONE: (usize, u32) = (1074 / 32, 1074 % 32);

    pub fn add_whole(&self, whole: i64) {
        self.add_digits(Self::ONE.0, i128::from(whole) << Self::ONE.1);
    }

    pub fn merge(&self, other: &ExactSum) {
        (0..).zip(other.digits).for_each(|(place, digit)| self.add_digits(place, digit.into()));
        if other.special != 0.0 {
            let add = |bits| Some((f64::from_bits(bits) + other.special).to_bits());
            let _ = self.special.fetch_update(Relaxed, Relaxed, add);
        }
    }

    /// The digits have signs, so that a small negative number has few.
    #[inline]
    fn add_digits(&self, mut place: usize, mut rest: i128) {
        while rest != 0 {
            let digit = if place == DIGITS - 1 { rest as i64 } else { (rest as i32).into() };
            self.digits[place].fetch_add(digit, Relaxed);
            (place, rest) = (place + 1, (rest - i128::from(digit)) >> 32);
        }
    }

    /// Leaves 0. Nobody may add meanwhile.
    pub fn take(&self) -> ExactSum {
        let mut sum = ExactSum { uncarried: MOST_UNCARRIED / 2, ..ExactSum::default() };
        for (digit, own) in sum.digits.iter_mut().zip(&self.digits) {
            *digit = own.load(Relaxed);
            own.store(0, Relaxed);
        }
        sum.special = f64::from_bits(self.special.swap(0, Relaxed));
        sum
    }
}

impl ExactSum {
    /// A sum of such digits, less another.
    pub fn difference(plus: &[u32], minus: &[u32], special: f64) -> Self {
        let digits = std::array::from_fn(|place| i64::from(plus[place]) - i64::from(minus[place]));
        Self { digits, uncarried: 1, special }
    }

    #[inline]
    pub fn add(&mut self, term: f64) {
        let Some((place, digits)) = digits_of(term) else {
            self.special += term;
            return;
        };
        self.digits[place..][..3].iter_mut().zip(digits).for_each(|(own, more)| *own += more);
        self.uncarried += 1;
        if self.uncarried >= MOST_UNCARRIED {
            self.carry();
        }
    }

    #[inline]
    pub fn add_product(&mut self, left: f64, right: f64) {
        exact_product(left, right).into_iter().for_each(|part| self.add(part));
    }

    /// The same as [`add`](Self::add) for each.
    pub fn add_all(&mut self, terms: &[f64]) {
        for terms in terms.chunks(BATCH) {
            let mut batch = [0.0; BATCH];
            batch[..terms.len()].copy_from_slice(terms);
            self.add_batch(&mut batch[..terms.len().next_multiple_of(LANES)]);
        }
    }

    /// The same as [`add_product`](Self::add_product) of each with itself.
    pub fn add_squares(&mut self, factors: &[f64]) {
        for factors in factors.chunks(BATCH) {
            let (mut high, mut low) = ([0.0; BATCH], [0.0; BATCH]);
            for ((high, low), &factor) in high.iter_mut().zip(&mut low).zip(factors) {
                [*high, *low] = exact_product(factor, factor);
            }
            for batch in [&mut high, &mut low] {
                self.add_batch(&mut batch[..factors.len().next_multiple_of(LANES)]);
            }
        }
    }

    /// Cuts the leading bits off all terms at one place, so that floats add them without rounding
    /// (Rump, Ogita and Oishi, 2008), and goes on with what is left. That vectorises.
    fn add_batch(&mut self, terms: &mut [f64]) {
        const EXPONENT: u64 = 0x7ff << 52;
        let (groups, _) = terms.as_chunks_mut::<LANES>();
        let widen = |largest: &mut f64, term: f64| {
            *largest = if term.abs() > *largest { term.abs() } else { *largest }
        };
        let mut largest = [0.0; LANES];
        groups
            .iter()
            .for_each(|group| (0..LANES).for_each(|lane| widen(&mut largest[lane], group[lane])));
        for _ in 0..MOST_CUTS {
            let top = std::mem::take(&mut largest).into_iter().fold(0.0, f64::max);
            if !(1e-280..1e280).contains(&top) {
                break;
            }
            let knife = f64::from_bits(top.to_bits() & EXPONENT) * (6 * BATCH) as f64;
            let mut sums = [0.0; LANES];
            for group in groups.iter_mut() {
                for lane in 0..LANES {
                    let leading = group[lane] + knife - knife;
                    sums[lane] += leading;
                    group[lane] -= leading;
                    widen(&mut largest[lane], group[lane]);
                }
            }
            self.add(sums.iter().sum());
        }
        if terms.iter().fold(false, |any, &term| any | (term != 0.0)) {
            terms.iter().for_each(|&term| self.add(term));
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.digits.iter_mut().zip(other.digits).for_each(|(own, other)| *own += other);
        self.special += other.special;
        self.uncarried += other.uncarried + 1;
        if self.uncarried >= MOST_UNCARRIED {
            self.carry();
        }
    }

    fn carry(&mut self) {
        carry(&mut self.digits);
        self.uncarried = 0;
    }

    /// The nearest float.
    pub fn rounded(&self) -> f64 {
        if self.special != 0.0 {
            return if self.special.is_nan() { f64::NAN } else { self.special };
        }
        // Most sums have few digits, and carries reach two more.
        let Some(lowest) = self.digits.iter().position(|&digit| digit != 0) else { return 0.0 };
        let last = self.digits.iter().rposition(|&digit| digit != 0).unwrap_or(lowest);
        let (mut digits, last) = (self.digits, (last + 2).min(DIGITS - 1));
        let used = &mut digits[lowest..=last];
        carry(used);
        let negative = used[last - lowest] < 0;
        if negative {
            used.iter_mut().for_each(|digit| *digit = -*digit);
            carry(used);
        }
        let highest = digits[..=last].iter().rposition(|&digit| digit != 0).unwrap_or(0);
        let (rest, leading) = digits[..=highest].split_at(highest.saturating_sub(2));
        let leading = leading.iter().rev().fold(0, |bits: u128, &digit| bits << 32 | digit as u128);
        // The rest can only break a tie.
        let leading = leading | u128::from(rest.iter().skip(lowest).any(|&digit| digit != 0));
        let magnitude = libm::scalbn(leading as f64, 32 * rest.len() as i32 - 1074);
        if negative { -magnitude } else { magnitude }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn sum(terms: &[f64]) -> f64 {
        let mut sum = ExactSum::default();
        terms.iter().for_each(|&term| sum.add(term));
        sum.rounded()
    }

    #[test]
    fn nothing_is_lost_between_the_greatest_and_the_least_float() {
        assert_eq!(sum(&[f64::MAX, 5e-324, f64::MAX, -f64::MAX, -f64::MAX]), 5e-324);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0]), 1.0);
        assert_eq!(sum(&[1.0, f64::EPSILON / 2.0, 1e-300]), 1.0 + f64::EPSILON);
        assert_eq!(sum(&[-f64::MAX, -f64::MAX]), f64::NEG_INFINITY);
        assert!(sum(&[f64::INFINITY, 1.0, f64::NEG_INFINITY]).is_nan());
    }

    proptest! {
        #[test]
        fn a_sum_is_that_of_integers(terms in prop::collection::vec((any::<i32>(), 0..80), 0..50), scale in -900..800) {
            let exact: i128 = terms.iter().map(|&(digits, shift)| i128::from(digits) << shift).sum();
            let floats: Vec<f64> = terms.iter().map(|&(digits, shift)| libm::scalbn(digits.into(), shift + scale)).collect();
            prop_assert_eq!(sum(&floats), libm::scalbn(exact as f64, scale));
        }

        #[test]
        fn batches_add_up_to_what_single_terms_do(terms in prop::collection::vec((-1.0..1.0, 0..200), 0..700), scale in -1100..900, odd in any::<u64>(), spread in 1..200) {
            let mut terms: Vec<f64> = terms.iter().map(|&(digits, shift)| libm::scalbn(digits, shift % spread + scale)).collect();
            terms.extend([f64::from_bits(odd), f64::NAN, f64::INFINITY].get(odd as usize % 12));
            let [mut sum, mut squares, mut one_by_one, mut squared] = <[ExactSum; 4]>::default();
            sum.add_all(&terms);
            squares.add_squares(&terms);
            for &term in &terms {
                one_by_one.add(term);
                squared.add_product(term, term);
            }
            for mut both in [[sum, one_by_one], [squares, squared]] {
                both.iter_mut().for_each(ExactSum::carry);
                prop_assert_eq!(both[0].rounded().to_bits(), both[1].rounded().to_bits());
                prop_assert!(both[0].special != 0.0 || both[0].digits == both[1].digits);
            }
        }

        #[test]
        fn two_terms_are_rounded_as_the_processor_does(left: f64, right: f64) {
            prop_assert_eq!(sum(&[left, right]), left + right);
        }
    }
}
