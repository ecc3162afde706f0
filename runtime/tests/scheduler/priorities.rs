//! Which of the ready tasks starts first.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use flambeau_runtime::scheduler::{Policy, SYNC, TaskGraph};

use crate::common::wait_until;
use crate::{record, slots, started};

const MILLISECOND: Duration = Duration::from_millis(1);

#[test]
fn each_policy_starts_with_its_own_favourite() {
    let mut graph = TaskGraph::new();
    let (fanned, chained) = (graph.resource(), graph.resource());
    graph.task("first").estimate(MILLISECOND).run(|_| ());
    graph.task("fan").estimate(MILLISECOND).writes(fanned).run(|_| ());
    (0..5).for_each(|_| graph.task("blade").estimate(2 * MILLISECOND).reads(fanned).run(|_| ()));
    (0..3).for_each(|_| graph.task("chain").estimate(2 * MILLISECOND).writes(chained).run(|_| ()));
    for (policy, expected) in [
        (Policy::Fifo, ["first", "fan", "chain", "blade"]),
        (Policy::Subtree, ["fan", "chain", "chain", "blade"]),
        (Policy::CriticalPath, ["chain", "chain", "fan", "blade"]),
    ] {
        assert_eq!(
            started(&record(slots(1).with_policy(policy), &graph, 1), 0)[..4],
            expected,
            "{policy:?}"
        );
    }
}

#[test]
fn with_many_slots_each_free_one_takes_the_most_urgent_task() {
    for cpu_slots in [1, 2, 7, 64] {
        let count = 2 * cpu_slots + 11;
        let (begun, released) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let mut graph = TaskGraph::new();
        for task in 0..count {
            let rank = task * 8 % count;
            graph.task(rank.to_string()).estimate(MILLISECOND * (1000 - rank as u32)).run(|_| {
                // Tasks end one at a time, and only while every slot is taken.
                let ticket = begun.fetch_add(1, SeqCst);
                wait_until(|| {
                    released.load(SeqCst) == ticket
                        && begun.load(SeqCst) == count.min(ticket + cpu_slots)
                });
                released.fetch_add(1, SeqCst);
            });
        }
        let profile = record(slots(cpu_slots), &graph, 1);
        let mut ranks: Vec<usize> =
            started(&profile, 0).iter().map(|name| name.parse().unwrap()).collect();
        // The first ones start all at once.
        ranks[..cpu_slots].sort_unstable();
        assert_eq!(ranks, (0..count).collect::<Vec<_>>());
    }
}

#[test]
fn before_any_measurement_more_items_and_another_queue_count_for_more() {
    let mut graph = TaskGraph::new();
    let (message, few, many) = (graph.resource(), graph.items(|| 10), graph.items(|| 2000));
    graph.task("short").run_over(few, |_, _| ());
    graph.task("long").run_over(many, |_, _| ());
    graph.task("post").writes(message).run(|_| ());
    graph.task("send").on(SYNC).reads(message).run(|_| ());
    let profile = record(slots(1), &graph, 1);
    assert_eq!(
        started(&profile, 0).into_iter().filter(|name| *name != "send").collect::<Vec<_>>(),
        ["post", "long", "short"]
    );
}

#[test]
fn a_task_of_its_own_corrects_priorities_by_measured_times() {
    let mut graph = TaskGraph::new();
    graph.task("boastful").estimate(1000 * MILLISECOND).run(|_| ());
    graph.task("modest").estimate(MILLISECOND / 1000).run(|_| thread::sleep(3 * MILLISECOND));
    let profile = record(slots(1), &graph, 70);
    assert_eq!(
        [started(&profile, 0), started(&profile, 69)],
        [["boastful", "modest"], ["modest", "boastful"]]
    );
    let reviews = profile.spans.iter().filter(|span| profile.tasks[span.task].name == "prioritise");
    assert_eq!(reviews.map(|span| span.run).collect::<Vec<_>>(), [1, 2, 3, 4, 32, 63]);
}
