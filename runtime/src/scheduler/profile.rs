//! What a session measured.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// How much a session measures.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Detail {
    /// The use of each queue. Tasks of a tiny graph are timed only now and then.
    #[default]
    Queues,
    /// Also every run of every task.
    Tasks,
    /// Also when and where each chunk ran.
    Spans,
}

/// What a session measured.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Profile {
    /// How often the graph ran.
    pub runs: u64,
    /// The wall time of the session.
    pub seconds: f64,
    /// The queues, `cpu` first.
    pub queues: Vec<QueueProfile>,
    /// The tasks in the order of the graph, and last the one that sets priorities.
    pub tasks: Vec<TaskProfile>,
    /// With [`Detail::Spans`], the chunks in the order of their start.
    #[serde(skip)]
    pub spans: Vec<Span>,
    /// Whether there were too many spans to keep, so that the last are missing.
    #[serde(skip)]
    pub spans_cut: bool,
}

impl Profile {
    /// The chain of tasks that would take longest if each had one slot, as indices into `tasks`.
    pub fn critical_path(&self) -> Vec<usize> {
        // For each task, the time of the longest chain from it, and the next on that chain.
        let mut chains: Vec<(f64, Option<usize>)> = vec![(0.0, None); self.tasks.len()];
        let longest = |chains: &[(f64, _)], among: &mut dyn Iterator<Item = usize>| {
            among.max_by(|&a, &b| chains[a].0.total_cmp(&chains[b].0))
        };
        for (index, task) in self.tasks.iter().enumerate().rev() {
            let next = longest(
                &chains,
                &mut task
                    .successors
                    .iter()
                    .copied()
                    .filter(|next| (index + 1..chains.len()).contains(next)),
            );
            chains[index] = (task.seconds + next.map_or(0.0, |next| chains[next].0), next);
        }
        let chain =
            std::iter::successors(longest(&chains, &mut (0..chains.len())), |&task| chains[task].1);
        chain.filter(|&task| self.tasks[task].runs > 0).collect()
    }
}

/// The use of a queue.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct QueueProfile {
    /// Its name.
    pub name: String,
    /// Its slots.
    pub slots: usize,
    /// The tasks and deferred jobs that it ran.
    pub tasks: u64,
    /// The time that they took, added over its slots.
    pub busy_seconds: f64,
}

/// The cost of a task, added over the runs in which it was timed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaskProfile {
    /// Its name.
    pub name: String,
    /// An index into [`Profile::queues`].
    pub queue: usize,
    /// The tasks that wait for it.
    pub successors: Vec<usize>,
    /// Those of them in which each item waits only for the same item of this task.
    pub itemwise_successors: Vec<usize>,
    /// The runs, or parts of runs, in which it had items.
    pub runs: u64,
    /// Its items.
    pub items: u64,
    /// Its time, added over the slots that shared it.
    pub seconds: f64,
    /// The queue that it defers jobs to.
    pub defers_to: Option<usize>,
    /// The time of those jobs.
    pub deferred_seconds: f64,
}

/// One chunk of a task, or one deferred job, on one slot.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Span {
    /// An index into [`Profile::tasks`].
    pub task: usize,
    /// An index into [`Profile::queues`].
    pub queue: usize,
    /// The slot within that queue.
    pub slot: usize,
    /// The run that it belongs to, from 0.
    pub run: u64,
    /// The chunk; empty for a deferred job.
    pub items: std::ops::Range<usize>,
    /// When it started, since the start of the session.
    pub start: Duration,
    /// When it ended.
    pub end: Duration,
}
