//! Seats threads at a graph, and runs it as often as asked.

use std::mem;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::agenda::Agenda;
use super::config::usable_cores;
use super::dispatch::{DRIVER, Dispatcher, Seat, Work};
use super::priority::Prioritiser;
use super::shape::CPU_QUEUE;
use super::splitting::{LARGEST_CHUNK, WORTH_A_SLOT};
use super::timing::Timing;
use super::worker::{Crew, Worker};
use super::{CPU, Config, Detail, Error, Policy, Profile, QueueProfile, TaskGraph, TaskProfile};
use crate::locking::lock;
use crate::panics::catch;

/// About what it costs to put a thread to sleep and wake it.
const SPIN: Duration = Duration::from_micros(50);
/// A graph with less work to share than this runs on one thread.
const TINY_SECONDS: f64 = 2.0 * WORTH_A_SLOT;
/// What it costs to pass a task to another slot. Only the time beyond it can be shared.
const HANDOVER_SECONDS: f64 = 0.3e-6;
/// The first runs are all timed, and each refines the priorities.
const WARM_UP_RUNS: u64 = 4;
/// After them, one in this many. A prime does not keep step with periodic tasks.
const REVIEW_PERIOD: u64 = 31;
/// The stack of a main thread, so that code behaves alike on every slot.
const STACK_BYTES: usize = 8 << 20;

/// The threads of the `cpu` queue, and the config for all queues. Clones share the threads.
#[derive(Clone, Debug)]
pub struct Scheduler {
    config: Arc<Config>,
    pool: Arc<ThreadPool>,
    spin: Duration,
}

impl Scheduler {
    /// Starts the `cpu` slots. Those of other queues start when a graph needs them.
    pub fn new(config: Config) -> Result<Self, Error> {
        config.validate()?;
        let hook = config.on_cpu_slot_start.clone();
        let pool = ThreadPoolBuilder::new()
            .num_threads(config.cpu_slots())
            .thread_name(|slot| format!("{CPU} {slot}"))
            .stack_size(STACK_BYTES)
            .start_handler(move |slot| hook.iter().for_each(|hook| hook(slot)))
            .build()
            .map_err(|error| Error::Threads { queue: CPU.into(), cause: error.to_string() })?;
        // Spinning would keep a core from a slot that has work.
        let spin = if config.cpu_slots() <= usable_cores() { SPIN } else { Duration::ZERO };
        Ok(Self { config: Arc::new(config), pool: Arc::new(pool), spin })
    }

    /// The config that it was made with.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Calls `work` so that rayon's parallel iterators use the `cpu` slots, and no second pool.
    pub fn install<R: Send>(&self, work: impl FnOnce() -> R + Send) -> R {
        self.pool.install(work)
    }

    /// Runs `graph` once.
    pub fn run(&self, graph: &TaskGraph<'_>) -> Result<Profile, Error> {
        let (result, profile) = self.session(graph, Detail::Tasks, |session| session.run())?;
        result.map(|()| profile)
    }

    /// Calls `drive` on the first `cpu` slot, to run `graph` as often as it likes. Later runs profit
    /// from the times of earlier ones. Returns when all deferred jobs have ended.
    pub fn session<R: Send>(
        &self,
        graph: &TaskGraph<'_>,
        detail: Detail,
        drive: impl FnOnce(&mut Session<'_, '_>) -> R + Send,
    ) -> Result<(R, Profile), Error> {
        let shape = graph.shape(&self.config)?;
        let estimates = graph.tasks.iter().map(|task| task.estimate.map(|time| time.as_secs_f64()));
        let timings: Vec<Timing> = estimates.chain([Some(0.0)]).map(Timing::new).collect();
        let policy = self.config.policy();
        let crew = &Crew {
            graph,
            shape: &shape,
            dispatcher: Dispatcher::new(
                &shape,
                Agenda::new(&shape, policy, timings.clone()),
                self.spin,
            ),
            prioritiser: Prioritiser::new(&shape, policy, timings),
            detail,
            began: Instant::now(),
            run: 0.into(),
            halted: false.into(),
            failure: Mutex::default(),
            tallies: Mutex::default(),
        };
        let drive = Mutex::new(Some(drive));
        let driven = thread::scope(|scope| {
            let _closer = Closer(crew);
            for ((name, _), seats) in self.config.queues().zip(&shape.seats).skip(1) {
                for seat in seats.clone() {
                    let thread =
                        thread::Builder::new().name(format!("{name} {}", seat - seats.start));
                    let started = thread
                        .stack_size(STACK_BYTES)
                        .spawn_scoped(scope, move || crew.serve(seat));
                    started.map_err(|error| Error::Threads {
                        queue: name.into(),
                        cause: error.to_string(),
                    })?;
                }
            }
            let mut results = self.pool.broadcast(|thread| {
                if thread.index() != DRIVER {
                    crew.serve(thread.index());
                    return None;
                }
                let _closer = Closer(crew);
                let mut session = Session::new(
                    crew,
                    self.config.fast_path && !matches!(policy, Policy::Shuffled(_)),
                );
                let result = lock(&drive).take().map(|drive| drive(&mut session));
                session.worker.leave();
                result
            });
            Ok(results.swap_remove(DRIVER).expect("the driver's seat drives"))
        })?;
        crew.check()?;
        Ok((driven, self.profile(crew)))
    }

    fn profile(&self, crew: &Crew<'_, '_>) -> Profile {
        let tallies = mem::take(&mut *lock(&crew.tallies));
        let queues = self.config.queues().enumerate().map(|(queue, (name, slots))| {
            let seats = || tallies.iter().filter(move |tally| tally.queue == queue);
            let busy_seconds = seats().fold(0.0, |sum, tally| sum + tally.busy_seconds);
            QueueProfile {
                name: name.into(),
                slots,
                tasks: seats().map(|tally| tally.tasks).sum(),
                busy_seconds,
            }
        });
        let timings = crew.dispatcher.with_agenda(|agenda| agenda.timings.clone());
        let tasks = timings.iter().enumerate().map(|(task, timing)| TaskProfile {
            name: crew.task_name(task).into(),
            queue: crew.shape.queues[task],
            successors: crew.shape.successors[task].iter().map(|link| link.task).collect(),
            runs: timing.runs,
            items: timing.total_items,
            seconds: timing.total_seconds,
            defers_to: crew.shape.defers_to[task],
            deferred_seconds: tallies
                .iter()
                .filter_map(|t| t.deferred_seconds.get(task))
                .fold(0.0, |a, b| a + b),
        });
        let mut profile = Profile {
            runs: crew.run.load(Relaxed),
            seconds: crew.began.elapsed().as_secs_f64(),
            queues: queues.collect(),
            tasks: tasks.collect(),
            spans: Vec::new(),
            spans_cut: tallies.iter().any(|tally| tally.spans_cut),
        };
        profile.spans.extend(tallies.into_iter().flat_map(|tally| tally.spans));
        profile.spans.sort_by_key(|span| span.start);
        profile
    }
}

/// Lets the seats go, also when the driver panics or a thread fails to start.
struct Closer<'c, 's, 'a>(&'c Crew<'s, 'a>);

impl Drop for Closer<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.dispatcher.close();
    }
}

/// A graph with threads seated at it.
pub struct Session<'s, 'a> {
    crew: &'s Crew<'s, 'a>,
    seat: Seat,
    worker: Worker<'s, 'a>,
    fast_path: bool,
    /// Whether the newest timed run had too little work to share.
    tiny: bool,
    /// The order in which one slot runs the tasks.
    order: Vec<usize>,
    /// The wall time of the newest timed run.
    usual_seconds: f64,
    /// Whether a run has taken much longer than that since.
    surprised: bool,
}

impl<'s, 'a> Session<'s, 'a> {
    fn new(crew: &'s Crew<'s, 'a>, fast_path: bool) -> Self {
        let (seat, worker) = (crew.dispatcher.seat(DRIVER), Worker::new(crew, DRIVER));
        let mut session = Self {
            crew,
            seat,
            worker,
            fast_path,
            tiny: false,
            order: Vec::new(),
            usual_seconds: 0.0,
            surprised: false,
        };
        crew.prioritiser.recompute();
        session.adopt_priorities();
        session
    }

    /// Runs every task once. After a task has failed, it runs nothing and repeats the error.
    pub fn run(&mut self) -> Result<(), Error> {
        let crew = self.crew;
        crew.check()?;
        let number = crew.run.load(Relaxed);
        let review = number < WARM_UP_RUNS || number.is_multiple_of(REVIEW_PERIOD);
        let timed = review || self.surprised || !self.tiny || crew.detail > Detail::Queues;

        let start = Instant::now();
        let done = if self.tiny { self.run_alone(timed) } else { 0 };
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
                let shareable =
                    agenda.timings.iter().map(|timing| (timing.latest - HANDOVER_SECONDS).max(0.0));
                self.tiny = self.fast_path
                    && shareable.take(crew.graph.tasks.len()).sum::<f64>() < TINY_SECONDS;
                if review {
                    crew.prioritiser.request(&agenda.timings);
                }
            });
        }
        crew.check()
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
                    timings[task].predict(items) > TINY_SECONDS && task < crew.graph.tasks.len();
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
