//! Derives priorities from the graph and from measured times.

use std::mem;
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::Policy;
use super::ready_queues::ReadyQueues;
use super::shape::{CPU_QUEUE, Shape};
use super::timing::Timing;
use crate::locking::lock;

/// Time on another queue counts this many times: started early, it overlaps with computation.
const OTHER_QUEUE_WEIGHT: f64 = 4.0;

/// The task that recomputes priorities. It works on a copy of the timings while a run goes on, and
/// a later run adopts its result.
pub(super) struct Prioritiser<'s> {
    shape: &'s Shape,
    policy: Policy,
    due: AtomicBool,
    draft: Mutex<Draft<'s>>,
}

struct Draft<'s> {
    ready_queues: ReadyQueues<'s>,
    /// The order in which one slot would run the tasks.
    order: Vec<usize>,
}

impl<'s> Prioritiser<'s> {
    pub const NAME: &'static str = "prioritise";

    pub fn new(shape: &'s Shape, policy: Policy, timings: Vec<Timing>) -> Self {
        let draft =
            Draft { ready_queues: ReadyQueues::new(shape, policy, timings), order: Vec::new() };
        Self { shape, policy, due: AtomicBool::new(false), draft: Mutex::new(draft) }
    }

    /// Makes the task take part in the next run.
    pub fn request(&self, timings: &[Timing]) {
        lock(&self.draft).ready_queues.timings.copy_from_slice(timings);
        self.due.store(true, Relaxed);
    }

    pub fn is_due(&self) -> bool {
        self.due.load(Relaxed)
    }

    pub fn recompute(&self) {
        let Draft { ready_queues, order } = &mut *lock(&self.draft);
        weigh(self.shape, self.policy, &ready_queues.timings, &mut ready_queues.priorities);
        // It helps no task of its own run, so it goes last.
        ready_queues.priorities[self.shape.tasks() - 1] = 0.0;
        order.clear();
        ready_queues.start(&[]);
        // Other queues go first, so that a run on one thread hands over as soon as it can.
        while let Some(turn) =
            (0..self.shape.workers.len()).rev().find_map(|queue| ready_queues.pop(queue))
        {
            order.push(turn.task());
            ready_queues.finish(turn.task());
        }
    }

    /// Trades the result for the outdated one, whose memory is then reused.
    pub fn hand_over(&self, priorities: &mut Vec<f32>, order: &mut Vec<usize>) {
        let mut draft = lock(&self.draft);
        mem::swap(&mut draft.ready_queues.priorities, priorities);
        mem::swap(&mut draft.order, order);
        self.due.store(false, Relaxed);
    }
}

/// A task's priority is its own time and the time that waits behind it.
pub(super) fn weigh(shape: &Shape, policy: Policy, timings: &[Timing], priorities: &mut [f32]) {
    for task in (0..shape.tasks()).rev() {
        let behind = shape.successors[task].iter().map(|link| link.task);
        let behind: f32 = match policy {
            // A task is shared out among those that it waits for, so that it counts once in all.
            Policy::Subtree => {
                behind.map(|next| priorities[next] / shape.dependencies[next] as f32).sum()
            }
            _ => behind.map(|next| priorities[next]).fold(0.0, f32::max),
        };
        let leaves_cpu = shape.queues[task] != CPU_QUEUE || shape.defers_to[task].is_some();
        let own = timings[task].expected * if leaves_cpu { OTHER_QUEUE_WEIGHT } else { 1.0 };
        priorities[task] = own as f32 + behind;
    }
}
