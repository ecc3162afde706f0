//! Decides whether the next run of a graph is shared among the slots, or runs on one thread.
//!
//! For a small graph that depends on what waking a thread costs on this machine, and on how much
//! data must change caches. Neither is known, so both ways are tried from time to time.

/// With less work to share than this, one thread always wins.
pub(super) const TINY_SECONDS: f64 = 50e-6;
/// With this much, sharing is always right.
pub(super) const LARGE_SECONDS: f64 = 1e-3;
/// What it costs to pass a task to another slot. Only the time beyond it can be shared.
pub(super) const HANDOVER_SECONDS: f64 = 0.3e-6;
/// The runs of each way in a trial.
const TRIAL_RUNS: usize = 7;
const RUNS_BETWEEN_TRIALS: u64 = 500;
/// Sharing occupies more cores, so it must be clearly faster.
const SHARING_MUST_SAVE: f64 = 0.1;

/// The work that slots could share, given the time of each task.
pub(super) fn shareable(seconds: impl Iterator<Item = f64>) -> f64 {
    seconds.map(|seconds| (seconds - HANDOVER_SECONDS).max(0.0)).sum()
}

#[derive(Default)]
pub(super) struct Pace {
    /// The way that runs go outside a trial.
    alone: bool,
    /// During a trial, the wall times so far: first of shared runs, then of runs alone.
    trial: Option<([f64; 2 * TRIAL_RUNS], usize)>,
    next_trial: u64,
}

impl Pace {
    pub fn is_alone(&self) -> bool {
        self.trial.map_or(self.alone, |(_, done)| done >= TRIAL_RUNS)
    }

    pub fn is_on_trial(&self) -> bool {
        self.trial.is_some()
    }

    /// Takes in the run with this number, whose tasks were timed.
    pub fn record(&mut self, number: u64, wall_seconds: f64, shareable_seconds: f64) {
        if let Some((walls, done)) = &mut self.trial {
            walls[*done] = wall_seconds;
            *done += 1;
            if *done == walls.len() {
                let (shared, alone) = walls.split_at_mut(TRIAL_RUNS);
                self.alone = median(shared) > (1.0 - SHARING_MUST_SAVE) * median(alone);
                (self.trial, self.next_trial) = (None, number + RUNS_BETWEEN_TRIALS);
            }
        } else if !(TINY_SECONDS..LARGE_SECONDS).contains(&shareable_seconds) {
            self.alone = shareable_seconds < TINY_SECONDS;
            // One odd run must not settle the matter for long.
            self.next_trial = self.next_trial.min(number + RUNS_BETWEEN_TRIALS / 5);
        } else if number >= self.next_trial {
            self.trial = Some(Default::default());
        }
    }
}

fn median(seconds: &mut [f64]) -> f64 {
    seconds.sort_unstable_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of 2,000 runs that take these times, how many run alone.
    fn runs_alone(alone_seconds: f64, shared_seconds: f64) -> usize {
        let mut pace = Pace::default();
        let run = |number| {
            let alone = pace.is_alone();
            pace.record(number, if alone { alone_seconds } else { shared_seconds }, alone_seconds);
            alone
        };
        (0..2000).map(run).filter(|alone| *alone).count()
    }

    #[test]
    fn a_small_graph_goes_the_way_that_proves_faster() {
        assert!(runs_alone(100e-6, 140e-6) > 1950);
        assert!(runs_alone(100e-6, 95e-6) > 1950);
        assert!(runs_alone(100e-6, 60e-6) < 50);
    }

    #[test]
    fn tiny_and_large_graphs_are_never_tried_the_other_way() {
        assert_eq!((runs_alone(10e-6, 1e-6), runs_alone(0.1, 0.2)), (1999, 0));
    }
}
