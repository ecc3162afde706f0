//! Runs a graph again and again, and learns from each run for the next.

use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::dispatch::{DRIVER, Seat, Work};
use super::pace::{LARGE_SECONDS, Pace, TINY_SECONDS, shareable};
use super::shape::CPU_QUEUE;
use super::splitting::LARGEST_CHUNK;
use super::worker::{Crew, Worker};
use super::{Detail, Error};
use crate::panics::catch;

/// The first runs are all timed, and each refines the priorities.
const WARM_UP_RUNS: u64 = 4;
/// After them, one in this many. A prime does not keep step with periodic tasks.
const REVIEW_PERIOD: u64 = 31;

/// A graph with threads seated at it.
pub struct Session<'s, 'a> {
    crew: &'s Crew<'s, 'a>,
    seat: Seat,
    worker: Worker<'s, 'a>,
    fast_path: bool,
    pace: Pace,
    /// The order in which one slot runs the tasks.
    order: Vec<usize>,
    /// The wall time of the newest timed run.
    usual_seconds: f64,
    /// Whether a run has taken much longer than that since.
    surprised: bool,
}

impl<'s, 'a> Session<'s, 'a> {
    pub(super) fn new(crew: &'s Crew<'s, 'a>, fast_path: bool) -> Self {
        let (seat, worker) = (crew.dispatcher.seat(DRIVER), Worker::new(crew, DRIVER));
        Self {
            crew,
            seat,
            worker,
            fast_path,
            pace: Pace::default(),
            order: Vec::new(),
            usual_seconds: 0.0,
            surprised: false,
        }
    }

    pub(super) fn leave(self) {
        self.worker.leave();
    }

    /// Runs every task once. After a task has failed, it runs nothing and repeats the error.
    pub fn run(&mut self) -> Result<(), Error> {
        let crew = self.crew;
        crew.check()?;
        let number = crew.run.load(Relaxed);
        if number == 0 {
            self.guess_priorities();
        }
        let review = number < WARM_UP_RUNS || number.is_multiple_of(REVIEW_PERIOD);
        let alone = self.fast_path && self.pace.is_alone();
        let timed = review
            || !alone
            || self.surprised
            || self.pace.is_on_trial()
            || crew.detail > Detail::Queues;

        let start = Instant::now();
        let done = if alone { self.run_alone(timed) } else { 0 };
        if !timed {
            self.worker.tally.busy_seconds += start.elapsed().as_secs_f64();
        }
        if done < self.order.len() {
            crew.dispatcher.drive(&self.order[..done], &mut self.seat, &mut self.worker);
        }
        let seconds = start.elapsed().as_secs_f64();
        crew.run.store(number + 1, Relaxed);

        if crew.prioritiser.is_due() && !crew.halted.load(Relaxed) {
            self.adopt_priorities();
        }
        self.surprised = !timed && seconds > 2.0 * self.usual_seconds + TINY_SECONDS;
        if timed {
            self.usual_seconds = seconds;
            crew.dispatcher.with_agenda(|agenda| {
                let latest =
                    agenda.timings[..crew.graph.tasks.len()].iter().map(|timing| timing.latest);
                self.pace.record(number, seconds, shareable(latest));
                if review {
                    crew.prioritiser.request(&agenda.timings);
                }
            });
        }
        crew.check()
    }

    /// Before anything is measured, estimates and the numbers of items must do.
    fn guess_priorities(&mut self) {
        let Crew { graph, dispatcher, prioritiser, .. } = self.crew;
        dispatcher.with_agenda(|agenda| {
            for (task, timing) in agenda.timings[..graph.tasks.len()].iter_mut().enumerate() {
                if graph.tasks[task].estimate.is_none() {
                    timing.guess(self.worker.items(task));
                }
            }
            prioritiser.request(&agenda.timings);
        });
        prioritiser.recompute();
        self.adopt_priorities();
    }

    fn adopt_priorities(&mut self) {
        let Crew { dispatcher, prioritiser, .. } = self.crew;
        dispatcher
            .with_agenda(|agenda| prioritiser.hand_over(&mut agenda.priorities, &mut self.order));
    }

    /// The fast path: runs tasks in order, without locks, up to the first that is large or belongs
    /// on another queue. Returns how many that were.
    fn run_alone(&mut self, timed: bool) -> usize {
        let Self { crew, worker, order, .. } = self;
        // No other seat looks at the timings while no task is queued.
        let mut timings = crew.dispatcher.with_agenda(|agenda| mem::take(&mut agenda.timings));
        let mut done = 0;
        let outcome = catch(|| {
            for &task in order.iter() {
                let items = worker.count(task);
                let large =
                    timings[task].predict(items) >= LARGE_SECONDS && task < crew.graph.tasks.len();
                if items > 0 && (large || crew.shape.queues[task] != CPU_QUEUE) {
                    break;
                }
                if timed {
                    timings[task]
                        .record(items, chunks(items).map(|chunk| worker.run(task, chunk)).sum());
                } else {
                    chunks(items).for_each(|chunk| worker.call(task, chunk));
                    worker.send_errands(task);
                    worker.tally.tasks += u64::from(items > 0);
                }
                done += 1;
            }
        });
        crew.dispatcher.with_agenda(|agenda| agenda.timings = timings);
        if let Err(cause) = outcome {
            crew.fail(order[done], cause);
        }
        done
    }
}

fn chunks(items: usize) -> impl Iterator<Item = Range<usize>> {
    (0..items.div_ceil(LARGEST_CHUNK))
        .map(move |n| n * LARGEST_CHUNK..items.min((n + 1) * LARGEST_CHUNK))
}
