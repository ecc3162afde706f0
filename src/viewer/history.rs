//! The statistics of the steps so far, thinned as a run grows long.

use flambeau_runtime::{Figure, Interval};
use serde::Serialize;

const MOST_ROWS: usize = 256;

#[derive(Serialize)]
struct Histogram {
    name: String,
    range: Option<[f64; 2]>,
    counts: Vec<f64>,
}

#[derive(Default, Serialize)]
pub(super) struct History {
    names: Vec<String>,
    /// Each is a step and its figures. The last is always the newest.
    rows: Vec<(u64, Vec<f64>)>,
    /// Of the newest step.
    histograms: Vec<Histogram>,
    /// Steps are kept that are multiples of 2 to this power.
    #[serde(skip)]
    thinning: u32,
}

impl History {
    pub fn add(&mut self, interval: &Interval<'_>) {
        let mut row = Vec::new();
        self.names.clear();
        self.histograms.clear();
        for (name, figure) in interval.figures() {
            if let Figure::List(counts) = figure {
                let range =
                    name.strip_suffix("_histogram").and_then(|statistic| interval.bins(statistic));
                let counts = counts
                    .chunks(counts.len().div_ceil(MOST_ROWS).max(1))
                    .map(|bins| bins.iter().map(Figure::to_f64).sum());
                self.histograms.push(Histogram {
                    name,
                    range: range.map(|range| [range.start, range.end]),
                    counts: counts.collect(),
                });
            } else {
                self.names.push(name);
                row.push(figure.to_f64());
            }
        }
        let is_dropped = |step: u64, thinning: u32| step.trailing_zeros() < thinning;
        self.rows.pop_if(|(step, _)| is_dropped(*step, self.thinning));
        if self.rows.len() >= MOST_ROWS {
            self.thinning += 1;
            self.rows.retain(|(step, _)| !is_dropped(*step, self.thinning));
        }
        self.rows.push((interval.step(), row));
    }
}
