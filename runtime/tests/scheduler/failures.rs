//! Panics, and graphs that do not fit their config.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use flambeau_runtime::scheduler::{CPU, Detail, IO, Scheduler, TaskGraph};

use crate::slots;

#[test]
fn a_panic_names_its_task_and_stops_those_after_it() {
    for (cpu_slots, fails_in) in [(1, 0), (4, 0), (4, 100), (64, 3)] {
        let (runs, followed) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let mut graph = TaskGraph::new();
        let data = graph.resource();
        graph
            .task("brittle")
            .writes(data)
            .run(|_| assert!(runs.fetch_add(1, SeqCst) != fails_in, "snapped"));
        graph.task("follower").reads(data).run(|_| _ = followed.fetch_add(1, SeqCst));
        let scheduler = Scheduler::new(slots(cpu_slots)).unwrap();
        let outcome = scheduler
            .session(&graph, Detail::Queues, |session| (0..200).for_each(|_| _ = session.run()));
        assert!(outcome.unwrap_err().to_string().starts_with("task `brittle` failed: snapped"));
        assert_eq!((runs.load(SeqCst), followed.load(SeqCst)), (fails_in + 1, fails_in));
        assert_eq!(scheduler.run(&TaskGraph::new()).unwrap().runs, 1);
    }
}

#[test]
fn a_panic_in_a_deferred_job_a_count_or_the_driver_hangs_nothing() {
    let scheduler = Scheduler::new(slots(3)).unwrap();
    let mut deferring = TaskGraph::new();
    deferring.task("save").defers_to(IO).run(|context| context.defer(|| panic!("no disk")));
    assert!(scheduler.run(&deferring).unwrap_err().to_string().contains("`save` failed: no disk"));
    let mut counting = TaskGraph::new();
    let items = counting.items(|| panic!("no idea"));
    counting.task("count").run_over(items, |_, _| ());
    assert!(scheduler.run(&counting).unwrap_err().to_string().contains("`count` failed: no idea"));
    assert!(
        catch_unwind(AssertUnwindSafe(|| scheduler.session(
            &deferring,
            Detail::Queues,
            |_| -> () { panic!("lost") }
        )))
        .is_err()
    );
}

#[test]
fn a_queue_must_exist_and_have_slots() {
    assert!(Scheduler::new(slots(0)).unwrap_err().to_string().contains("`cpu` has 0 slots"));
    let refusal = |add: fn(&mut TaskGraph<'_>)| {
        let mut graph = TaskGraph::new();
        add(&mut graph);
        Scheduler::new(slots(1)).unwrap().run(&graph).unwrap_err().to_string()
    };
    assert!(
        refusal(|graph| graph.task("t").on("synch").run(|_| ())).contains("did you mean `sync`?")
    );
    assert!(
        refusal(|graph| graph.task("t").defers_to(CPU).run(|_| ())).contains("name another queue")
    );
    assert!(
        refusal(|graph| graph.task("t").run(|context| context.defer(|| ())))
            .contains("`defers_to`")
    );
}
