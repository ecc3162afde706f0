//! How long each task takes.

/// What a task is taken to need before anything is known: enough to be worth sharing.
const UNKNOWN_SECONDS: f64 = 1e-3;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    /// The seconds expected the next time that it has items.
    pub expected: f64,
    per_item: Option<f64>,
    /// The seconds that it took in the newest timed run; 0 if it was skipped.
    pub latest: f64,
    pub total_seconds: f64,
    pub total_items: u64,
    /// The timed runs in which it had items.
    pub runs: u64,
}

impl Timing {
    pub fn new(estimate: Option<f64>) -> Self {
        let expected = estimate.unwrap_or(UNKNOWN_SECONDS);
        Self { expected, per_item: None, latest: 0.0, total_seconds: 0.0, total_items: 0, runs: 0 }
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
