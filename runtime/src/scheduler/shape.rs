//! A graph without its code: which task waits for which, and the workers that may run each.
//!
//! A worker is a slot, numbered across all queues. Worker 0 is the first of `cpu`, and drives a run.

use std::ops::Range;

pub(super) const CPU_QUEUE: usize = 0;

/// An edge to a later task.
#[derive(Clone, Copy, Debug)]
pub(super) struct Link {
    pub task: usize,
    /// Whether each item of that task waits only for the same item of this one.
    pub itemwise: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Shape {
    /// For each task, its queue.
    pub queues: Vec<usize>,
    /// For each task, the queue that it hands jobs to.
    pub defers_to: Vec<Option<usize>>,
    pub successors: Vec<Vec<Link>>,
    /// For each task, how many it waits for.
    pub dependencies: Vec<u32>,
    /// For each queue, its workers. A queue that no task uses has none.
    pub workers: Vec<Range<usize>>,
}

impl Shape {
    pub fn new(
        queues: Vec<usize>,
        defers_to: Vec<Option<usize>>,
        links: impl IntoIterator<Item = (usize, Link)>,
        slots: impl IntoIterator<Item = usize>,
    ) -> Self {
        let mut successors = vec![Vec::new(); queues.len()];
        let mut dependencies = vec![0; queues.len()];
        for (from, link) in links {
            successors[from].push(link);
            dependencies[link.task] += 1;
        }
        let mut workers: Vec<Range<usize>> = Vec::new();
        for (queue, slots) in slots.into_iter().enumerate() {
            let used =
                queue == CPU_QUEUE || queues.contains(&queue) || defers_to.contains(&Some(queue));
            let first = workers.last().map_or(0, |before| before.end);
            workers.push(first..first + if used { slots } else { 0 });
        }
        Self { queues, defers_to, successors, dependencies, workers }
    }

    pub fn tasks(&self) -> usize {
        self.queues.len()
    }

    pub fn worker_count(&self) -> usize {
        self.workers.last().map_or(0, |last| last.end)
    }

    pub fn queue_of_worker(&self, worker: usize) -> usize {
        self.workers.partition_point(|workers| workers.end <= worker)
    }
}
