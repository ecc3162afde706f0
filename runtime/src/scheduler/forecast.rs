//! Replays a profile on other queues, with the scheduler's own rules for order and splitting.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pace::{TINY_SECONDS, shareable};
use super::priority::weigh;
use super::ready_queues::{ReadyQueues, Turn};
use super::shape::{CPU_QUEUE, Link, Shape};
use super::splitting::{Split, worth_fusing};
use super::timing::Timing;
use super::{Config, Error, Profile};

/// About what passes until an idle slot works.
const WAKE_SECONDS: f64 = 10e-6;
/// A task's chunks are replayed as at most this many for each slot.
const MOST_CHUNKS_PER_SLOT: usize = 64;

/// What a run is predicted to take.
///
/// It assumes a core for every slot, each as fast as the measured ones, and items of equal cost.
/// Memory bandwidth is not modelled.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The mean wall time of a run.
    pub seconds: f64,
    /// For each queue of the config, the mean number of its slots that are idle.
    pub idle_slots: Vec<f64>,
}

impl Profile {
    /// Predicts the same runs under `config`.
    pub fn forecast(&self, config: &Config) -> Result<Forecast, Error> {
        config.validate()?;
        self.validate()?;
        let shape = self.shape(config)?;
        // Some tasks take part in only some runs. The rarer are taken to come with the commoner.
        let mut frequencies: Vec<u64> =
            self.tasks.iter().map(|task| task.runs.min(self.runs)).chain([self.runs]).collect();
        frequencies.sort_unstable();
        frequencies.dedup();
        let (mut total, mut covered) = (0.0, 0);
        for frequency in frequencies.into_iter().filter(|&runs| runs > 0) {
            total += (frequency - covered) as f64 * self.replay(&shape, config, frequency);
            covered = frequency;
        }

        let mut busy = vec![0.0; shape.workers.len()];
        for (index, task) in self.tasks.iter().enumerate() {
            busy[shape.queues[index]] += task.seconds;
            shape.defers_to[index].iter().for_each(|&queue| busy[queue] += task.deferred_seconds);
        }
        // Deferred jobs overlap later runs, until their queue cannot keep up.
        let slots = || config.queues().map(|(_, slots)| slots as f64);
        let total =
            busy.iter().zip(slots()).fold(total, |total, (busy, slots)| total.max(busy / slots));
        let idle_slots = busy
            .iter()
            .zip(slots())
            .map(|(busy, slots)| slots - if total > 0.0 { busy / total } else { 0.0 });
        Ok(Forecast { seconds: total / self.runs as f64, idle_slots: idle_slots.collect() })
    }

    /// A profile may come from a file.
    fn validate(&self) -> Result<(), Error> {
        if self.runs == 0 {
            return Err(Error::Config("the profile covers no run".into()));
        }
        let broken = self.tasks.iter().enumerate().find(|&(index, task)| {
            task.successors.iter().any(|later| !(index + 1..self.tasks.len()).contains(later))
                || [task.queue]
                    .iter()
                    .chain(&task.defers_to)
                    .any(|&queue| queue >= self.queues.len())
                || [task.seconds, task.deferred_seconds]
                    .iter()
                    .any(|seconds| !(0.0..1e12).contains(seconds))
                || task.items < task.runs
        });
        broken.map_or(Ok(()), |(index, task)| {
            Err(Error::Config(format!("task {index} of the profile, `{}`, is damaged", task.name)))
        })
    }

    fn shape(&self, config: &Config) -> Result<Shape, Error> {
        let (mut queues, mut defers_to) = (Vec::new(), Vec::new());
        for task in &self.tasks {
            // A task whose queue the config lacks was routed there, and now is not.
            let find = |queue: usize| {
                config.queue_index(&self.queues[queue].name, &task.name).unwrap_or(CPU_QUEUE)
            };
            queues.push(
                config
                    .route(&task.name)
                    .map_or(Ok(find(task.queue)), |queue| config.queue_index(queue, &task.name))?,
            );
            defers_to.push(task.defers_to.map(find));
        }
        let links = self
            .tasks
            .iter()
            .enumerate()
            .flat_map(|(from, task)| task.successors.iter().map(move |&to| (from, to)));
        let links = links.map(|(from, task)| {
            (
                from,
                Link {
                    task,
                    itemwise: self.tasks[from].itemwise_successors.contains(&task)
                        && queues[from] == queues[task],
                },
            )
        });
        let links: Vec<_> = links.collect();
        Ok(Shape::new(queues, defers_to, links, config.queues().map(|(_, slots)| slots)))
    }

    /// The time of a run of the tasks that took part in at least `frequency` runs.
    fn replay(&self, shape: &Shape, config: &Config, frequency: u64) -> f64 {
        let sizes = self.tasks.iter().map(|task| match task.runs >= frequency {
            // A task that several parts of a run repeat is replayed as one that takes as long.
            true => {
                ((task.items / task.runs) as usize, task.seconds / task.runs.min(self.runs) as f64)
            }
            false => (0, 0.0),
        });
        let sizes: Vec<(usize, f64)> = sizes.collect();
        let seconds = || sizes.iter().map(|(_, seconds)| *seconds);
        let mut ready_queues = ReadyQueues::new(
            shape,
            config.policy(),
            seconds().map(|seconds| Timing::new(Some(seconds))).collect(),
        );
        weigh(shape, config.policy(), &ready_queues.timings, &mut ready_queues.priorities);
        ready_queues.start(&[]);
        let shared = Replay::new(shape, ready_queues, &sizes).run();
        let may_run_alone = config.may_run_alone()
            && sizes
                .iter()
                .zip(&shape.queues)
                .all(|((items, _), &queue)| *items == 0 || queue == CPU_QUEUE);
        match may_run_alone {
            true if shareable(seconds()) < TINY_SECONDS => seconds().sum(),
            true => shared.min(seconds().sum()),
            false => shared,
        }
    }
}

struct RunningGroup {
    tasks: Vec<usize>,
    turn: Turn,
    unclaimed_chunks: usize,
    chunk_seconds: f64,
    workers: usize,
    wanted: usize,
}

/// A run in simulated time.
struct Replay<'r> {
    shape: &'r Shape,
    ready_queues: ReadyQueues<'r>,
    /// The items and seconds of each task.
    sizes: &'r [(usize, f64)],
    groups: Vec<RunningGroup>,
    /// For each queue, the groups that want more workers, and its slots without a group.
    open: Vec<Vec<usize>>,
    free: Vec<usize>,
    /// When each busy slot's chunk ends, as the bits of the time; and its group.
    chunk_ends: BinaryHeap<Reverse<(u64, usize)>>,
    now: f64,
}

impl<'r> Replay<'r> {
    fn new(shape: &'r Shape, ready_queues: ReadyQueues<'r>, sizes: &'r [(usize, f64)]) -> Self {
        let (open, free) = (
            vec![Vec::new(); shape.workers.len()],
            shape.workers.iter().map(|workers| workers.len()).collect(),
        );
        Self {
            shape,
            ready_queues,
            sizes,
            groups: Vec::new(),
            open,
            free,
            chunk_ends: BinaryHeap::new(),
            now: 0.0,
        }
    }

    fn run(mut self) -> f64 {
        self.assign(CPU_QUEUE);
        while let Some(Reverse((end, index))) = self.chunk_ends.pop() {
            self.now = f64::from_bits(end);
            let group = &mut self.groups[index];
            if group.unclaimed_chunks > 0 {
                self.claim(index, 0.0);
                continue;
            }
            let queue = self.shape.queues[group.turn.task()];
            group.workers -= 1;
            if group.workers == 0 {
                group.tasks.iter().for_each(|&task| self.ready_queues.finish(task));
            }
            self.free[queue] += 1;
            self.assign(queue);
        }
        self.now
    }

    /// Gives work to free slots. One of queue `awake` needs no waking.
    fn assign(&mut self, awake: usize) {
        let mut awake = Some(awake);
        while let Some((queue, group)) =
            (0..self.free.len()).find_map(|queue| Some((queue, self.next_group(queue)?)))
        {
            self.free[queue] -= 1;
            self.groups[group].workers += 1;
            self.claim(
                group,
                if awake.take_if(|awake| *awake == queue).is_some() { 0.0 } else { WAKE_SECONDS },
            );
        }
        if self.chunk_ends.is_empty() && !self.ready_queues.is_finished() {
            // Skipped tasks have made others ready, on a queue that was looked at before.
            self.assign(CPU_QUEUE);
        }
    }

    fn next_group(&mut self, queue: usize) -> Option<usize> {
        let groups = &self.groups;
        self.open[queue].retain(|&group| {
            groups[group].unclaimed_chunks > 0 && groups[group].workers < groups[group].wanted
        });
        let open = self.open[queue].iter().copied().min_by_key(|&group| groups[group].turn);
        while self.free[queue] > 0 {
            if open.is_some_and(|group| {
                self.ready_queues.peek(queue).is_none_or(|next| self.groups[group].turn < next)
            }) {
                return open;
            }
            let turn = self.ready_queues.pop(queue)?;
            match self.sizes[turn.task()].0 {
                0 => self.ready_queues.finish(turn.task()),
                items => return Some(self.start(queue, turn, items)),
            }
        }
        None
    }

    fn start(&mut self, queue: usize, turn: Turn, items: usize) -> usize {
        let (slots, mut tasks) = (self.shape.workers[queue].len(), vec![turn.task()]);
        if worth_fusing(items, slots) {
            self.ready_queues.fuse(&mut tasks);
        }
        let seconds: f64 = tasks.iter().map(|&task| self.sizes[task].1).sum();
        let split = Split::choose(items, seconds, slots, self.ready_queues.backlog(queue));
        let chunks = items.div_ceil(split.grain).min(split.slots * MOST_CHUNKS_PER_SLOT);
        self.groups.push(RunningGroup {
            tasks,
            turn,
            unclaimed_chunks: chunks,
            chunk_seconds: seconds / chunks as f64,
            workers: 0,
            wanted: split.slots,
        });
        self.open[queue].push(self.groups.len() - 1);
        self.groups.len() - 1
    }

    fn claim(&mut self, index: usize, delay: f64) {
        let group = &mut self.groups[index];
        group.unclaimed_chunks -= 1;
        self.chunk_ends.push(Reverse(((self.now + delay + group.chunk_seconds).to_bits(), index)));
    }
}
