//! Exponentials and circular functions. Vulkan has none for `f64`, so there they are series.

use std::f64::consts::{FRAC_PI_2, LN_2, PI, SQRT_2};

use flambeau_analyser::Scalar;

use super::{Float, Val, inexact, select};

/// What the nearest `f64` lacks of each constant.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;
const PI_REST: f64 = 1.224_646_799_147_353_2e-16;
const BIAS: i32 = 1023;

fn series(x: Val<f64>, terms: u32, coefficient: impl Fn(u32) -> f64) -> Val<f64> {
    (0..terms).rev().fold(Val::of(0.0), |sum, term| sum * x + coefficient(term))
}

fn factorial(number: u32) -> f64 {
    (1..=number).map(f64::from).product()
}

fn with_exponent(exponent: Val<i32>, mantissa: Val<u64>) -> Val<f64> {
    Val::new(((exponent + BIAS).cast::<u64>() << 52 | mantissa).0.reinterpreted(Scalar::F64))
}

fn exp(x: Val<f64>) -> Val<f64> {
    let tame = x.max(-750.0).min(710.0);
    let twos = (tame / LN_2).round_ties_even();
    let rest = tame - twos * LN_2 - twos * LN_2_REST;
    // In two halves, each power of two is a normal number.
    let (twos, scale) = (twos.cast::<i32>(), |twos| with_exponent(twos, Val::of(0)));
    let near_one = series(rest, 14, |term| 1.0 / factorial(term));
    select(x.is_nan(), x, near_one * scale(twos >> 1) * scale(twos - (twos >> 1)))
}

fn ln(x: Val<f64>) -> Val<f64> {
    let is_tiny = x.lt(f64::MIN_POSITIVE);
    let bits = Val::<u64>::new(select(is_tiny, x * 2_f64.powi(54), x).0.raw());
    let mantissa = bits & ((1 << 52) - 1);
    let above = mantissa.gt(SQRT_2.to_bits() & ((1 << 52) - 1)).cast::<i32>();
    let twos = (bits >> 52).cast::<i32>() - BIAS + above - is_tiny.cast::<i32>() * 54;
    let near_one = with_exponent(-above, mantissa);
    let ratio = (near_one - 1.0) / (near_one + 1.0);
    let sum = ratio * series(ratio * ratio, 11, |term| 2.0 / f64::from(2 * term + 1));
    let special =
        select(x.is(0.0), Val::of(f64::NEG_INFINITY), select(x.gt(0.0), x, Val::of(f64::NAN)));
    select(x.gt(0.0) & x.is_finite(), twos.cast::<f64>() * LN_2 + sum, special)
}

fn sin(x: Val<f64>) -> Val<f64> {
    let half_turns = (x / PI).round_ties_even();
    let rest = x - half_turns * PI - half_turns * PI_REST;
    let sum = rest * series(-(rest * rest), 12, |term| 1.0 / factorial(2 * term + 1));
    select((half_turns.cast::<i64>() & 1).is(1), -sum, sum)
}

impl<T: Float> Val<T> {
    fn elementary(self, name: &str, double: fn(Val<f64>) -> Val<f64>) -> Self {
        inexact();
        if T::SCALAR == Scalar::F32 { self.built_in(name) } else { double(self.cast()).cast() }
    }

    pub fn exp(self) -> Self {
        self.elementary("exp", exp)
    }

    pub fn ln(self) -> Self {
        self.elementary("log", ln)
    }

    pub fn sin(self) -> Self {
        self.elementary("sin", sin)
    }

    pub fn cos(self) -> Self {
        self.elementary("cos", |x| sin(x + FRAC_PI_2))
    }

    pub fn powf(self, exponent: Self) -> Self {
        let (size, is_whole) = ((self.abs().ln() * exponent).exp(), |x: Self| x.is(x.trunc()));
        let of_negative = select(is_whole(exponent * self.like(0.5)), size, -size);
        let of_negative = select(is_whole(exponent), of_negative, self.like(f64::NAN));
        let power = select(self.lt(self.like(0.0)), of_negative, size);
        select(exponent.is(self.like(0.0)), self.like(1.0), power)
    }
}
