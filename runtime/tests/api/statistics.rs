//! Summaries, against sums of integers.

use flambeau::prelude::*;
use flambeau::{Population, Setup, Values};

use crate::{agreed, assert_contains, refusal};

#[derive(Agent)]
struct Sample {
    value: f64,
}

fn model(bins: usize) -> Model {
    Model::builder::<()>("samples")
        .measure::<Sample>("value")
        .histogram("sample_value", move |()| (-2.0..4.0, bins))
        .build()
}

/// Count, sum, mean, least, greatest and deviation; and the histogram.
fn summary(values: &[f64]) -> ([f64; 6], String) {
    let start = Population::new("given", values.len()).with("value", Values::of(values));
    let world = agreed(&model(3), Setup::new().start_with("sample", start), 2);
    let figure = |part: &str| world.figure(&format!("sample_value_{part}")).unwrap();
    (
        ["count", "sum", "mean", "min", "max", "deviation"].map(|part| figure(part).to_f64()),
        figure("histogram").to_string(),
    )
}

#[test]
fn a_small_sample_has_its_known_summary() {
    assert_eq!(
        summary(&[2.0, 4.0, 4.0, 4.0, 5.0, 5.0, 7.0, 9.0]).0,
        [8.0, 40.0, 5.0, 2.0, 9.0, 2.0]
    );
    assert_eq!(
        summary(&[-9.0, -2.0, -0.5, 0.0, 1.9, 2.0, 4.0, f64::INFINITY, f64::NAN]).1,
        "[3,2,3]"
    );
    assert_eq!(format!("{:?}", summary(&[])), r#"([0.0, 0.0, 0.0, NaN, NaN, 0.0], "[0,0,0]")"#);
    assert_eq!(format!("{:?}", summary(&[1.0, f64::NAN]).0), "[2.0, NaN, NaN, 1.0, 1.0, NaN]");
}

#[test]
fn a_sum_loses_nothing_and_a_large_mean_hides_no_deviation() {
    let noise: Vec<i128> = (0..20_000_i128).map(|n| n * n * 7919 % 2001 - 1000).collect();
    let (sum, squares) = (noise.iter().sum::<i128>(), noise.iter().map(|n| n * n).sum::<i128>());
    let deviation = ((20_000 * squares - sum * sum) as f64).sqrt() / 20_000.0;
    for (offset, scale) in [(0, 1.0), (1 << 45, 1.0), (1 << 45, 0.5_f64.powi(60))] {
        let ([_, total, _, _, _, found], _) =
            summary(&noise.iter().map(|n| (n + offset) as f64 * scale).collect::<Vec<_>>());
        assert_eq!(total, (sum + 20_000 * offset) as f64 * scale);
        assert!((found / (deviation * scale) - 1.0).abs() < 1e-9, "{found}");
    }
    assert_eq!(summary(&[1e30, 0.1, -1e30].repeat(3000)).0[1], 300.0);
}

#[test]
fn a_histogram_needs_bins() {
    assert_contains(
        &refusal(&model(0), Setup::new(), 1),
        &["`sample_value` a histogram", "0 bins"],
    );
}
