//! Queues, their slots, and how tasks are chosen for them.

use std::collections::BTreeMap;
use std::fmt;
use std::num::NonZero;
use std::sync::Arc;

use flambeau_analyser::suggest;

use super::{Error, Policy};

/// The queue for computation. Tasks run here unless they name another.
pub const CPU: &str = "cpu";
/// The queue that feeds a GPU.
pub const GPU: &str = "gpu";
/// The queue for communication.
pub const SYNC: &str = "sync";
/// The queue for files.
pub const IO: &str = "io";

/// The most slots that a queue can have.
pub const MOST_SLOTS: usize = 1024;

type SlotHook = Arc<dyn Fn(usize) + Send + Sync>;

/// How a [`Scheduler`](super::Scheduler) works. Nothing in it changes a result, except by what
/// runs on a GPU.
///
/// By default `cpu` has a slot for each core that the process may use, and `gpu`, `sync` and `io`
/// have one each.
#[derive(Clone)]
pub struct Config {
    /// Names and slots, `cpu` first.
    queues: Vec<(String, usize)>,
    routes: BTreeMap<String, String>,
    policy: Policy,
    fast_path: bool,
    pub(crate) allows_inexact: bool,
    pub(super) on_cpu_slot_start: Option<SlotHook>,
}

impl Default for Config {
    fn default() -> Self {
        let queues = [(CPU, usable_cores()), (GPU, 1), (SYNC, 1), (IO, 1)];
        Self {
            queues: queues.map(|(name, slots)| (name.to_owned(), slots)).into(),
            routes: BTreeMap::new(),
            policy: Policy::default(),
            fast_path: true,
            allows_inexact: false,
            on_cpu_slot_start: None,
        }
    }
}

pub(super) fn usable_cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get).min(MOST_SLOTS)
}

impl Config {
    /// Sets how many tasks of `queue` may run at once, and adds the queue if it is new.
    #[must_use]
    pub fn with_slots(mut self, queue: &str, slots: usize) -> Self {
        match self.queues.iter_mut().find(|(name, _)| name == queue) {
            Some(known) => known.1 = slots,
            None => self.queues.push((queue.to_owned(), slots)),
        }
        self
    }

    /// Sends the tasks with this name to `queue`, wherever they would run otherwise.
    #[must_use]
    pub fn with_route(mut self, task: &str, queue: &str) -> Self {
        self.routes.insert(task.to_owned(), queue.to_owned());
        self
    }

    /// Sets which of the ready tasks starts first.
    #[must_use]
    pub fn with_policy(self, policy: Policy) -> Self {
        Self { policy, ..self }
    }

    /// Sets whether a graph that is too small to share runs on one thread without locks.
    #[must_use]
    pub fn with_fast_path(self, fast_path: bool) -> Self {
        Self { fast_path, ..self }
    }

    /// Sets whether [`Device::auto`](crate::Device::auto) may move functions whose floats can
    /// differ from the CPU's.
    #[must_use]
    pub fn with_inexact_gpu(self, allows_inexact: bool) -> Self {
        Self { allows_inexact, ..self }
    }

    /// Has each `cpu` slot call `hook` with its number when its thread starts, for pinning.
    #[must_use]
    pub fn on_cpu_slot_start(self, hook: impl Fn(usize) + Send + Sync + 'static) -> Self {
        Self { on_cpu_slot_start: Some(Arc::new(hook)), ..self }
    }

    /// The name and slots of each queue, `cpu` first.
    pub fn queues(&self) -> impl Iterator<Item = (&str, usize)> {
        self.queues.iter().map(|(name, slots)| (name.as_str(), *slots))
    }

    /// The slots of the `cpu` queue.
    pub fn cpu_slots(&self) -> usize {
        self.queues[0].1
    }

    /// Which of the ready tasks starts first.
    pub fn policy(&self) -> Policy {
        self.policy
    }

    /// Whether one slot may run tasks one after another, without their queues.
    pub(crate) fn allows_short_cuts(&self) -> bool {
        self.fast_path && self.routes.is_empty() && !matches!(self.policy, Policy::Shuffled(_))
    }

    /// The queue that the tasks with this name are sent to, if any.
    pub fn route(&self, task: &str) -> Option<&str> {
        self.routes.get(task).map(String::as_str)
    }

    pub(super) fn may_run_alone(&self) -> bool {
        self.fast_path && !matches!(self.policy, Policy::Shuffled(_))
    }

    pub(super) fn queue_index(&self, queue: &str, task: &str) -> Result<usize, Error> {
        self.queues().position(|(name, _)| name == queue).ok_or_else(|| {
            let advice = suggest(queue, self.queues().map(|(name, _)| name));
            Error::Config(format!(
                "task `{task}` needs a queue `{queue}`, and there is none; {advice}"
            ))
        })
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        match self.queues().find(|(_, slots)| !(1..=MOST_SLOTS).contains(slots)) {
            Some((name, slots)) => Err(Error::Config(format!(
                "queue `{name}` has {slots} slots, but needs 1 to {MOST_SLOTS}"
            ))),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Config {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Config")
            .field("queues", &self.queues)
            .field("routes", &self.routes)
            .field("policy", &self.policy)
            .finish_non_exhaustive()
    }
}
