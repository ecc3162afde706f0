//! Tasks, and what each declares that it touches.

use std::collections::BTreeMap;
use std::ops::Range;
use std::task::Poll;
use std::time::Duration;

use flambeau_analyser::{Mode, Versions};

use super::shape::{CPU_QUEUE, Link, Shape};
use super::{CPU, Config, Error};

/// Stands for any data that tasks share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Resource(usize);

/// Stands for a range of independent items, such as the rows of a table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Items(usize);

pub(super) type DeferredCode<'a> = Box<dyn FnOnce() + Send + 'a>;
type Body<'a> = Box<dyn Fn(Range<usize>, &mut Context<'a>) + Send + Sync + 'a>;

/// What a running task can ask of the scheduler.
pub struct Context<'a> {
    pub(super) slot: usize,
    /// Whether a polled task has just said that it is not done.
    pub(super) pending: bool,
    pub(super) deferred: Vec<DeferredCode<'a>>,
}

impl<'a> Context<'a> {
    /// The number of the slot that runs the task, within its queue.
    pub fn slot(&self) -> usize {
        self.slot
    }

    /// Hands `job` to the queue named in [`TaskBuilder::defers_to`]. No task waits for it, so it
    /// can overlap later runs; the session does.
    pub fn defer(&mut self, job: impl FnOnce() + Send + 'a) {
        self.deferred.push(Box::new(job));
    }
}

#[derive(Clone, Copy)]
struct Use {
    mode: Mode,
    /// Whether each item touches only its own part.
    own: bool,
}

pub(super) struct Task<'a> {
    pub name: String,
    pub items: Option<Items>,
    pub estimate: Option<Duration>,
    pub body: Body<'a>,
    pub polled: bool,
    queue: String,
    defers_to: Option<String>,
    uses: BTreeMap<Resource, Use>,
}

/// Tasks in their serial order. A task waits for every earlier one that writes what it touches,
/// or that reads what it writes.
#[derive(Default)]
pub struct TaskGraph<'a> {
    pub(super) tasks: Vec<Task<'a>>,
    counts: Vec<Box<dyn Fn() -> usize + Send + Sync + 'a>>,
    resources: usize,
}

impl<'a> TaskGraph<'a> {
    /// A graph without tasks.
    pub fn new() -> Self {
        Self::default()
    }

    /// A new resource for tasks to read and write.
    pub fn resource(&mut self) -> Resource {
        self.resources += 1;
        Resource(self.resources - 1)
    }

    /// A new range of items. `count` is asked whenever a task over them is about to start, and
    /// at other times too. It must answer at once. A task without items is skipped.
    pub fn items(&mut self, count: impl Fn() -> usize + Send + Sync + 'a) -> Items {
        self.counts.push(Box::new(count));
        Items(self.counts.len() - 1)
    }

    /// Starts to describe the next task.
    pub fn task(&mut self, name: impl Into<String>) -> TaskBuilder<'_, 'a> {
        let task = Task {
            name: name.into(),
            items: None,
            estimate: None,
            body: Box::new(|_, _| ()),
            polled: false,
            queue: CPU.to_owned(),
            defers_to: None,
            uses: BTreeMap::new(),
        };
        TaskBuilder { graph: self, task }
    }

    pub(super) fn count(&self, task: &Task<'a>) -> usize {
        task.items.map_or(1, |items| self.counts[items.0]())
    }

    /// The dependencies and queues of these tasks, and of one more that sets their priorities.
    pub(super) fn shape(&self, config: &Config) -> Result<Shape, Error> {
        let mut queues = Vec::new();
        let mut defers_to = Vec::new();
        let mut versions = Versions::default();
        for (index, task) in self.tasks.iter().enumerate() {
            let find = |queue: &str| config.queue_index(queue, &task.name);
            queues.push(find(config.route(&task.name).unwrap_or(&task.queue))?);
            defers_to.push(task.defers_to.as_deref().map(find).transpose()?);
            if defers_to[index] == Some(CPU_QUEUE) {
                let fault =
                    format!("task `{}` defers to `{CPU}`, which rests between runs", task.name);
                return Err(Error::Config(fault + "; name another queue"));
            }
            task.uses
                .iter()
                .for_each(|(&resource, used)| versions.record(index, resource, used.mode));
        }
        let mut edges = BTreeMap::new();
        for dependency in versions.dependencies() {
            let ends = (dependency.earlier, dependency.later);
            let [earlier, later] = [ends.0, ends.1].map(|task| &self.tasks[task]);
            *edges.entry(ends).or_insert(true) &= earlier.items.is_some()
                && earlier.items == later.items
                && queues[ends.0] == queues[ends.1]
                && [earlier, later].iter().all(|task| task.uses[&dependency.resource].own);
        }
        queues.push(CPU_QUEUE);
        defers_to.push(None);
        let links =
            edges.into_iter().map(|((from, task), itemwise)| (from, Link { task, itemwise }));
        Ok(Shape::new(queues, defers_to, links, config.queues().map(|(_, slots)| slots)))
    }
}

/// A task that is being described. [`run`](Self::run) or [`run_over`](Self::run_over) adds it.
#[must_use = "`run` or `run_over` adds the task to its graph"]
pub struct TaskBuilder<'g, 'a> {
    graph: &'g mut TaskGraph<'a>,
    task: Task<'a>,
}

impl<'a> TaskBuilder<'_, 'a> {
    /// It reads any part of `resource`.
    pub fn reads(self, resource: Resource) -> Self {
        self.uses(resource, Mode::Read, false)
    }

    /// It reads and writes any part of `resource`.
    pub fn writes(self, resource: Resource) -> Self {
        self.uses(resource, Mode::Write, false)
    }

    /// Each item reads only its own part of `resource`. Tasks over the same items that depend on
    /// each other only in this way follow each other chunk by chunk, with no barrier.
    pub fn reads_own(self, resource: Resource) -> Self {
        self.uses(resource, Mode::Read, true)
    }

    /// Each item reads and writes only its own part of `resource`.
    pub fn writes_own(self, resource: Resource) -> Self {
        self.uses(resource, Mode::Write, true)
    }

    fn uses(mut self, resource: Resource, mode: Mode, own: bool) -> Self {
        let known = self.task.uses.entry(resource).or_insert(Use { mode, own });
        *known = Use { mode: mode.max(known.mode), own: own && known.own };
        self
    }

    /// It runs on this queue instead of `cpu`.
    pub fn on(mut self, queue: &str) -> Self {
        queue.clone_into(&mut self.task.queue);
        self
    }

    /// It may hand jobs to this queue with [`Context::defer`].
    pub fn defers_to(mut self, queue: &str) -> Self {
        self.task.defers_to = Some(queue.to_owned());
        self
    }

    /// It is expected to take this long, until it has been measured.
    pub fn estimate(mut self, time: Duration) -> Self {
        self.task.estimate = Some(time);
        self
    }

    /// Adds it as a task that one slot runs.
    pub fn run(mut self, body: impl Fn(&mut Context<'a>) + Send + Sync + 'a) {
        self.task.body = Box::new(move |_, context| body(context));
        self.graph.tasks.push(self.task);
    }

    /// Adds it as a task that waits for something outside, and is skipped unless it is `due`.
    /// `body` is called until it is ready, and must not block. In between, the queue's other tasks
    /// get their turn, so tasks that wait for each other cannot hold all slots.
    pub fn run_polled(
        mut self,
        due: impl Fn() -> bool + Send + Sync + 'a,
        body: impl Fn() -> Poll<()> + Send + Sync + 'a,
    ) {
        let items = self.graph.items(move || due().into());
        self.task.polled = true;
        self.run_over(items, move |_, context| context.pending = body().is_pending());
    }

    /// Adds it as a task that slots may share: `body` gets each item once, in chunks of any size.
    pub fn run_over(
        mut self,
        items: Items,
        body: impl Fn(Range<usize>, &mut Context<'a>) + Send + Sync + 'a,
    ) {
        self.task.items = Some(items);
        self.task.body = Box::new(body);
        self.graph.tasks.push(self.task);
    }
}
