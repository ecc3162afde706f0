//! Random graphs on several queues: slots, dependencies, and every item once.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use flambeau_runtime::scheduler::{Config, IO, Policy, Profile, SYNC, Span, TaskGraph};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::common::wait_until;
use crate::{record, slots};

const QUEUES: [&str; 4] = ["cpu", SYNC, IO, "extra"];
const ITEMS: [usize; 4] = [0, 1, 37, 9000];
const RUNS: usize = 6;

struct Use {
    resource: usize,
    writes: bool,
    own: bool,
}

struct Sketch {
    queue: usize,
    /// An index into `ITEMS`.
    items: usize,
    uses: Vec<Use>,
    sleeps: bool,
}

fn sketches(seed: u64) -> Vec<Sketch> {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, [seed.to_le_bytes(); 4].as_flattened());
    // A third of the graphs are empty work on one queue, which the fast path takes.
    let (queues, sleepiness) = if seed.is_multiple_of(3) { (0.0, 0.0) } else { (0.3, 0.3) };
    let sketch = |_| Sketch {
        queue: if rng.random_bool(queues) { rng.random_range(1..4) } else { 0 },
        items: [0, 1, 2, 2, 2, 3][rng.random_range(0..6)],
        uses: (0..rng.random_range(0..3))
            .map(|_| Use {
                resource: rng.random_range(0..8),
                writes: rng.random(),
                own: rng.random_bool(0.7),
            })
            .collect(),
        sleeps: rng.random_bool(sleepiness),
    };
    (0..40).map(sketch).collect()
}

/// Also counts by itself how many tasks of each queue run at once.
fn run(sketches: &[Sketch], config: Config) -> Profile {
    let running = [(); 4].map(|()| AtomicUsize::new(0));
    let mut graph = TaskGraph::new();
    let (resources, items) =
        ([(); 8].map(|()| graph.resource()), ITEMS.map(|count| graph.items(move || count)));
    for sketch in sketches {
        let task = sketch.uses.iter().fold(
            graph.task("task").on(QUEUES[sketch.queue]),
            |task, used| match (used.writes, used.own) {
                (false, false) => task.reads(resources[used.resource]),
                (false, true) => task.reads_own(resources[used.resource]),
                (true, false) => task.writes(resources[used.resource]),
                (true, true) => task.writes_own(resources[used.resource]),
            },
        );
        let (running, limit) = (
            &running[sketch.queue],
            config.queues().find(|(name, _)| *name == QUEUES[sketch.queue]).unwrap().1,
        );
        task.run_over(items[sketch.items], move |chunk, context| {
            assert!(running.fetch_add(1, SeqCst) < limit && context.slot() < limit);
            if sketch.sleeps && chunk.start % 3 == 0 {
                thread::sleep(Duration::from_micros(100));
            }
            running.fetch_sub(1, SeqCst);
        });
    }
    record(config, &graph, RUNS)
}

fn assert_within_slots(profile: &Profile) {
    for (index, queue) in profile.queues.iter().enumerate() {
        let mut free_since = vec![Duration::ZERO; queue.slots];
        for span in profile.spans.iter().filter(|span| span.queue == index) {
            assert!(
                std::mem::replace(&mut free_since[span.slot], span.end) <= span.start,
                "two spans share a slot"
            );
        }
    }
}

fn assert_in_order(sketches: &[Sketch], profile: &Profile, run: u64) {
    let mut spans: Vec<Vec<&Span>> = vec![Vec::new(); sketches.len() + 1];
    profile
        .spans
        .iter()
        .filter(|span| span.run == run)
        .for_each(|span| spans[span.task].push(span));
    for (later, sketch) in sketches.iter().enumerate() {
        spans[later].sort_by_key(|span| span.items.start);
        assert!(
            spans[later].iter().flat_map(|span| span.items.clone()).eq(0..ITEMS[sketch.items]),
            "each item must run once"
        );
        assert!(
            spans[later].iter().all(|span| profile.queues[span.queue].name == QUEUES[sketch.queue])
        );
        for (earlier, other) in sketches[..later].iter().enumerate() {
            let pairs = sketch.uses.iter().flat_map(|a| other.uses.iter().map(move |b| (a, b)));
            for (a, b) in pairs.filter(|(a, b)| a.resource == b.resource && (a.writes || b.writes))
            {
                let itemwise = a.own && b.own && sketch.items == other.items;
                for (first, second) in spans[earlier]
                    .iter()
                    .flat_map(|first| spans[later].iter().map(move |second| (first, second)))
                {
                    let apart = first.items.end <= second.items.start
                        || second.items.end <= first.items.start;
                    assert!(
                        first.end <= second.start || (itemwise && apart),
                        "task {later} started before task {earlier} ended"
                    );
                }
            }
        }
    }
}

#[test]
fn no_queue_exceeds_its_slots_and_no_task_starts_before_its_dependencies() {
    for seed in 0..24 {
        for cpu_slots in [1, 2, 7, 64] {
            let policy =
                [Policy::CriticalPath, Policy::Fifo, Policy::Subtree, Policy::Shuffled(seed)]
                    [seed as usize % 4];
            let config =
                slots(cpu_slots).with_slots(SYNC, 3).with_slots("extra", 2).with_policy(policy);
            let sketches = sketches(seed);
            let profile = run(&sketches, config);
            assert_within_slots(&profile);
            (0..RUNS as u64).for_each(|run| assert_in_order(&sketches, &profile, run));
        }
    }
}

#[test]
fn every_slot_of_every_queue_can_be_busy_at_once() {
    let running = AtomicUsize::new(0);
    let mut graph = TaskGraph::new();
    for queue in
        [["cpu"; 64].as_slice(), &[SYNC; 3], &[IO], &["cpu"; 2]].concat().into_iter().enumerate()
    {
        graph.task(format!("task {}", queue.0)).on(queue.1).run(|_| {
            running.fetch_add(1, SeqCst);
            wait_until(|| running.load(SeqCst) == 70);
        });
    }
    let config = slots(64)
        .with_slots(SYNC, 3)
        .with_slots("extra", 2)
        .with_route("task 68", "extra")
        .with_route("task 69", "extra");
    let tasks: Vec<u64> =
        record(config, &graph, 1).queues.iter().map(|queue| queue.tasks).collect();
    assert_eq!(tasks, [64, 0, 3, 1, 2]);
}
