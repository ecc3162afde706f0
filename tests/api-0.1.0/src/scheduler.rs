//! The scheduler on its own.

use std::fmt::Debug;
use std::hash::Hash;
use std::ops::Range;
use std::task::Poll;
use std::time::Duration;

use flambeau::scheduler::{
    CPU, Config, Context, Detail, Error, Forecast, GPU, IO, Items, MOST_SLOTS, Policy, Profile,
    QueueProfile, Resource, SYNC, Scheduler, Session, Span, TaskBuilder, TaskGraph, TaskProfile,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{any, implements};

implements!(Config, Profile: Clone + Debug + Default + Send + Sync);
implements!(Scheduler, Forecast, QueueProfile, TaskProfile, Span: Clone + Debug + Send + Sync);
implements!(Profile, QueueProfile, TaskProfile: Serialize + DeserializeOwned);
implements!(Items: Copy + Debug + Eq + Send + Sync);
implements!(Resource: Copy + Debug + Hash + Ord + Send + Sync);
implements!(Policy: Copy + Debug + Default + Eq + Send + Sync);
implements!(Detail: Copy + Debug + Default + Ord + Send + Sync);
implements!(TaskGraph: Default + Send + Sync);
implements!(TaskBuilder: Send + Sync);
implements!(Context, Session: Send);
implements!(Error: Clone + std::error::Error + Send + Sync);

const QUEUES: [&str; 4] = [CPU, GPU, IO, SYNC];
const SLOTS: usize = MOST_SLOTS;
const POLICIES: [Policy; 4] =
    [Policy::Fifo, Policy::Subtree, Policy::CriticalPath, Policy::Shuffled(0_u64)];
const DETAILS: [Detail; 3] = [Detail::Queues, Detail::Tasks, Detail::Spans];

fn configures(name: &str, hook: impl Fn(usize) + Send + Sync + 'static) {
    let config: &Config = &Config::default()
        .with_slots(name, any::<usize>())
        .with_route(name, name)
        .with_policy(any::<Policy>())
        .with_fast_path(any::<bool>())
        .with_inexact_gpu(any::<bool>())
        .on_cpu_slot_start(hook);
    let _: Option<(&str, usize)> = config.queues().next();
    let _: usize = config.cpu_slots();
    let _: Policy = config.policy();
    let _: Option<&str> = config.route(name);
}

fn describes<'a>(
    name: impl Into<String>,
    count: impl Fn() -> usize + Send + Sync + 'a,
    whole: impl Fn(&mut Context<'a>) + Send + Sync + 'a,
    chunk: impl Fn(Range<usize>, &mut Context<'a>) + Send + Sync + 'a,
    due: impl Fn() -> bool + Send + Sync + 'a,
    poll: impl Fn() -> Poll<()> + Send + Sync + 'a,
) -> TaskGraph<'a> {
    let mut graph = TaskGraph::new();
    let (resource, items): (Resource, Items) = (graph.resource(), graph.items(count));
    let task: TaskBuilder<'_, 'a> = graph
        .task(name)
        .reads(resource)
        .writes(resource)
        .reads_own(resource)
        .writes_own(resource)
        .on(any::<&str>())
        .defers_to(any::<&str>())
        .estimate(any::<Duration>());
    let _: () = task.run(whole);
    let _: () = graph.task("chunks").run_over(items, chunk);
    let _: () = graph.task("polled").run_polled(due, poll);
    graph
}

fn works<'a>(context: &mut Context<'a>, job: impl FnOnce() + Send + 'a) {
    let _: usize = (&*context).slot();
    let _: () = context.defer(job);
}

fn runs<R: Send>(graph: &TaskGraph<'_>, drive: impl FnOnce(&mut Session<'_, '_>) -> R + Send) {
    let made: Result<Scheduler, Error> = Scheduler::new(any::<Config>());
    let scheduler: &Scheduler = &made.unwrap();
    let _: &Config = scheduler.config();
    let _: Result<Profile, Error> = scheduler.run(graph);
    let _: Result<(R, Profile), Error> = scheduler.session::<R>(graph, any::<Detail>(), drive);
    let _: Result<(), Error> = any::<&mut Session<'_, '_>>().run();
}

fn profiles(profile: Profile, queue: QueueProfile, task: TaskProfile, span: Span) {
    let _: Vec<usize> = profile.critical_path();
    let forecast: Result<Forecast, Error> = profile.forecast(any::<&Config>());
    let Forecast { seconds, idle_slots, .. } = forecast.unwrap();
    let _: (f64, Vec<f64>) = (seconds, idle_slots);

    let Profile { runs, seconds, queues, tasks, spans, spans_cut, .. } = profile;
    let _: (u64, f64, bool) = (runs, seconds, spans_cut);
    let _: (Vec<QueueProfile>, Vec<TaskProfile>, Vec<Span>) = (queues, tasks, spans);

    let QueueProfile { name, slots, tasks, busy_seconds, .. } = queue;
    let _: (String, usize, u64, f64) = (name, slots, tasks, busy_seconds);

    let _: (String, usize, Option<usize>) = (task.name, task.queue, task.defers_to);
    let _: [Vec<usize>; 2] = [task.successors, task.itemwise_successors];
    let _: [u64; 2] = [task.runs, task.items];
    let _: [f64; 2] = [task.seconds, task.deferred_seconds];

    let Span { task, queue, slot, run, items, start, end, .. } = span;
    let _: ([usize; 3], u64, Range<usize>) = ([task, queue, slot], run, items);
    let _: [Duration; 2] = [start, end];
}

fn errors() -> [Error; 3] {
    let text = any::<String>;
    [
        Error::Config(text()),
        Error::Threads { queue: text(), cause: text() },
        Error::Task { task: text(), cause: text() },
    ]
}
