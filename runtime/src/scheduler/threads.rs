//! Starts the threads of the queues, and puts them to work on a graph.

use std::cell::Cell;
use std::mem;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::config::usable_cores;
use super::dispatch::{DRIVER, Dispatcher};
use super::priority::Prioritiser;
use super::ready_queues::ReadyQueues;
use super::runner::Shared;
use super::timing::Timing;
use super::{CPU, Config, Detail, Error, Profile, QueueProfile, Session, TaskGraph};
use crate::locking::lock;

/// About what it costs to put a thread to sleep and wake it.
const SPIN: Duration = Duration::from_micros(50);
/// The stack of a main thread, so that code behaves alike on every slot.
const STACK_BYTES: usize = 8 << 20;

thread_local! {
    /// The address of the pool in whose session this thread sits.
    static SESSION_POOL: Cell<usize> = const { Cell::new(0) };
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
        if SESSION_POOL.get() == pool {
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
        let shared = &Shared {
            graph,
            shape: &shape,
            dispatcher: Dispatcher::new(
                &shape,
                ReadyQueues::new(&shape, policy, timings.clone()),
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
            let _closer = Closer(shared);
            for ((name, _), workers) in self.config.queues().zip(&shape.workers).skip(1) {
                for worker in workers.clone() {
                    let thread =
                        thread::Builder::new().name(format!("{name} {}", worker - workers.start));
                    let started = thread.stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                        let _in_session = InSession::at(pool);
                        shared.serve(worker)
                    });
                    started.map_err(|error| Error::Threads {
                        queue: name.into(),
                        cause: error.to_string(),
                    })?;
                }
            }
            let mut results = self.pool.broadcast(|thread| {
                let _in_session = InSession::at(pool);
                if thread.index() != DRIVER {
                    shared.serve(thread.index());
                    return None;
                }
                let _closer = Closer(shared);
                let mut session = Session::new(shared, self.config.may_run_alone());
                let result = lock(&drive).take().map(|drive| drive(&mut session));
                session.leave();
                result
            });
            Ok(results.swap_remove(DRIVER).expect("the driver drives"))
        })?;
        shared.check()?;
        Ok((driven, self.profile(shared)))
    }

    fn profile(&self, shared: &Shared<'_, '_>) -> Profile {
        let tallies = mem::take(&mut *lock(&shared.tallies));
        let queues = self.config.queues().enumerate().map(|(queue, (name, slots))| {
            let workers = || tallies.iter().filter(move |tally| tally.queue == queue);
            let busy_seconds = workers().fold(0.0, |sum, tally| sum + tally.busy_seconds);
            QueueProfile {
                name: name.into(),
                slots,
                tasks: workers().map(|tally| tally.tasks).sum(),
                busy_seconds,
            }
        });
        let mut profile = Profile {
            runs: shared.run.load(Relaxed),
            seconds: shared.began.elapsed().as_secs_f64(),
            queues: queues.collect(),
            tasks: shared.task_profiles(),
            spans: Vec::new(),
            spans_cut: tallies.iter().any(|tally| tally.spans_cut),
        };
        profile.spans.extend(tallies.into_iter().flat_map(|tally| tally.spans));
        profile.spans.sort_by_key(|span| span.start);
        profile
    }
}

/// Marks this thread as in a session, and holds what it was before.
struct InSession(usize);

impl InSession {
    fn at(pool: usize) -> Self {
        Self(SESSION_POOL.replace(pool))
    }
}

impl Drop for InSession {
    fn drop(&mut self) {
        SESSION_POOL.set(self.0);
    }
}

/// Lets the workers go, also when the driver panics or a thread fails to start.
struct Closer<'c, 's, 'a>(&'c Shared<'s, 'a>);

impl Drop for Closer<'_, '_, '_> {
    fn drop(&mut self) {
        self.0.dispatcher.close();
    }
}
