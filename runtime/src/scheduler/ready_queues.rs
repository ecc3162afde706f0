//! Which tasks of a run are ready, and in what order. No threads.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use super::policy::{Dice, Policy};
use super::shape::Shape;
use super::splitting::Backlog;
use super::timing::Timing;

/// A ready task's place in its queue. The least goes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Turn(u64);

impl Turn {
    pub fn task(self) -> usize {
        self.0 as u32 as usize
    }
}

#[derive(Default)]
struct Ready {
    turns: BinaryHeap<Reverse<Turn>>,
    seconds: f64,
    /// Tasks that have begun and wait for something outside. They take turns after all others.
    postponed: VecDeque<Turn>,
}

pub(super) struct ReadyQueues<'s> {
    shape: &'s Shape,
    policy: Policy,
    /// The higher, the sooner.
    pub priorities: Vec<f32>,
    pub timings: Vec<Timing>,
    /// Present when the policy leaves choices to chance.
    pub dice: Option<Dice>,
    /// For each task, its unfinished dependencies, and one more if it must never be queued.
    waiting: Vec<u32>,
    /// For each task, its itemwise dependencies in the group being fused.
    covered: Vec<u32>,
    ready: Vec<Ready>,
    arrivals: u32,
    unfinished: usize,
}

impl<'s> ReadyQueues<'s> {
    pub fn new(shape: &'s Shape, policy: Policy, timings: Vec<Timing>) -> Self {
        let room = |queue| shape.queues.iter().filter(|&&of| of == queue).count();
        let ready =
            |queue| Ready { turns: BinaryHeap::with_capacity(room(queue)), ..Ready::default() };
        Self {
            shape,
            policy,
            priorities: vec![0.0; shape.tasks()],
            timings,
            dice: if let Policy::Shuffled(seed) = policy { Some(Dice(seed)) } else { None },
            waiting: shape.dependencies.clone(),
            covered: vec![0; shape.tasks()],
            ready: (0..shape.workers.len()).map(ready).collect(),
            arrivals: 0,
            unfinished: 0,
        }
    }

    /// Begins a run in which the tasks in `done` have already finished.
    pub fn start(&mut self, done: &[usize]) {
        self.waiting.copy_from_slice(&self.shape.dependencies);
        for &task in done {
            self.waiting[task] += 1;
            self.shape.successors[task].iter().for_each(|link| self.waiting[link.task] -= 1);
        }
        self.arrivals = 0;
        self.unfinished = self.shape.tasks() - done.len();
        for task in 0..self.shape.tasks() {
            if self.waiting[task] == 0 {
                self.push(task);
            }
        }
    }

    pub fn is_finished(&self) -> bool {
        self.unfinished == 0
    }

    pub fn backlog(&self, queue: usize) -> Backlog {
        let Ready { turns, seconds, postponed } = &self.ready[queue];
        Backlog { tasks: turns.len() + postponed.len(), seconds: *seconds }
    }

    pub fn peek(&self, queue: usize) -> Option<Turn> {
        let ready = &self.ready[queue];
        ready.turns.peek().map(|first| first.0).or(ready.postponed.front().copied())
    }

    pub fn pop(&mut self, queue: usize) -> Option<Turn> {
        let ready = &mut self.ready[queue];
        let Some(Reverse(turn)) = ready.turns.pop() else { return ready.postponed.pop_front() };
        let rest = ready.seconds - self.timings[turn.task()].expected;
        ready.seconds = if ready.turns.is_empty() { 0.0 } else { rest };
        Some(turn)
    }

    /// Adds to `group` the tasks that wait for nothing but the same items of tasks in it. They are
    /// never queued, so the caller must run and finish them, in this order.
    pub fn fuse(&mut self, group: &mut Vec<usize>) {
        let shape = self.shape;
        let mut visited = 0;
        while let Some(&task) = group.get(visited) {
            visited += 1;
            let links = &shape.successors[task];
            // A group finishes as one, and another queue should not idle while its followers run.
            if links.iter().any(|link| shape.queues[link.task] != shape.queues[task]) {
                continue;
            }
            for link in links.iter().filter(|link| link.itemwise) {
                self.covered[link.task] += 1;
                if self.covered[link.task] == self.waiting[link.task] {
                    self.waiting[link.task] += 1;
                    group.push(link.task);
                }
            }
        }
        group
            .iter()
            .flat_map(|&task| &shape.successors[task])
            .for_each(|link| self.covered[link.task] = 0);
    }

    pub fn postpone(&mut self, task: usize) {
        self.ready[self.shape.queues[task]].postponed.push_back(Turn(u64::MAX << 32 | task as u64));
    }

    pub fn finish(&mut self, task: usize) {
        self.unfinished -= 1;
        for link in &self.shape.successors[task] {
            self.waiting[link.task] -= 1;
            if self.waiting[link.task] == 0 {
                self.push(link.task);
            }
        }
    }

    fn push(&mut self, task: usize) {
        self.arrivals += 1;
        let rank = match &mut self.dice {
            Some(dice) => dice.roll(),
            None if self.policy == Policy::Fifo => self.arrivals,
            // The bits of floats that are not negative are ordered as the floats are.
            None => !self.priorities[task].to_bits(),
        };
        let ready = &mut self.ready[self.shape.queues[task]];
        ready.turns.push(Reverse(Turn(u64::from(rank) << 32 | task as u64)));
        ready.seconds += self.timings[task].expected;
    }
}
