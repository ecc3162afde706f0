//! Every operator and method of numbers, on seeded values that favour the edges of their types.
//!
//! An agent's id picks the operation, so the row in a failure names it.

use flambeau::prelude::*;
use flambeau::{Setup, Simulation};

use crate::{assert_close, assert_exact, on_both};

#[derive(Agent)]
struct Case {
    left: u64,
    right: u64,
    result: u64,
}

fn edgy(random: &mut Random) -> u64 {
    let power = 1_u64 << random.choose([0, 1, 5, 7, 8, 15, 16, 24, 31, 32, 53, 63]).unwrap();
    let near = power.wrapping_add(random.below(3)).wrapping_sub(1);
    [near, near.wrapping_neg(), random.bits(), random.below(70)][random.below(4) as usize]
}

fn cases(function: impl IntoFunction<Case>) -> Model {
    let create = |_, (): &(), random: &mut Random| Case {
        left: edgy(random),
        right: edgy(random),
        result: 0,
    };
    Model::builder("cases").agents(|()| 12_000, create).then(function).build()
}

macro_rules! integers {
    ($($ty:ident)*) => {$(
        #[test]
        #[allow(clippy::unnecessary_cast, unused_comparisons, clippy::absurd_extreme_comparisons)]
        fn $ty() {
            #[function(Case, gpu)]
            fn compute(id: &u64, left: &u64, right: &u64, result: &mut u64) {
                let (a, b, distance) = (*left as $ty, *right as $ty, (*right % $ty::BITS as u64) as u32);
                let (small, tiny) = (a % 11, b % 3);
                let divides = b != 0 && !(a == $ty::MIN && b == !0);
                *result = match id % 31 {
                    0 => a.wrapping_add(b) as u64,
                    1 => a.wrapping_sub(b) as u64,
                    2 => a.wrapping_mul(b) as u64,
                    3 => a.saturating_add(b) as u64,
                    4 => a.saturating_sub(b) as u64,
                    5 if divides => (a / b) as u64,
                    6 if divides => (a % b) as u64,
                    7 if divides => a.rem_euclid(b) as u64,
                    8 => (a << distance) as u64,
                    9 => (a >> distance) as u64,
                    10 => (a & b | !a ^ b) as u64,
                    11 => [a < b, a <= b, a == b, a != b, a >= b, a > b].iter().fold(0, |bits, &bit| 2 * bits + u64::from(bit)),
                    12 => a.min(b) as u64,
                    13 => a.max(b) as u64,
                    14 => a.clamp(3, 100) as u64,
                    15 => (small * tiny + 20 - small) as u64,
                    16 => tiny.pow(distance % 5) as u64,
                    17 => a as i8 as u64,
                    18 => a as u8 as u64,
                    19 => a as i16 as u64,
                    20 => a as u16 as u64,
                    21 => a as i32 as u64,
                    22 => a as u32 as u64,
                    23 => a as i64 as usize as u64,
                    24 => (a >> ($ty::BITS / 2)) as f64 as i64 as u64,
                    25 => (a as i64).unsigned_abs() ^ (a as i32).signum() as u64 ^ i64::from((small as i8).abs()) as u64,
                    26 => (a as u32).div_ceil((b as u32).max(1)).into(),
                    27 => (a as u64).is_multiple_of(tiny as u64).into(),
                    28 => (a..=a.saturating_add(2)).count() as u64,
                    29 => {
                        let (signed, unsigned) = (a as i64, a as u64);
                        let tests = [signed < 0, signed <= 5, signed > -40, signed >= 1 << 31, signed == -1, unsigned < 33, unsigned >= 1 << 31, unsigned > 1 << 40];
                        tests.iter().fold(0, |bits, &bit| 2 * bits + u64::from(bit))
                    }
                    _ => {
                        let mut all = small;
                        all += 20;
                        all -= tiny;
                        all *= 3;
                        all /= 2;
                        all %= 29;
                        all <<= 2;
                        all >>= 1;
                        all ^= a;
                        all |= 4;
                        all &= b;
                        all as u64
                    }
                };
            }
            assert_exact(&cases(compute), Setup::new(), 1);
        }
    )*};
}

integers!(i8 u8 i16 u16 i32 u32 i64 u64);

macro_rules! floats {
    ($($name:ident $ty:ident $tolerance:literal)*) => {$(
        mod $name {
            use super::*;

            #[derive(Agent)]
            struct Reals {
                left: $ty,
                right: $ty,
                real: $ty,
                whole: u64,
            }

            fn reals(draw: fn(&mut Random) -> f64, function: impl IntoFunction<Reals>) -> Model {
                let create = move |_, (): &(), random: &mut Random| Reals { left: draw(random) as $ty, right: draw(random) as $ty, real: 0.0, whole: 0 };
                Model::builder("reals").agents(|()| 6000, create).then(function).build()
            }

            #[function(Reals, gpu)]
            fn judge(id: &u64, left: &$ty, right: &$ty, real: &mut $ty, whole: &mut u64) {
                let (a, b) = (*left, *right);
                let tests = [a < b, a <= b, a == b, a != b, a >= b, a > b, a.is_nan(), a.is_finite()];
                *whole = match id % 9 {
                    0 => tests.iter().fold(0, |bits, &bit| 2 * bits + u64::from(bit)),
                    1 => a as i8 as u64,
                    2 => a as u8 as u64,
                    3 => a as i16 as u64,
                    4 => a as u16 as u64,
                    5 => a as i32 as u64,
                    6 => a as u32 as u64,
                    7 => a as i64 as u64,
                    _ => a as u64,
                };
                let all = [a.min(b), a.max(b), a.clamp(-2.0, 7.5), a.abs(), a.signum(), a.floor(), a.ceil(), a.trunc(), a.round(), -a];
                let chosen = all[(id % 10) as usize];
                // Rust does not say which of two zeros is the lesser.
                *real = if chosen == 0.0 { 0.0 } else { chosen };
            }

            #[test]
            fn comparisons_casts_and_rounding_are_exact() {
                let draw = |random: &mut Random| {
                    let special = [f64::NAN, f64::INFINITY, 0.0, 0.5, 2.5, 1e30, edgy(random) as f64, random.uniform(0.0..300.0), random.uniform(1e7..1e12)];
                    special[random.below(9) as usize] * if random.chance(0.5) { 1.0 } else { -1.0 }
                };
                assert_exact(&reals(draw, judge), Setup::new(), 1);
            }

            #[function(Reals, gpu)]
            fn reckon(id: &u64, left: &$ty, right: &$ty, real: &mut $ty) {
                let (a, b) = (*left, right.abs() + 0.5);
                *real = match id % 15 {
                    0 => a + b,
                    1 => a - b,
                    2 => a * b,
                    3 => a / b,
                    4 => a % b,
                    5 => a.rem_euclid(b),
                    6 => b.sqrt(),
                    7 => b.recip(),
                    8 => a.fract(),
                    9 => a.exp(),
                    10 => b.ln(),
                    11 => a.sin(),
                    12 => a.cos(),
                    13 => b.powf(a / 4.0),
                    _ => b.powi(a as i32),
                };
            }

            #[test]
            fn arithmetic_is_close() {
                let both = on_both(&reals(|random| random.uniform(-9.0..9.0), reckon), Setup::new(), 1);
                assert_close(both.each_ref().map(Simulation::world), $tolerance);
            }
        }
    )*};
}

floats!(single f32 1e-5 double f64 1e-13);

#[function(Case, gpu)]
fn draw(id: &u64, left: &u64, result: &mut u64, random: Random) {
    for _ in 0..id % 3 {
        random.bits();
    }
    *result ^= match id % 7 {
        0 => random.bits(),
        1 => random.below((*left).max(1)),
        2 => (random.unit() * 65_536.0) as u64,
        3 => random.chance(0.3).into(),
        4 => random.choose(0..left % 6).unwrap_or(9),
        5 => random.best(0..9_u64, |&item| item % 3).unwrap(),
        _ => random.permuted(*id, 12_000 + left % 2 * (1 << 40)),
    };
}

#[test]
fn random_numbers_are_the_same() {
    assert_exact(&cases(draw), Setup::new().seed(u64::MAX), 3);
}
