//! The scheduler, judged by the starts and ends that it records. No test depends on a duration.

#[path = "../common/mod.rs"]
mod common;
mod failures;
mod forecast;
mod invariants;
mod polling;
mod priorities;
mod sharing;

use flambeau_runtime::scheduler::{CPU, Config, Detail, Profile, Scheduler, TaskGraph};

fn slots(slots: usize) -> Config {
    Config::default().with_slots(CPU, slots)
}

fn record(config: Config, graph: &TaskGraph<'_>, runs: usize) -> Profile {
    let scheduler = Scheduler::new(config).unwrap();
    scheduler
        .session(graph, Detail::Spans, |session| (0..runs).for_each(|_| session.run().unwrap()))
        .unwrap()
        .1
}

/// The tasks of one run by name, in the order in which they started.
fn started(profile: &Profile, run: u64) -> Vec<&str> {
    let first_chunks = profile.spans.iter().filter(|span| span.run == run && span.items.start == 0);
    first_chunks
        .map(|span| profile.tasks[span.task].name.as_str())
        .filter(|name| *name != "prioritise")
        .collect()
}
