//! A campaign's summary over the replicates of each point.

use std::io::{self, Write};
use std::iter;

use super::tables::Logs;
use crate::campaign::{Campaign, Outcome};

const QUANTILES: [(&str, f64); 7] = [
    ("min", 0.0),
    ("q05", 0.05),
    ("q25", 0.25),
    ("median", 0.5),
    ("q75", 0.75),
    ("q95", 0.95),
    ("max", 1.0),
];
/// More steps than this stand for no limit, and the rows of a point then end with its members.
const MOST_KEPT_ROWS: u64 = 100_000;
/// The columns of a statistic in the log.
const PARTS: [&str; 6] = ["_count", "_sum", "_mean", "_min", "_max", "_deviation"];

/// The first column of each statistic.
fn statistics(names: &[String]) -> Vec<usize> {
    let is_one = |names: &[String]| {
        let stem = names[0].strip_suffix(PARTS[0]);
        iter::zip(names, PARTS)
            .all(|(name, part)| stem.is_some() && name.strip_suffix(part) == stem)
    };
    (0..).zip(names.windows(PARTS.len())).filter(|(_, all)| is_one(all)).map(|it| it.0).collect()
}

/// The rows of one replicate, end to end. NaN stands for what has no value.
fn numbers(lines: &str, width: usize, statistics: &[usize]) -> Vec<f64> {
    let mut all = Vec::new();
    for line in lines.lines() {
        let first = all.len();
        let figures = line.split('\t').map(|figure| figure.parse().unwrap_or(f64::NAN));
        all.extend(figures.chain(iter::repeat(f64::NAN)).take(width));
        for place in statistics {
            // Nothing has a count and a sum. The log's mean and deviation of it only hold the place.
            if let [0.0, _, rest @ ..] = &mut all[first + place..][..PARTS.len()] {
                rest.fill(f64::NAN);
            }
        }
    }
    all
}

pub(super) fn write(
    file: &mut (dyn Write + Send),
    campaign: &Campaign,
    outcomes: &[Outcome],
    logs: impl Logs,
) -> io::Result<()> {
    let mut csv = csv::Writer::from_writer(file);
    let headings = ["point", "step", "statistic", "replicates", "mean"];
    csv.write_record(headings.into_iter().chain(QUANTILES.map(|(name, _)| name)))?;
    let (mut names, mut replicates, mut values) = (Vec::new(), Vec::<Vec<f64>>::new(), Vec::new());
    for log in logs {
        let (first, log) = log.map_err(io::Error::other)?;
        let statistics = statistics(&log.names);
        for (member, lines) in (first..).zip(&log.members) {
            if outcomes[member].error.is_none() && !lines.is_empty() && !log.names.is_empty() {
                if replicates.is_empty() {
                    names.clone_from(&log.names);
                }
                replicates.push(numbers(lines, names.len(), &statistics));
            }
            let (number, point) = (campaign.members[member].point, campaign.point_of(member));
            let is_last = campaign.members.get(member + 1).is_none_or(|next| next.point != number);
            if !is_last || replicates.is_empty() {
                continue;
            }
            let rows = match point.steps - point.first_step {
                rows @ ..=MOST_KEPT_ROWS => rows as usize,
                _ => replicates.iter().map(|all| all.len() / names.len()).max().unwrap_or(0),
            };
            for (row, step) in (0..rows).zip(point.first_step + 1..) {
                for (place, name) in names.iter().enumerate() {
                    // A member that has ended itself stays as it was.
                    let of = |all: &Vec<f64>| {
                        all[(row * names.len()).min(all.len() - names.len()) + place]
                    };
                    values.clear();
                    values.extend(replicates.iter().map(of).filter(|value| !value.is_nan()));
                    if !values.is_empty() {
                        let key = [number.to_string(), step.to_string(), name.clone()];
                        csv.write_record(key.into_iter().chain(describe(&mut values)))?;
                    }
                }
            }
            replicates.clear();
        }
    }
    csv.flush()
}

/// Their number, their mean and their quantiles.
fn describe(values: &mut [f64]) -> impl Iterator<Item = String> + use<> {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.sort_unstable_by(f64::total_cmp);
    // Rounding must not take the mean of equal values away from them.
    let mean = mean.clamp(values[0], values[values.len() - 1]);
    let numbers = iter::once(mean).chain(QUANTILES.map(|(_, share)| quantile(values, share)));
    iter::once(values.len().to_string()).chain(numbers.map(|number| format!("{number:?}")))
}

/// Interpolates between the two nearest, as NumPy and R do by default.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let place = share * (sorted.len() - 1) as f64;
    let (low, high) = (sorted[place.floor() as usize], sorted[place.ceil() as usize]);
    if low == high || low == f64::NEG_INFINITY { low } else { low + (high - low) * place.fract() }
}
