//! Runs the code of tasks on one worker: times it, and turns a panic into an error.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use tracing::trace_span;

use super::dispatch::{Dispatcher, Work};
use super::graph::DeferredCode;
use super::priority::Prioritiser;
use super::shape::Shape;
use super::timing::Timing;
use super::{Context, Detail, Error, Span, TaskGraph, TaskProfile};
use crate::locking::lock;
use crate::panics::catch;

/// Bounds the memory of a trace at about 150 MB.
const MOST_SPANS: usize = 2_000_000;

pub(super) struct DeferredJob<'a> {
    task: usize,
    run: u64,
    job: DeferredCode<'a>,
}

/// What the workers of a session share.
pub(super) struct Shared<'s, 'a> {
    pub graph: &'s TaskGraph<'a>,
    pub shape: &'s Shape,
    pub dispatcher: Dispatcher<'s, DeferredJob<'a>>,
    pub prioritiser: Prioritiser<'s>,
    pub detail: Detail,
    pub began: Instant,
    /// The number of the current run.
    pub run: AtomicU64,
    pub halted: AtomicBool,
    pub failure: Mutex<Option<Error>>,
    /// For each task, the time of the jobs that it has deferred.
    pub deferred_seconds: Mutex<Vec<f64>>,
    /// While a subscriber listens to tasks, the span in which the current pass was asked for.
    pub caller: Mutex<Option<tracing::Span>>,
    /// The tallies of the workers that have left.
    pub tallies: Mutex<Vec<Tally>>,
}

impl<'s> Shared<'s, '_> {
    pub fn task_name(&self, task: usize) -> &str {
        self.graph.tasks.get(task).map_or(Prioritiser::NAME, |task| &task.name)
    }

    fn caller_id(&self) -> Option<tracing::Id> {
        lock(&self.caller).as_ref()?.id()
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.halted.load(Relaxed) {
            lock(&self.failure).clone().map_or(Ok(()), Err)
        } else {
            Ok(())
        }
    }

    pub fn fail(&self, task: usize, cause: String) {
        lock(&self.failure)
            .get_or_insert(Error::Task { task: self.task_name(task).to_owned(), cause });
        self.halted.store(true, Relaxed);
    }

    /// Between runs, what each task has cost so far.
    pub fn task_profiles(&self) -> Vec<TaskProfile> {
        let (timings, deferred) = (
            self.dispatcher.with_ready_queues(|ready_queues| ready_queues.timings.clone()),
            lock(&self.deferred_seconds),
        );
        let profile = |(task, timing): (usize, &Timing)| {
            let links = || self.shape.successors[task].iter();
            TaskProfile {
                name: self.task_name(task).into(),
                queue: self.shape.queues[task],
                successors: links().map(|link| link.task).collect(),
                itemwise_successors: links()
                    .filter(|link| link.itemwise)
                    .map(|link| link.task)
                    .collect(),
                runs: timing.runs,
                items: timing.total_items,
                seconds: timing.total_seconds,
                defers_to: self.shape.defers_to[task],
                deferred_seconds: deferred[task],
            }
        };
        timings.iter().enumerate().map(profile).collect()
    }

    pub fn serve(&'s self, worker: usize) {
        let mut runner = Runner::new(self, worker);
        self.dispatcher.serve(&mut self.dispatcher.worker(worker), &mut runner);
        runner.leave();
    }
}

/// What one worker did.
#[derive(Default)]
pub(super) struct Tally {
    pub queue: usize,
    pub tasks: u64,
    pub busy_seconds: f64,
    pub spans: Vec<Span>,
    pub spans_cut: bool,
}

pub(super) struct Runner<'s, 'a> {
    shared: &'s Shared<'s, 'a>,
    context: Context<'a>,
    pub tally: Tally,
}

impl<'s, 'a> Runner<'s, 'a> {
    pub fn new(shared: &'s Shared<'s, 'a>, worker: usize) -> Self {
        let queue = shared.shape.queue_of_worker(worker);
        let context = Context {
            slot: worker - shared.shape.workers[queue].start,
            pending: false,
            deferred: Vec::new(),
        };
        Self { shared, context, tally: Tally { queue, ..Tally::default() } }
    }

    pub fn leave(self) {
        lock(&self.shared.tallies).push(self.tally);
    }

    /// The items of a task. A panic passes through.
    #[inline]
    pub fn count(&self, task: usize) -> usize {
        let Shared { graph, prioritiser, .. } = self.shared;
        graph.tasks.get(task).map_or_else(|| prioritiser.is_due().into(), |task| graph.count(task))
    }

    /// Runs a chunk without timing it. A panic passes through.
    #[inline]
    pub fn call(&mut self, task: usize, chunk: Range<usize>) {
        let shared = self.shared;
        let (start, end) = (chunk.start, chunk.end);
        let span = trace_span!(parent: shared.caller_id(), "task", name = shared.task_name(task), start, end);
        let _entered = span.enter();
        match shared.graph.tasks.get(task) {
            Some(known) => (known.body)(chunk, &mut self.context),
            None => shared.prioritiser.recompute(),
        }
    }

    /// Queues the jobs that the last chunk deferred.
    #[inline]
    pub fn send_deferred_jobs(&mut self, task: usize) {
        if self.context.deferred.is_empty() {
            return;
        }
        let shared = self.shared;
        let jobs = self.context.deferred.drain(..);
        match shared.shape.defers_to[task] {
            Some(queue) => {
                jobs.for_each(|job| {
                    shared
                        .dispatcher
                        .defer(queue, DeferredJob { task, run: shared.run.load(Relaxed), job })
                });
            }
            None => {
                shared.fail(task, "it deferred a job, but named no queue with `defers_to`".into())
            }
        }
    }

    fn timed(
        &mut self,
        task: usize,
        run: u64,
        items: Range<usize>,
        code: impl FnOnce(&mut Self),
    ) -> f64 {
        let start = self.shared.began.elapsed();
        if let Err(cause) = catch(|| code(self)) {
            self.shared.fail(task, cause);
        }
        let end = self.shared.began.elapsed();
        let tally = &mut self.tally;
        if self.shared.detail == Detail::Spans {
            tally.spans_cut |= tally.spans.len() >= MOST_SPANS / self.shared.shape.worker_count();
            if !tally.spans_cut {
                tally.spans.push(Span {
                    task,
                    queue: tally.queue,
                    slot: self.context.slot,
                    run,
                    items,
                    start,
                    end,
                });
            }
        }
        let seconds = (end - start).as_secs_f64();
        tally.busy_seconds += seconds;
        seconds
    }
}

impl<'a> Work for Runner<'_, 'a> {
    type DeferredJob = DeferredJob<'a>;

    fn items(&mut self, task: usize) -> usize {
        if self.shared.halted.load(Relaxed) {
            return 0;
        }
        catch(|| self.count(task)).unwrap_or_else(|cause| {
            self.shared.fail(task, cause);
            0
        })
    }

    fn run(&mut self, task: usize, chunk: Range<usize>) -> f64 {
        if self.shared.halted.load(Relaxed) {
            return 0.0;
        }
        let is_first = chunk.start == 0;
        let run = self.shared.run.load(Relaxed);
        let seconds = self.timed(task, run, chunk.clone(), |runner| {
            runner.call(task, chunk.clone());
            while runner.context.pending
                && !runner.shared.dispatcher.has_backlog(runner.tally.queue)
                && !runner.shared.halted.load(Relaxed)
            {
                runner.call(task, chunk.clone());
            }
        });
        self.tally.tasks += u64::from(is_first && !self.context.pending);
        self.send_deferred_jobs(task);
        seconds
    }

    fn postpones(&mut self) -> bool {
        std::mem::take(&mut self.context.pending)
    }

    fn may_postpone(&self, task: usize) -> bool {
        self.shared.graph.tasks.get(task).is_some_and(|task| task.polled)
    }

    fn run_deferred_job(&mut self, DeferredJob { task, run, job }: DeferredJob<'a>) {
        let span = trace_span!(parent: None, "deferred", name = self.shared.task_name(task));
        let seconds = self.timed(task, run, 0..0, |_| span.in_scope(job));
        self.tally.tasks += 1;
        lock(&self.shared.deferred_seconds)[task] += seconds;
    }
}
