//! The protocol by which workers take work, sleep, and wake each other.
//!
//! One lock guards the ready queues, the started groups of tasks and the lists of idle workers. A
//! worker holds it to finish one group and take the next, and never while it runs a task.
//! `tests/protocol.rs` has loom try the interleavings of this file on small graphs.
//!
//! **No task starts early.** A group's tasks finish when its last worker leaves. A worker leaves
//! only after it has run its own chunks and found none unclaimed, and the first to leave closes the
//! group to newcomers. So by then every chunk has run, and each worker has passed through the lock,
//! which makes its writes visible to whoever takes a successor.
//!
//! **No wake-up is lost.** Whenever the lock is free, a queue that has ready tasks or deferred jobs
//! has a worker that is not on its idle list. A worker joins that list only in the critical section
//! in which it found its queue empty. Whoever fills another queue takes a worker off its list in
//! the same critical section, if there is one; whoever fills its own, as by postponing a task, is
//! not idle. A worker off the list is running or has been unparked, and looks at its queue before
//! it sleeps again. Parkers are set, and finally tested, under the lock: spinning on one is only a
//! way to wait. Every other wake-up is for speed alone.
//!
//! **A run ends.** The graph has no cycle, so until the last task finishes some task is ready or
//! running. Whoever finishes the last unparks the driver, which stops serving only then.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::chunk_counters::ChunkCounters;
use super::pace::HANDOVER_SECONDS;
use super::ready_queues::{ReadyQueues, Turn};
use super::shape::{CPU_QUEUE, Shape};
use super::splitting::{Split, WORTH_A_SLOT, worth_fusing};
use super::sync::{AtomicBool, Condvar, Mutex, MutexGuard};

/// The worker that starts runs and waits for their end.
pub(super) const DRIVER: usize = 0;
/// Each worker that takes work wakes up to this many, so that a wide task wakes its slots as a tree.
const WAKE_AT_ONCE: usize = 2;

/// Tiny tasks are taken together up to this time, by which they may delay a more urgent one.
const BATCH_SECONDS: f64 = 10e-6;

/// The code behind a graph, as one worker runs it. No method may panic.
pub(super) trait Work {
    /// A job that no task waits for.
    type DeferredJob;

    /// How many items a ready task has. It is called under the lock.
    fn items(&mut self, task: usize) -> usize;
    /// Returns the seconds that it took.
    fn run(&mut self, task: usize, chunk: Range<usize>) -> f64;
    /// Whether the task that just ran, which has one item, must run again after the queue's others.
    fn postpones(&mut self) -> bool;
    /// Whether a task ever does.
    fn may_postpone(&self, task: usize) -> bool;
    fn run_deferred_job(&mut self, deferred_job: Self::DeferredJob);
}

/// Started tasks that go through the same chunks together.
#[derive(Default)]
struct TaskGroup {
    tasks: Vec<usize>,
    seconds: Vec<f64>,
    turn: Turn,
    split: Split,
    workers: usize,
}

struct QueueState<E> {
    idle: Vec<usize>,
    /// The groups that want more workers.
    open: Vec<usize>,
    deferred_jobs: VecDeque<E>,
}

struct State<'s, E> {
    ready_queues: ReadyQueues<'s>,
    /// Every group has a worker, so one for each worker is enough.
    groups: Vec<TaskGroup>,
    unused_groups: Vec<usize>,
    queues: Vec<QueueState<E>>,
    asleep: Vec<bool>,
    closing: bool,
}

struct Parker {
    is_unparked: AtomicBool,
    sleeper: Condvar,
}

/// A worker's own copy of the group that it works on.
pub(super) struct Worker {
    number: usize,
    queue: usize,
    tasks: Vec<usize>,
    seconds: Vec<f64>,
}

pub(super) struct Dispatcher<'s, E> {
    shape: &'s Shape,
    state: Mutex<State<'s, E>>,
    parkers: Vec<Parker>,
    /// One for each group.
    chunk_counters: Vec<ChunkCounters>,
    /// How long an idle `cpu` worker watches its parker before it sleeps.
    spin: Duration,
}

type Locked<'d, 's, E> = MutexGuard<'d, State<'s, E>>;

impl<'s, E> Dispatcher<'s, E> {
    pub fn new(shape: &'s Shape, ready_queues: ReadyQueues<'s>, spin: Duration) -> Self {
        let workers = shape.worker_count();
        let widest = shape.workers.iter().map(Range::len).max().unwrap_or(1);
        let queue = |workers: &Range<usize>| QueueState {
            idle: Vec::with_capacity(workers.len()),
            open: Vec::with_capacity(workers.len()),
            deferred_jobs: VecDeque::new(),
        };
        let state = State {
            ready_queues,
            groups: (0..workers).map(|_| TaskGroup::default()).collect(),
            unused_groups: (0..workers).collect(),
            queues: shape.workers.iter().map(queue).collect(),
            asleep: vec![false; workers],
            closing: false,
        };
        Self {
            shape,
            state: Mutex::new(state),
            parkers: (0..workers)
                .map(|_| Parker { is_unparked: AtomicBool::new(false), sleeper: Condvar::new() })
                .collect(),
            chunk_counters: (0..workers).map(|_| ChunkCounters::new(widest)).collect(),
            spin,
        }
    }

    pub fn worker(&self, number: usize) -> Worker {
        Worker {
            number,
            queue: self.shape.queue_of_worker(number),
            tasks: Vec::new(),
            seconds: Vec::new(),
        }
    }

    /// For the driver, between runs.
    pub fn with_ready_queues<R>(&self, access: impl FnOnce(&mut ReadyQueues<'s>) -> R) -> R {
        access(&mut self.lock().ready_queues)
    }

    /// Runs every task but those in `done`, with the driver as one of the workers.
    pub fn drive(
        &self,
        done: &[usize],
        worker: &mut Worker,
        work: &mut impl Work<DeferredJob = E>,
    ) {
        let mut state = self.lock();
        state.ready_queues.start(done);
        self.wake_other_queues(&mut state, CPU_QUEUE);
        self.work_until(state, worker, work, |state| state.ready_queues.is_finished());
    }

    /// Works until the dispatcher is closed and the worker's queue has no deferred job left.
    pub fn serve(&self, worker: &mut Worker, work: &mut impl Work<DeferredJob = E>) {
        let queue = worker.queue;
        self.work_until(self.lock(), worker, work, |state| {
            state.closing && state.queues[queue].deferred_jobs.is_empty()
        });
    }

    pub fn has_backlog(&self, queue: usize) -> bool {
        self.lock().ready_queues.peek(queue).is_some()
    }

    pub fn defer(&self, queue: usize, deferred_job: E) {
        let mut state = self.lock();
        state.queues[queue].deferred_jobs.push_back(deferred_job);
        self.wake(&mut state, queue, 1);
    }

    /// For the driver, after its last run.
    pub fn close(&self) {
        let mut state = self.lock();
        state.closing = true;
        (0..self.shape.workers.len()).for_each(|queue| self.wake(&mut state, queue, usize::MAX));
    }

    fn lock(&self) -> Locked<'_, 's, E> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work_until<'d>(
        &'d self,
        mut state: Locked<'d, 's, E>,
        worker: &mut Worker,
        work: &mut impl Work<DeferredJob = E>,
        ended: impl Fn(&State<'s, E>) -> bool,
    ) {
        loop {
            if let Some(group) = self.take(&mut state, worker, work) {
                let split = state.groups[group].split;
                drop(state);
                let slot = worker.number - self.shape.workers[worker.queue].start;
                for chunk in self.chunk_counters[group].chunks(split, slot) {
                    for (&task, seconds) in worker.tasks.iter().zip(&mut worker.seconds) {
                        *seconds += work.run(task, chunk.clone());
                    }
                }
                state = self.lock();
                self.leave(&mut state, worker, group, work.postpones());
            } else if let Some(deferred_job) = state.queues[worker.queue].deferred_jobs.pop_front()
            {
                drop(state);
                work.run_deferred_job(deferred_job);
                state = self.lock();
            } else if ended(&state) {
                return;
            } else {
                state = self.wait(state, worker);
            }
        }
    }

    /// Joins or starts the most urgent group of the worker's queue.
    fn take(
        &self,
        state: &mut State<'s, E>,
        worker: &mut Worker,
        work: &mut impl Work,
    ) -> Option<usize> {
        let queue = worker.queue;
        let open =
            state.queues[queue].open.iter().copied().min_by_key(|&group| state.groups[group].turn);
        let index = loop {
            let next = state.ready_queues.peek(queue);
            if let Some(group) =
                open.filter(|&group| next.is_none_or(|next| state.groups[group].turn < next))
            {
                break group;
            }
            let turn = state.ready_queues.pop(queue)?;
            match work.items(turn.task()) {
                0 => self.finish(state, queue, turn.task(), 0, 0.0),
                items => {
                    let index = self.start(state, queue, turn, items);
                    self.batch(state, queue, index, work);
                    break index;
                }
            }
        };

        let group = &mut state.groups[index];
        group.workers += 1;
        worker.tasks.clone_from(&group.tasks);
        worker.seconds.clear();
        worker.seconds.resize(group.tasks.len(), 0.0);
        let wanted = group.split.slots - group.workers;
        if wanted == 0 {
            state.queues[queue].open.retain(|&open| open != index);
        }
        let backlog = state.ready_queues.backlog(queue);
        let delay = state.ready_queues.timings[group.turn.task()].predict(group.split.items)
            + backlog.seconds;
        // A worker that still watches its parker costs next to nothing to wake.
        let is_watching = state.queues[queue].idle.last().is_some_and(|&idle| !state.asleep[idle]);
        let is_cheap = is_watching && backlog.seconds > HANDOVER_SECONDS;
        let urgent = delay > WORTH_A_SLOT || is_cheap || state.ready_queues.dice.is_some();
        self.wake(state, queue, WAKE_AT_ONCE.min(wanted + if urgent { backlog.tasks } else { 0 }));
        Some(index)
    }

    fn start(&self, state: &mut State<'s, E>, queue: usize, turn: Turn, items: usize) -> usize {
        let index = state.unused_groups.pop().expect("there is a group for each worker");
        let (group, ready_queues) = (&mut state.groups[index], &mut state.ready_queues);
        let slots = self.shape.workers[queue].len();
        group.turn = turn;
        group.tasks.clear();
        group.tasks.push(turn.task());
        if ready_queues
            .dice
            .as_mut()
            .map_or(worth_fusing(items, slots), |dice| dice.roll() % 2 == 0)
        {
            ready_queues.fuse(&mut group.tasks);
        }
        group.seconds.clear();
        group.seconds.resize(group.tasks.len(), 0.0);
        let seconds =
            group.tasks.iter().map(|&task| ready_queues.timings[task].predict(items)).sum();
        group.split = match &mut ready_queues.dice {
            Some(dice) => Split::at_random(items, slots, dice),
            None => Split::choose(items, seconds, slots, ready_queues.backlog(queue)),
        };
        self.chunk_counters[index].deal(group.split);
        state.queues[queue].open.push(index);
        index
    }

    /// Adds more ready tasks of one item to a group of one, as long as all are tiny, and up to the
    /// worker's share of the queue. They then pass through the lock together.
    fn batch(&self, state: &mut State<'s, E>, queue: usize, index: usize, work: &mut impl Work) {
        let (group, ready_queues) = (&mut state.groups[index], &mut state.ready_queues);
        let slots = self.shape.workers[queue].len();
        let (share, mut seconds) = ((ready_queues.backlog(queue).tasks + 1).div_ceil(slots), 0.0);
        let mut fits = |ready_queues: &ReadyQueues<'_>, task: usize| {
            seconds += ready_queues.timings[task].predict(1);
            seconds < BATCH_SECONDS && !work.may_postpone(task) && work.items(task) == 1
        };
        if slots == 1 || share == 1 || group.split.items > 1 || !fits(ready_queues, group.tasks[0])
        {
            return;
        }
        while group.tasks.len() < share
            && let Some(next) = ready_queues.peek(queue)
            && fits(ready_queues, next.task())
        {
            ready_queues.pop(queue);
            group.tasks.push(next.task());
            group.seconds.push(0.0);
        }
    }

    fn leave(&self, state: &mut State<'s, E>, worker: &Worker, index: usize, postpones: bool) {
        state.queues[worker.queue].open.retain(|&open| open != index);
        let group = &mut state.groups[index];
        group.seconds.iter_mut().zip(&worker.seconds).for_each(|(total, own)| *total += own);
        group.workers -= 1;
        if group.workers == 0 {
            for (place, &task) in worker.tasks.iter().enumerate() {
                let group = &state.groups[index];
                let (items, seconds) = (group.split.items, group.seconds[place]);
                if postpones {
                    state.ready_queues.postpone(task)
                } else {
                    self.finish(state, worker.queue, task, items, seconds)
                }
            }
            state.unused_groups.push(index);
        }
    }

    fn finish(
        &self,
        state: &mut State<'s, E>,
        queue: usize,
        task: usize,
        items: usize,
        seconds: f64,
    ) {
        state.ready_queues.timings[task].record(items, seconds);
        state.ready_queues.finish(task);
        self.wake_other_queues(state, queue);
        if state.ready_queues.is_finished() {
            let idle = &mut state.queues[CPU_QUEUE].idle;
            if let Some(place) = idle.iter().position(|&worker| worker == DRIVER) {
                idle.remove(place);
                self.unpark(state, DRIVER);
            }
        }
    }

    fn wake_other_queues(&self, state: &mut State<'s, E>, own: usize) {
        for queue in (0..state.queues.len()).filter(|&queue| queue != own) {
            if state.ready_queues.peek(queue).is_some() {
                self.wake(state, queue, 1);
            }
        }
    }

    /// The workers that went idle last are woken first: they may still be spinning.
    fn wake(&self, state: &mut State<'s, E>, queue: usize, workers: usize) {
        for _ in 0..workers {
            let Some(worker) = state.queues[queue].idle.pop() else { break };
            self.unpark(state, worker);
        }
    }

    fn unpark(&self, state: &State<'s, E>, worker: usize) {
        self.parkers[worker].is_unparked.store(true, Relaxed);
        if state.asleep[worker] {
            self.parkers[worker].sleeper.notify_one();
        }
    }

    fn wait<'d>(&'d self, mut state: Locked<'d, 's, E>, worker: &Worker) -> Locked<'d, 's, E> {
        let parker = &self.parkers[worker.number];
        state.queues[worker.queue].idle.push(worker.number);
        if worker.queue == CPU_QUEUE {
            drop(state);
            let since = Instant::now();
            while since.elapsed() < self.spin && !parker.is_unparked.load(Relaxed) {
                std::hint::spin_loop();
            }
            state = self.lock();
        }
        state.asleep[worker.number] = true;
        while !parker.is_unparked.load(Relaxed) {
            state = parker.sleeper.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.asleep[worker.number] = false;
        parker.is_unparked.store(false, Relaxed);
        state
    }
}
