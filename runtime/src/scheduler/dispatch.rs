//! The protocol by which seats take work, sleep, and wake each other.
//!
//! One lock guards the agenda, the jobs and the lists of idle seats. A seat holds it to finish one
//! job and take the next, and never while it runs a task. `tests/protocol.rs` has loom try the
//! interleavings of this file on small graphs.
//!
//! **No task starts early.** A job's tasks finish when its last worker leaves. A worker leaves only
//! after it has run its own chunks and found none unclaimed, and the first to leave closes the job
//! to newcomers. So by then every chunk has run, and each worker has passed through the lock, which
//! makes its writes visible to whoever takes a successor.
//!
//! **No wake-up is lost.** Whenever the lock is free, a queue that has ready tasks or errands has a
//! seat that is not on its idle list. A seat joins that list only in the critical section in which
//! it found its queue empty. Whoever fills another queue takes a seat off its list in the same
//! critical section, if there is one; whoever fills its own, as by postponing a task, is not
//! idle. A seat off the list is
//! running or has had its bell rung, and looks at its queue before it sleeps again. Bells are rung,
//! and finally tested, under the lock: spinning on one is only a way to wait. Every other wake-up
//! is for speed alone.
//!
//! **A run ends.** The graph has no cycle, so until the last task finishes some task is ready or
//! running. Whoever finishes the last rings the driver, which stops serving only then.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::PoisonError;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use super::agenda::{Agenda, Turn};
use super::claims::Claims;
use super::shape::{CPU_QUEUE, Shape};
use super::splitting::{Split, WORTH_A_SLOT, worth_fusing};
use super::sync::{AtomicBool, Condvar, Mutex, MutexGuard};

/// The seat that starts runs and waits for their end.
pub(super) const DRIVER: usize = 0;
/// Each seat that takes work wakes up to this many, so that a wide task wakes its slots as a tree.
const WAKE_AT_ONCE: usize = 2;

/// The code behind a graph, as one seat runs it. No method may panic.
pub(super) trait Work {
    /// A job that no task waits for.
    type Errand;

    /// How many items a ready task has. It is called under the lock.
    fn items(&mut self, task: usize) -> usize;
    /// Returns the seconds that it took.
    fn run(&mut self, task: usize, chunk: Range<usize>) -> f64;
    /// Whether the task that just ran, which has one item, must run again after the queue's others.
    fn postpones(&mut self) -> bool;
    fn run_errand(&mut self, errand: Self::Errand);
}

/// Started tasks that go through the same chunks together.
#[derive(Default)]
struct Job {
    tasks: Vec<usize>,
    seconds: Vec<f64>,
    turn: Turn,
    split: Split,
    workers: usize,
}

struct QueueState<E> {
    idle: Vec<usize>,
    /// The jobs that want more workers.
    open: Vec<usize>,
    errands: VecDeque<E>,
}

struct State<'s, E> {
    agenda: Agenda<'s>,
    /// Every job has a worker, so one for each seat is enough.
    jobs: Vec<Job>,
    unused_jobs: Vec<usize>,
    queues: Vec<QueueState<E>>,
    asleep: Vec<bool>,
    closing: bool,
}

struct Bell {
    rung: AtomicBool,
    sleeper: Condvar,
}

/// A seat's own copy of the job that it works on.
pub(super) struct Seat {
    number: usize,
    queue: usize,
    tasks: Vec<usize>,
    seconds: Vec<f64>,
}

pub(super) struct Dispatcher<'s, E> {
    shape: &'s Shape,
    state: Mutex<State<'s, E>>,
    bells: Vec<Bell>,
    /// One for each job.
    claims: Vec<Claims>,
    /// How long an idle `cpu` seat watches its bell before it sleeps.
    spin: Duration,
}

type Locked<'d, 's, E> = MutexGuard<'d, State<'s, E>>;

impl<'s, E> Dispatcher<'s, E> {
    pub fn new(shape: &'s Shape, agenda: Agenda<'s>, spin: Duration) -> Self {
        let seats = shape.seat_count();
        let widest = shape.seats.iter().map(Range::len).max().unwrap_or(1);
        let queue = |seats: &Range<usize>| QueueState {
            idle: Vec::with_capacity(seats.len()),
            open: Vec::with_capacity(seats.len()),
            errands: VecDeque::new(),
        };
        let state = State {
            agenda,
            jobs: (0..seats).map(|_| Job::default()).collect(),
            unused_jobs: (0..seats).collect(),
            queues: shape.seats.iter().map(queue).collect(),
            asleep: vec![false; seats],
            closing: false,
        };
        Self {
            shape,
            state: Mutex::new(state),
            bells: (0..seats)
                .map(|_| Bell { rung: AtomicBool::new(false), sleeper: Condvar::new() })
                .collect(),
            claims: (0..seats).map(|_| Claims::new(widest)).collect(),
            spin,
        }
    }

    pub fn seat(&self, number: usize) -> Seat {
        Seat {
            number,
            queue: self.shape.queue_of_seat(number),
            tasks: Vec::new(),
            seconds: Vec::new(),
        }
    }

    /// For the driver, between runs.
    pub fn with_agenda<R>(&self, access: impl FnOnce(&mut Agenda<'s>) -> R) -> R {
        access(&mut self.lock().agenda)
    }

    /// Runs every task but those in `done`, with the driver's seat as one of the workers.
    pub fn drive(&self, done: &[usize], seat: &mut Seat, work: &mut impl Work<Errand = E>) {
        let mut state = self.lock();
        state.agenda.start(done);
        self.wake_other_queues(&mut state, CPU_QUEUE);
        self.work_until(state, seat, work, |state| state.agenda.is_finished());
    }

    /// Works until the dispatcher is closed and the seat's queue has no errand left.
    pub fn serve(&self, seat: &mut Seat, work: &mut impl Work<Errand = E>) {
        let queue = seat.queue;
        self.work_until(self.lock(), seat, work, |state| {
            state.closing && state.queues[queue].errands.is_empty()
        });
    }

    pub fn has_backlog(&self, queue: usize) -> bool {
        self.lock().agenda.peek(queue).is_some()
    }

    pub fn defer(&self, queue: usize, errand: E) {
        let mut state = self.lock();
        state.queues[queue].errands.push_back(errand);
        self.wake(&mut state, queue, 1);
    }

    /// For the driver, after its last run.
    pub fn close(&self) {
        let mut state = self.lock();
        state.closing = true;
        (0..self.shape.seats.len()).for_each(|queue| self.wake(&mut state, queue, usize::MAX));
    }

    fn lock(&self) -> Locked<'_, 's, E> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work_until<'d>(
        &'d self,
        mut state: Locked<'d, 's, E>,
        seat: &mut Seat,
        work: &mut impl Work<Errand = E>,
        ended: impl Fn(&State<'s, E>) -> bool,
    ) {
        loop {
            if let Some(job) = self.take(&mut state, seat, work) {
                let split = state.jobs[job].split;
                drop(state);
                let slot = seat.number - self.shape.seats[seat.queue].start;
                for chunk in self.claims[job].chunks(split, slot) {
                    for (&task, seconds) in seat.tasks.iter().zip(&mut seat.seconds) {
                        *seconds += work.run(task, chunk.clone());
                    }
                }
                state = self.lock();
                self.leave(&mut state, seat, job, work.postpones());
            } else if let Some(errand) = state.queues[seat.queue].errands.pop_front() {
                drop(state);
                work.run_errand(errand);
                state = self.lock();
            } else if ended(&state) {
                return;
            } else {
                state = self.wait(state, seat);
            }
        }
    }

    /// Joins or starts the most urgent job of the seat's queue.
    fn take(
        &self,
        state: &mut State<'s, E>,
        seat: &mut Seat,
        work: &mut impl Work,
    ) -> Option<usize> {
        let queue = seat.queue;
        let open = state.queues[queue].open.iter().copied().min_by_key(|&job| state.jobs[job].turn);
        let index = loop {
            let next = state.agenda.peek(queue);
            if let Some(job) =
                open.filter(|&job| next.is_none_or(|next| state.jobs[job].turn < next))
            {
                break job;
            }
            let turn = state.agenda.pop(queue)?;
            match work.items(turn.task()) {
                0 => self.finish(state, queue, turn.task(), 0, 0.0),
                items => break self.start(state, queue, turn, items),
            }
        };

        let job = &mut state.jobs[index];
        job.workers += 1;
        seat.tasks.clone_from(&job.tasks);
        seat.seconds.clear();
        seat.seconds.resize(job.tasks.len(), 0.0);
        let wanted = job.split.slots - job.workers;
        if wanted == 0 {
            state.queues[queue].open.retain(|&open| open != index);
        }
        let backlog = state.agenda.backlog(queue);
        let delay =
            state.agenda.timings[job.turn.task()].predict(job.split.items) + backlog.seconds;
        let urgent = delay > WORTH_A_SLOT || state.agenda.dice.is_some();
        self.wake(state, queue, WAKE_AT_ONCE.min(wanted + if urgent { backlog.tasks } else { 0 }));
        Some(index)
    }

    fn start(&self, state: &mut State<'s, E>, queue: usize, turn: Turn, items: usize) -> usize {
        let index = state.unused_jobs.pop().expect("there is a job for each seat");
        let (job, agenda) = (&mut state.jobs[index], &mut state.agenda);
        let slots = self.shape.seats[queue].len();
        job.turn = turn;
        job.tasks.clear();
        job.tasks.push(turn.task());
        if agenda.dice.as_mut().map_or(worth_fusing(items, slots), |dice| dice.roll() % 2 == 0) {
            agenda.fuse(&mut job.tasks);
        }
        job.seconds.clear();
        job.seconds.resize(job.tasks.len(), 0.0);
        let seconds = job.tasks.iter().map(|&task| agenda.timings[task].predict(items)).sum();
        job.split = match &mut agenda.dice {
            Some(dice) => Split::at_random(items, slots, dice),
            None => Split::choose(items, seconds, slots, agenda.backlog(queue)),
        };
        self.claims[index].deal(job.split);
        state.queues[queue].open.push(index);
        index
    }

    fn leave(&self, state: &mut State<'s, E>, seat: &Seat, index: usize, postpones: bool) {
        state.queues[seat.queue].open.retain(|&open| open != index);
        let job = &mut state.jobs[index];
        job.seconds.iter_mut().zip(&seat.seconds).for_each(|(total, own)| *total += own);
        job.workers -= 1;
        if job.workers == 0 {
            for (place, &task) in seat.tasks.iter().enumerate() {
                let job = &state.jobs[index];
                let (items, seconds) = (job.split.items, job.seconds[place]);
                if postpones {
                    state.agenda.postpone(task)
                } else {
                    self.finish(state, seat.queue, task, items, seconds)
                }
            }
            state.unused_jobs.push(index);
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
        state.agenda.timings[task].record(items, seconds);
        state.agenda.finish(task);
        self.wake_other_queues(state, queue);
        if state.agenda.is_finished() {
            let idle = &mut state.queues[CPU_QUEUE].idle;
            if let Some(place) = idle.iter().position(|&seat| seat == DRIVER) {
                idle.remove(place);
                self.ring(state, DRIVER);
            }
        }
    }

    fn wake_other_queues(&self, state: &mut State<'s, E>, own: usize) {
        for queue in (0..state.queues.len()).filter(|&queue| queue != own) {
            if state.agenda.peek(queue).is_some() {
                self.wake(state, queue, 1);
            }
        }
    }

    /// The seats that went idle last are woken first: they may still be spinning.
    fn wake(&self, state: &mut State<'s, E>, queue: usize, seats: usize) {
        for _ in 0..seats {
            let Some(seat) = state.queues[queue].idle.pop() else { break };
            self.ring(state, seat);
        }
    }

    fn ring(&self, state: &State<'s, E>, seat: usize) {
        self.bells[seat].rung.store(true, Relaxed);
        if state.asleep[seat] {
            self.bells[seat].sleeper.notify_one();
        }
    }

    fn wait<'d>(&'d self, mut state: Locked<'d, 's, E>, seat: &Seat) -> Locked<'d, 's, E> {
        let bell = &self.bells[seat.number];
        state.queues[seat.queue].idle.push(seat.number);
        if seat.queue == CPU_QUEUE {
            drop(state);
            let since = Instant::now();
            while since.elapsed() < self.spin && !bell.rung.load(Relaxed) {
                std::hint::spin_loop();
            }
            state = self.lock();
        }
        state.asleep[seat.number] = true;
        while !bell.rung.load(Relaxed) {
            state = bell.sleeper.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        state.asleep[seat.number] = false;
        bell.rung.store(false, Relaxed);
        state
    }
}
