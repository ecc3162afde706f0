//! Runs a graph again and again, and learns from each run for the next.

use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use tracing::level_filters::LevelFilter;

use super::dispatch::{DRIVER, Work, Worker};
use super::pace::{LARGE_SECONDS, Pace, TINY_SECONDS, shareable};
use super::runner::{Runner, Shared};
use super::shape::CPU_QUEUE;
use super::splitting::largest_chunk;
use super::{Detail, Error, TaskProfile};
use crate::locking::lock;
use crate::panics::catch;

/// The first runs are all timed, and each refines the priorities.
const WARM_UP_RUNS: u64 = 4;
/// After them, one in this many. A prime does not keep step with periodic tasks.
const REVIEW_PERIOD: u64 = 31;

/// What the earlier times teach about one part of a run.
#[derive(Default)]
struct Habit {
    pace: Pace,
    times: u64,
    /// The wall time of the newest that was timed.
    usual_seconds: f64,
    /// Whether one has taken much longer than that since.
    surprised: bool,
    /// The time of an item of each task, kept here while other parts run.
    per_item: Vec<Option<f64>>,
}

/// A graph, with the workers that run it.
pub struct Session<'s, 'a> {
    shared: &'s Shared<'s, 'a>,
    worker: Worker,
    runner: Runner<'s, 'a>,
    fast_path: bool,
    /// The order in which one slot runs the tasks.
    order: Vec<usize>,
    habits: Vec<Habit>,
    /// The part that ran last.
    part: usize,
}

impl<'s, 'a> Session<'s, 'a> {
    pub(super) fn new(shared: &'s Shared<'s, 'a>, fast_path: bool) -> Self {
        let (worker, runner) = (shared.dispatcher.worker(DRIVER), Runner::new(shared, DRIVER));
        let habits = vec![Habit::default()];
        Self { shared, worker, runner, fast_path, order: Vec::new(), habits, part: 0 }
    }

    pub(super) fn leave(self) {
        self.runner.leave();
    }

    /// Runs every task once. After a task has failed, it runs nothing and repeats the error.
    pub fn run(&mut self) -> Result<(), Error> {
        self.shared.check()?;
        let outcome = self.run_part(0);
        self.end_run();
        outcome
    }

    /// The same, as one of several passes that [`end_run`](Self::end_run) counts as one run.
    /// Passes with the same small number `part` are expected to take about the same time.
    #[doc(hidden)]
    pub fn run_part(&mut self, part: usize) -> Result<(), Error> {
        let shared = self.shared;
        shared.check()?;
        self.turn_to(part);
        if self.order.is_empty() {
            self.guess_priorities();
        }
        let Habit { pace, times: number, surprised, .. } = &self.habits[part];
        let number = *number;
        let review = number < WARM_UP_RUNS || number.is_multiple_of(REVIEW_PERIOD);
        let alone = self.fast_path && pace.is_alone();
        let timed =
            review || !alone || *surprised || pace.is_on_trial() || shared.detail > Detail::Queues;

        let is_heard = LevelFilter::current() == LevelFilter::TRACE;
        if is_heard {
            *lock(&shared.caller) = Some(tracing::Span::current());
        }
        let start = Instant::now();
        let done = if alone { self.run_alone(timed) } else { 0 };
        if !timed {
            self.runner.tally.busy_seconds += start.elapsed().as_secs_f64();
        }
        if done < self.order.len() {
            shared.dispatcher.drive(&self.order[..done], &mut self.worker, &mut self.runner);
        }
        let seconds = start.elapsed().as_secs_f64();
        if is_heard {
            *lock(&shared.caller) = None;
        }

        if shared.prioritiser.is_due() && !shared.halted.load(Relaxed) {
            self.adopt_priorities();
        }
        let habit = &mut self.habits[part];
        habit.times += 1;
        habit.surprised = !timed && seconds > 2.0 * habit.usual_seconds + TINY_SECONDS;
        if timed {
            habit.usual_seconds = seconds;
            shared.dispatcher.with_ready_queues(|ready_queues| {
                let latest = ready_queues.timings[..shared.graph.tasks.len()]
                    .iter()
                    .map(|timing| timing.latest);
                habit.pace.record(number, seconds, shareable(latest));
                if review {
                    shared.prioritiser.request(&ready_queues.timings);
                }
            });
        }
        shared.check()
    }

    /// Counts the parts that ran since the last call as one run, in profiles and traces.
    #[doc(hidden)]
    pub fn end_run(&mut self) {
        self.shared.run.fetch_add(1, Relaxed);
    }

    /// Says, between runs, what each task has cost so far.
    pub(crate) fn gauge(&self) -> impl Fn() -> Vec<TaskProfile> + use<'s, 'a> {
        let shared = self.shared;
        move || shared.task_profiles()
    }

    /// Gives each task the time that its items took in this part.
    fn turn_to(&mut self, part: usize) {
        let before = mem::replace(&mut self.part, part);
        if before == part {
            return;
        }
        let habits = &mut self.habits;
        habits.resize_with(habits.len().max(part + 1), Habit::default);
        self.shared.dispatcher.with_ready_queues(|ready_queues| {
            habits[before].per_item.clear();
            habits[before]
                .per_item
                .extend(ready_queues.timings.iter().map(|timing| timing.per_item));
            for (timing, &per_item) in ready_queues.timings.iter_mut().zip(&habits[part].per_item) {
                timing.per_item = per_item;
            }
        });
    }

    /// Before anything is measured, estimates and the numbers of items must do.
    fn guess_priorities(&mut self) {
        let Shared { graph, dispatcher, prioritiser, .. } = self.shared;
        dispatcher.with_ready_queues(|ready_queues| {
            for (task, timing) in ready_queues.timings[..graph.tasks.len()].iter_mut().enumerate() {
                if graph.tasks[task].estimate.is_none() {
                    timing.guess(self.runner.items(task));
                }
            }
            prioritiser.request(&ready_queues.timings);
        });
        prioritiser.recompute();
        self.adopt_priorities();
    }

    fn adopt_priorities(&mut self) {
        let Shared { dispatcher, prioritiser, .. } = self.shared;
        dispatcher.with_ready_queues(|ready_queues| {
            prioritiser.hand_over(&mut ready_queues.priorities, &mut self.order)
        });
    }

    /// The fast path: runs tasks in order, without locks, up to the first that is large or belongs
    /// on another queue. Returns how many that were.
    fn run_alone(&mut self, timed: bool) -> usize {
        let Self { shared, runner, order, .. } = self;
        // No other worker looks at the timings while no task is queued.
        let mut timings = shared
            .dispatcher
            .with_ready_queues(|ready_queues| mem::take(&mut ready_queues.timings));
        let mut done = 0;
        let outcome = catch(|| {
            for &task in order.iter() {
                let items = runner.count(task);
                let seconds = timings[task].predict(items);
                let large = seconds >= LARGE_SECONDS && task < shared.graph.tasks.len();
                let polled = shared.graph.tasks.get(task).is_some_and(|task| task.polled);
                if items > 0 && (large || polled || shared.shape.queues[task] != CPU_QUEUE) {
                    break;
                }
                if timed {
                    timings[task].record(
                        items,
                        chunks(items, seconds).map(|chunk| runner.run(task, chunk)).sum(),
                    );
                } else {
                    chunks(items, seconds).for_each(|chunk| runner.call(task, chunk));
                    runner.send_deferred_jobs(task);
                    runner.tally.tasks += u64::from(items > 0);
                }
                done += 1;
            }
        });
        shared.dispatcher.with_ready_queues(|ready_queues| ready_queues.timings = timings);
        if let Err(cause) = outcome {
            shared.fail(order[done], cause);
        }
        done
    }
}

fn chunks(items: usize, seconds: f64) -> impl Iterator<Item = Range<usize>> {
    let grain = largest_chunk(items, seconds);
    (0..items).step_by(grain).map(move |first| first..items.min(first + grain))
}
