//! Small graphs, each for one part of the argument in `dispatch.rs`.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use loom::cell::Cell;

use super::dispatch::{DRIVER, Dispatcher, Work};
use super::policy::Policy;
use super::ready_queues::ReadyQueues;
use super::shape::{Link, Shape};
use super::timing::Timing;

const LARGE: f64 = 1.0;
/// So small that no slot is woken for speed.
const TINY: f64 = 1e-9;

#[derive(Clone, Copy)]
struct Scenario {
    /// For each queue.
    slots: &'static [usize],
    /// The queue and the items of each task.
    tasks: &'static [(usize, usize)],
    /// From, to, and whether it is itemwise.
    links: &'static [(usize, usize, bool)],
    /// The queue to which the first task defers a job.
    defers_to: Option<usize>,
    /// The task that is not done the first time.
    postpones: Option<usize>,
    seconds: f64,
    runs: usize,
    /// The most involuntary switches between threads that are tried.
    preemptions: Option<usize>,
}

const PLAIN: Scenario = Scenario {
    slots: &[2],
    tasks: &[],
    links: &[],
    defers_to: None,
    postpones: None,
    seconds: LARGE,
    runs: 1,
    preemptions: None,
};

struct World<'s> {
    scenario: Scenario,
    dispatcher: Dispatcher<'s, ()>,
    /// How often each item of each task has run.
    counts: Vec<Vec<Cell<usize>>>,
    deferred_jobs: Cell<usize>,
    has_waited: Cell<bool>,
}

/// One worker's view, and whether its last task is to be postponed.
struct InSession<'w, 's>(&'w World<'s>, bool);

impl Work for InSession<'_, '_> {
    type DeferredJob = ();

    fn items(&mut self, task: usize) -> usize {
        self.0.counts[task].len()
    }

    fn run(&mut self, task: usize, chunk: Range<usize>) -> f64 {
        if self.0.scenario.postpones == Some(task) && !self.0.has_waited.replace(true) {
            self.1 = true;
            return 0.0;
        }
        for item in chunk {
            let run = self.0.counts[task][item].get() + 1;
            for &(earlier, _, itemwise) in
                self.0.scenario.links.iter().filter(|link| link.1 == task)
            {
                let needed = if itemwise {
                    &self.0.counts[earlier][item..=item]
                } else {
                    &self.0.counts[earlier]
                };
                assert!(needed.iter().all(|count| count.get() == run), "task {task} started early");
            }
            self.0.counts[task][item].set(run);
        }
        self.0
            .scenario
            .defers_to
            .iter()
            .filter(|_| task == 0)
            .for_each(|&queue| self.0.dispatcher.defer(queue, ()));
        self.0.scenario.seconds
    }

    fn postpones(&mut self) -> bool {
        std::mem::take(&mut self.1)
    }

    fn may_postpone(&self, task: usize) -> bool {
        self.0.scenario.postpones == Some(task)
    }

    fn run_deferred_job(&mut self, (): ()) {
        self.0.deferred_jobs.set(self.0.deferred_jobs.get() + 1);
    }
}

fn check(scenario: Scenario) {
    let queues = scenario.tasks.iter().map(|task| task.0).collect();
    let defers_to =
        (0..scenario.tasks.len()).map(|task| scenario.defers_to.filter(|_| task == 0)).collect();
    let links =
        scenario.links.iter().map(|&(from, task, itemwise)| (from, Link { task, itemwise }));
    let shape: &'static Shape =
        Box::leak(Box::new(Shape::new(queues, defers_to, links, scenario.slots.iter().copied())));
    let mut checker = loom::model::Builder::new();
    checker.preemption_bound = scenario.preemptions;
    checker.check(move || {
        let ready_queues = ReadyQueues::new(
            shape,
            Policy::Fifo,
            vec![Timing::new(Some(scenario.seconds)); shape.tasks()],
        );
        #[expect(
            clippy::arc_with_non_send_sync,
            reason = "loom runs its threads on one, and checks the cells"
        )]
        let world = Arc::new(World {
            scenario,
            dispatcher: Dispatcher::new(shape, ready_queues, Duration::ZERO),
            counts: scenario
                .tasks
                .iter()
                .map(|task| (0..task.1).map(|_| Cell::new(0)).collect())
                .collect(),
            deferred_jobs: Cell::new(0),
            has_waited: Cell::new(false),
        });
        let serve = |worker| {
            let world = Arc::clone(&world);
            loom::thread::spawn(move || {
                world
                    .dispatcher
                    .serve(&mut world.dispatcher.worker(worker), &mut InSession(&world, false))
            })
        };
        let workers: Vec<_> = (1..shape.worker_count()).map(serve).collect();
        let mut driver = world.dispatcher.worker(DRIVER);
        for run in 1..=scenario.runs {
            world.dispatcher.drive(&[], &mut driver, &mut InSession(&world, false));
            assert!(
                world.counts.iter().flatten().all(|count| count.get() == run),
                "the run ended early"
            );
        }
        world.dispatcher.close();
        workers.into_iter().for_each(|worker| worker.join().unwrap());
        assert_eq!(world.deferred_jobs.get(), scenario.defers_to.map_or(0, |_| scenario.runs));
    });
}

#[test]
fn a_diamond_runs_in_order_whether_or_not_slots_are_woken_for_it() {
    let links = &[(0, 1, false), (0, 2, false), (1, 3, false), (2, 3, false)];
    [LARGE, TINY]
        .into_iter()
        .for_each(|seconds| check(Scenario { tasks: &[(0, 1); 4], links, seconds, ..PLAIN }));
}

#[test]
fn tiny_tasks_that_are_taken_together_each_run_once() {
    let (tasks, links) = (&[(0, 1); 6], &[(0, 5, false), (3, 5, false)]);
    for postpones in [None, Some(1)] {
        check(Scenario { tasks, links, postpones, seconds: TINY, preemptions: Some(3), ..PLAIN });
    }
}

#[test]
fn a_shared_task_finishes_once_and_only_after_its_last_chunk() {
    check(Scenario { tasks: &[(0, 3), (0, 1)], links: &[(0, 1, false)], ..PLAIN });
}

#[test]
fn three_slots_share_two_tasks_that_reuse_a_job() {
    check(Scenario {
        slots: &[3],
        tasks: &[(0, 3), (0, 2)],
        links: &[(0, 1, false)],
        preemptions: Some(2),
        ..PLAIN
    });
}

#[test]
fn fused_tasks_keep_the_order_of_each_item() {
    check(Scenario {
        tasks: &[(0, 8), (0, 8), (0, 1)],
        links: &[(0, 1, true), (1, 2, false)],
        preemptions: Some(3),
        ..PLAIN
    });
}

#[test]
fn work_passes_to_another_queue_and_back_in_run_after_run() {
    let (tasks, links) =
        (&[(0, 1), (1, 1), (0, 0), (1, 1)], &[(0, 1, false), (1, 2, false), (2, 3, false)]);
    let preemptions = Some(4);
    check(Scenario { slots: &[1, 1], tasks, links, seconds: TINY, runs: 2, preemptions, ..PLAIN });
    check(Scenario {
        slots: &[2, 1],
        tasks,
        links,
        seconds: TINY,
        runs: 2,
        preemptions: Some(2),
        ..PLAIN
    });
}

#[test]
fn deferred_jobs_are_done_before_the_workers_leave() {
    check(Scenario {
        slots: &[1, 1],
        tasks: &[(0, 1), (1, 1)],
        defers_to: Some(1),
        runs: 2,
        ..PLAIN
    });
}

#[test]
fn a_postponed_task_is_taken_up_again_before_its_successor() {
    let (tasks, links) = (&[(1, 1), (1, 1), (0, 1)], &[(0, 2, false)]);
    for slots in [&[1, 1], &[1, 2]] {
        check(Scenario { slots, tasks, links, postpones: Some(0), preemptions: Some(3), ..PLAIN });
    }
}
