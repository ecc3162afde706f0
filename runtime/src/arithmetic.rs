//! Exact results from plain float operations, which need no call and so vectorise.

/// Added to a float below 2^51, it leaves the nearest whole number in the lowest bits. Unlike
/// `round` and `as`, that vectorises on every CPU.
pub(crate) const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The rounded product and its error, unless it overflows or nearly vanishes (Dekker, 1971).
#[inline(always)]
pub(crate) fn exact_product(left: f64, right: f64) -> [f64; 2] {
    let halves = |factor: f64| {
        let spread = factor * 134_217_729.0;
        let high = spread - (spread - factor);
        (high, factor - high)
    };
    let (product, (a, b), (c, d)) = (left * right, halves(left), halves(right));
    [product, a * c - product + a * d + b * c + b * d]
}

/// `rem_euclid`, for a quotient below 2^50. Beyond that a float is coarser than a quarter of the
/// divisor, and the result is 0.
#[inline(always)]
pub(crate) fn remainder(dividend: f64, divisor: f64) -> f64 {
    let quotient = dividend * (1.0 / divisor);
    let [product, error] = exact_product(quotient + ROUNDER - ROUNDER, divisor);
    let rest = dividend - product - error;
    let rest = if rest < 0.0 { rest + divisor } else { rest };
    // The product is NaN for a dividend that is not finite.
    if quotient.abs() < (1_u64 << 50) as f64 { rest } else { dividend.abs() * 0.0 }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(20_000))]

        #[test]
        fn a_remainder_is_that_of_the_standard_library(divisor in 0.5..1.0_f64, scale in -300..300_i32, turns in -1e6..1e6_f64, shrink in -29..70_i32, nudge in -2..3_i64, is_near_a_turn: bool) {
            let (divisor, turns) = (libm::scalbn(divisor, scale), libm::scalbn(turns, -shrink));
            let turns = if is_near_a_turn && turns.abs() > 1.0 { (2.0 * turns).round() / 2.0 } else { turns };
            let dividend = f64::from_bits((turns * divisor).to_bits().wrapping_add_signed(nudge));
            prop_assert_eq!(remainder(dividend, divisor), dividend.rem_euclid(divisor));
        }
    }

    #[test]
    fn what_is_not_finite_has_no_remainder() {
        assert!([f64::NAN, f64::NEG_INFINITY].iter().all(|&odd| remainder(odd, 3.0).is_nan()));
        assert_eq!(remainder(-1e300, 3.0), 0.0);
    }
}
