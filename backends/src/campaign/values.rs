//! The values that sweeps and samples give a parameter, as text.

use flambeau_runtime::Random;
use serde::Deserialize;
use toml::Value;

/// More members than this are a mistake in a count.
pub(super) const MOST_MEMBERS: u64 = 1_000_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Span {
    from: f64,
    to: f64,
    step: Option<f64>,
    count: Option<u64>,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Method {
    #[default]
    LatinHypercube,
    Random,
}

pub(super) fn single(value: &Value) -> Result<String, String> {
    match value {
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(format!("{number:?}")),
        Value::Boolean(truth) => Ok(truth.to_string()),
        Value::String(text) => Ok(text.clone()),
        other => Err(format!(
            "needs one number here, and has {}; several belong in `sweep`",
            other.type_str()
        )),
    }
}

/// Drops the last digits, so that 3 steps of 0.1 give 0.3.
fn tidy(number: f64) -> String {
    format!("{}", format!("{number:.14e}").parse::<f64>().unwrap_or(number))
}

pub(super) fn sweep(value: &Value) -> Result<Vec<String>, String> {
    let shapes = "needs a list such as [1, 2], or `{ from = 1, to = 2, step = 0.5 }`, or `count` in place of `step`";
    let Span { from, to, step, count } = match value {
        Value::Array(values) if !values.is_empty() => return values.iter().map(single).collect(),
        Value::Table(_) => value.clone().try_into().map_err(|_| shapes)?,
        _ => return Err(shapes.into()),
    };
    let (step, count) = match (step, count) {
        (Some(step), None) => (step, ((to - from) / step + 1e-9).floor() + 1.0),
        (None, Some(count)) => ((to - from) / (count.max(2) - 1) as f64, count as f64),
        _ => return Err(shapes.into()),
    };
    if !(1.0..=MOST_MEMBERS as f64).contains(&count) || !step.is_finite() {
        return Err(format!("has a range that does not give 1 to {MOST_MEMBERS} values"));
    }
    // Whole steps that cancel the start leave only rounding.
    let value = |index: u64| {
        Some(from + index as f64 * step)
            .filter(|value| value.abs() >= step.abs() * 1e-12)
            .unwrap_or(0.0)
    };
    Ok((0..count as u64).map(|index| tidy(value(index))).collect())
}

/// `count` values from `low` to `high`. Whole ones take both ends as often as the others.
pub(super) fn sample(
    method: Method,
    count: u64,
    [low, high]: [f64; 2],
    is_whole: bool,
    random: &mut Random,
) -> Result<Vec<String>, String> {
    let (low, end) = if is_whole { (low.ceil(), high.floor() + 1.0) } else { (low, high) };
    if !(low < end && (end - low).is_finite()) {
        return Err("needs a range such as [1, 2], with the lower end first".into());
    }
    let mut strata: Vec<u64> = (0..count).collect();
    random.shuffle(&mut strata);
    let value = |stratum: u64| {
        let share = match method {
            Method::LatinHypercube => (stratum as f64 + random.unit()) / count as f64,
            Method::Random => random.unit(),
        };
        let value = low + share * (end - low);
        format!("{}", if is_whole { value.floor().min(end - 1.0) } else { value })
    };
    Ok(strata.into_iter().map(value).collect())
}
