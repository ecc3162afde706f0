//! Splitting, stealing, fusing, and leaving tiny graphs alone.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use flambeau_runtime::scheduler::{Detail, IO, Scheduler, TaskGraph};

use crate::common::wait_until;
use crate::{record, slots};

#[test]
fn a_slot_that_is_stuck_has_the_rest_of_its_share_stolen() {
    let done = AtomicUsize::new(0);
    let mut graph = TaskGraph::new();
    let items = graph.items(|| 1000);
    graph.task("uneven").run_over(items, |chunk, _| {
        if chunk.start == 0 {
            wait_until(|| done.load(SeqCst) == 1000 - chunk.len());
        }
        done.fetch_add(chunk.len(), SeqCst);
    });
    let profile = record(slots(2), &graph, 1);
    let stuck = profile.spans.iter().find(|span| span.items.start == 0).unwrap();
    assert!(stuck.items.len() <= 125 && done.load(SeqCst) == 1000);
}

#[test]
fn each_slot_starts_with_the_same_part_in_every_run() {
    let arrived = AtomicUsize::new(0);
    let mut graph = TaskGraph::new();
    let items = graph.items(|| 4);
    graph.task("rows").run_over(items, |_, _| {
        let run = arrived.fetch_add(1, SeqCst) / 4;
        wait_until(|| arrived.load(SeqCst) >= 4 * (run + 1));
    });
    let profile = record(slots(4).with_fast_path(false), &graph, 10);
    let chunks: Vec<_> = profile.spans.iter().filter(|span| span.task == 0).collect();
    assert!(
        chunks.len() == 40 && chunks.iter().all(|span| span.items == (span.slot..span.slot + 1))
    );
}

#[test]
fn tasks_on_the_same_items_follow_each_other_without_a_barrier() {
    let mut graph = TaskGraph::new();
    let (column, rows) = (graph.resource(), graph.items(|| 50_000));
    graph.task("fill").writes_own(column).run_over(rows, |_, _| ());
    graph.task("scale").writes_own(column).run_over(rows, |_, _| ());
    graph.task("rank").reads(column).run_over(rows, |_, _| ());
    for cpu_slots in [1, 2] {
        let profile = record(slots(cpu_slots), &graph, 1);
        let of = |task| profile.spans.iter().filter(move |span| span.task == task);
        let overlaps = |earlier, later| {
            of(later).map(|span| span.start).min() < of(earlier).map(|span| span.end).max()
        };
        assert_eq!([overlaps(0, 1), overlaps(1, 2)], [true, false]);
    }
}

#[test]
fn a_tiny_graph_stays_on_one_slot_until_a_task_is_large() {
    let (large, sharers) = (AtomicBool::new(false), AtomicUsize::new(0));
    let mut graph = TaskGraph::new();
    let rare = graph.items(|| if large.load(SeqCst) { 2 } else { 0 });
    (0..10).for_each(|_| graph.task("tiny").run(|_| ()));
    graph.task("rare").run_over(rare, |_, _| {
        sharers.fetch_add(1, SeqCst);
        wait_until(|| sharers.load(SeqCst) == 2);
    });
    let scheduler = Scheduler::new(slots(4)).unwrap();
    let ((), profile) = scheduler
        .session(&graph, Detail::Spans, |session| {
            (0..2000).for_each(|_| session.run().unwrap());
            large.store(true, SeqCst);
            session.run().unwrap();
        })
        .unwrap();
    // A run that is interrupted looks large, and the next few may then be shared.
    let elsewhere = profile.spans.iter().filter(|span| span.slot != 0).count();
    assert!((1..1000).contains(&elsewhere), "{elsewhere} of 20,000 tasks ran on other slots");
}

#[test]
fn deferred_jobs_outlive_their_run_but_not_the_session() {
    let (runs, jobs) = (AtomicUsize::new(0), AtomicUsize::new(0));
    let mut graph = TaskGraph::new();
    graph.task("save").defers_to(IO).run(|context| {
        runs.fetch_add(1, SeqCst);
        context.defer(|| {
            wait_until(|| runs.load(SeqCst) == 5);
            jobs.fetch_add(1, SeqCst);
        });
    });
    let profile = record(slots(1), &graph, 5);
    assert_eq!((jobs.load(SeqCst), profile.queues[3].tasks), (5, 5));
}
