//! How long each task takes.

use super::pace::LARGE_SECONDS;

/// What an item is taken to need before anything is known.
const UNKNOWN_ITEM_SECONDS: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// The seconds expected the next time that it has items.
    pub expected: f64,
    pub per_item: Option<f64>,
    /// The seconds that it took in the newest timed run; 0 if it was skipped.
    pub latest: f64,
    pub total_seconds: f64,
    pub total_items: u64,
    /// The timed runs in which it had items.
    pub runs: u64,
}

impl Timing {
    pub fn new(estimate: Option<f64>) -> Self {
        let expected = estimate.unwrap_or(LARGE_SECONDS);
        Self { expected, per_item: None, latest: 0.0, total_seconds: 0.0, total_items: 0, runs: 0 }
    }

    /// For a task that has neither run nor an estimate: large, and larger the more items it has.
    pub fn guess(&mut self, items: usize) {
        self.expected = LARGE_SECONDS + UNKNOWN_ITEM_SECONDS * items as f64;
    }

    pub fn predict(&self, items: usize) -> f64 {
        self.per_item.map_or(self.expected, |seconds| seconds * items as f64)
    }

    pub fn record(&mut self, items: usize, seconds: f64) {
        self.latest = seconds;
        if items == 0 {
            return;
        }
        // Cold caches and preemption only ever add time, so a drop is believed at once.
        let measured = seconds / items as f64;
        self.per_item =
            Some(self.per_item.map_or(measured, |known| measured.min(known.midpoint(measured))));
        self.expected = self.predict(items);
        self.total_seconds += seconds;
        self.total_items += items as u64;
        self.runs += 1;
    }
}
