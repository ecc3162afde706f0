//! Tasks that wait for something outside.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::task::Poll;

use flambeau_runtime::scheduler::{CPU, Config, SYNC, Scheduler, TaskGraph};

#[test]
fn tasks_that_wait_for_each_other_share_one_slot() {
    for queue in [SYNC, CPU] {
        // Each task can end only after the one that is listed after it.
        let turn = &AtomicUsize::new(3);
        let mut graph = TaskGraph::new();
        let results = [(); 3].map(|()| graph.resource());
        for (number, result) in (1..).zip(results) {
            let poll = move || {
                turn.compare_exchange(number, number - 1, SeqCst, SeqCst)
                    .map_or(Poll::Pending, |_| Poll::Ready(()))
            };
            graph.task("wait").on(queue).writes(result).run_polled(|| true, poll);
        }
        graph.task("skipped").on(queue).run_polled(|| false, || Poll::Pending);
        graph.task("again").reads(results[0]).run(|_| assert_eq!(turn.swap(3, SeqCst), 0));
        let scheduler = Scheduler::new(Config::default().with_slots(CPU, 1)).unwrap();
        let (outcome, profile) = scheduler
            .session(&graph, Default::default(), |session| (0..50).try_for_each(|_| session.run()))
            .unwrap();
        assert!(outcome.is_ok() && profile.runs == 50);
    }
}

#[test]
fn a_failure_ends_the_waiting() {
    let mut graph = TaskGraph::new();
    graph.task("for ever").on(SYNC).run_polled(|| true, || Poll::Pending);
    graph.task("broken").run(|_| panic!("it broke"));
    let error = Scheduler::new(Config::default()).unwrap().run(&graph).unwrap_err();
    assert!(error.to_string().contains("`broken` failed: it broke"));
}
