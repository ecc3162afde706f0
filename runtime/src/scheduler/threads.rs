//! Starts the threads of the queues, and seats them at a graph.

use std::cell::Cell;
use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::agenda::Agenda;
use super::config::usable_cores;
use super::dispatch::{DRIVER, Dispatcher};
use super::priority::Prioritiser;
use super::timing::Timing;
use super::worker::Crew;
use super::{CPU, Config, Detail, Error, Profile, QueueProfile, Session, TaskGraph};
use crate::locking::lock;

/// About what it costs to put a thread to sleep and wake it.
const SPIN: Duration = Duration::from_micros(50);
/// The stack of a main thread, so that code behaves alike on every slot.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    /// The address of the pool in whose session this thread sits.
    static SEATED_AT: Cell<usize> = const { Cell::new(0) };
}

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
    #[doc(hidden)]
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
    ///
    /// Its tasks and `drive` need a second scheduler for any session of their own.
    pub fn session<R: Send>(
        &self,
        graph: &TaskGraph<'_>,
        detail: Detail,
        drive: impl FnOnce(&mut Session<'_, '_>) -> R + Send,
    ) -> Result<(R, Profile), Error> {
        let pool = Arc::as_ptr(&self.pool).addr();
        if SEATED_AT.get() == pool {
            // It would wait for threads that wait for it.
            return Err(Error::Config(
                "a run cannot start inside another on the same scheduler; make a second scheduler"
                    .into(),
            ));
        }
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
            deferred_seconds: vec![0.0; shape.tasks()].into(),
            caller: Mutex::default(),
            tallies: Mutex::default(),
        };
        let drive = Mutex::new(Some(drive));
        let driven = thread::scope(|scope| {
            let _closer = Closer(crew);
            for ((name, _), seats) in self.config.queues().zip(&shape.seats).skip(1) {
                for seat in seats.clone() {
                    let thread =
                        thread::Builder::new().name(format!("{name} {}", seat - seats.start));
                    let started = thread.stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                        let _seated = Seated::at(pool);
                        crew.serve(seat)
                    });
                    started.map_err(|error| Error::Threads {
                        queue: name.into(),
                        cause: error.to_string(),
                    })?;
                }
            }
            let mut results = self.pool.broadcast(|thread| {
                let _seated = Seated::at(pool);
                if thread.index() != DRIVER {
                    crew.serve(thread.index());
                    return None;
                }
                let _closer = Closer(crew);
                let mut session = Session::new(crew, self.config.may_run_alone());
                let result = lock(&drive).take().map(|drive| drive(&mut session));
                session.leave();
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
        let mut profile = Profile {
            runs: crew.run.load(Relaxed),
            seconds: crew.began.elapsed().as_secs_f64(),
            queues: queues.collect(),
            tasks: crew.task_profiles(),
            spans: Vec::new(),
            spans_cut: tallies.iter().any(|tally| tally.spans_cut),
        };
        profile.spans.extend(tallies.into_iter().flat_map(|tally| tally.spans));
        profile.spans.sort_by_key(|span| span.start);
        profile
    }
}

/// Marks this thread as seated, and holds what it was before.
struct Seated(usize);

impl Seated {
    fn at(pool: usize) -> Self {
        Self(SEATED_AT.replace(pool))
    }
}

impl Drop for Seated {
    fn drop(&mut self) {
        SEATED_AT.set(self.0);
    }
}

/// Lets the seats go, also when the driver panics or a thread fails to start.
struct Closer<'c, 's, 'a>(&'c Crew<'s, 'a>);

impl Drop for Closer<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.dispatcher.close();
    }
}
