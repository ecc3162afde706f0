//! Forecasts for profiles whose answers can be worked out by hand.

use flambeau_runtime::scheduler::{Config, IO, Policy, Profile, TaskGraph};

use crate::{record, slots};

/// The profile of ten runs, with each task's time per run replaced.
fn profile(graph: &TaskGraph<'_>, seconds: &[f64]) -> Profile {
    let mut profile = record(slots(1), graph, 10);
    let seconds = seconds.iter().chain([&0.0]);
    profile
        .tasks
        .iter_mut()
        .zip(seconds)
        .for_each(|(task, seconds)| task.seconds = seconds * task.runs as f64);
    profile
}

#[track_caller]
fn assert_forecast(profile: &Profile, config: Config, seconds: f64, idle_cpu_slots: f64) {
    let forecast = profile.forecast(&config).unwrap();
    assert!(
        (forecast.seconds / seconds - 1.0).abs() < 0.01
            && (forecast.idle_slots[0] - idle_cpu_slots).abs() < 0.02,
        "{forecast:?}"
    );
}

#[test]
fn a_serial_part_gives_amdahls_law() {
    let mut graph = TaskGraph::new();
    let (data, rows) = (graph.resource(), graph.items(|| 100_000));
    graph.task("serial").writes(data).run(|_| ());
    graph.task("parallel").writes(data).run_over(rows, |_, _| ());
    let profile = profile(&graph, &[1.0, 8.0]);
    assert_forecast(&profile, slots(1), 9.0, 0.0);
    assert_forecast(&profile, slots(8), 2.0, 3.5);
    assert_eq!(profile.critical_path(), [0, 1]);
}

#[test]
fn the_policy_and_the_routes_count() {
    let mut graph = TaskGraph::new();
    let chain = graph.resource();
    (0..4).for_each(|_| graph.task("loose").run(|_| ()));
    (0..4).for_each(|_| graph.task("link").writes(chain).run(|_| ()));
    let profile = profile(&graph, &[1.0; 8]);
    assert_forecast(&profile, slots(2), 4.0, 0.0);
    assert_forecast(&profile, slots(2).with_policy(Policy::Fifo), 6.0, 2.0 / 3.0);
    assert_forecast(
        &profile,
        slots(1).with_slots("extra", 1).with_route("link", "extra"),
        4.0,
        0.0,
    );
    assert_eq!(profile.critical_path(), [4, 5, 6, 7]);
}

#[test]
fn rare_tasks_and_slow_output_count_by_their_share() {
    let mut graph = TaskGraph::new();
    graph.task("step").run(|_| ());
    graph.task("save").defers_to(IO).run(|_| ());
    let mut profile = profile(&graph, &[1.0, 0.0]);
    (profile.tasks[1].runs, profile.tasks[1].items, profile.tasks[1].seconds) = (2, 2, 6.0);
    assert_forecast(&profile, slots(2), 0.8 * 1.0 + 0.2 * 3.0, 2.0 - 1.6 / 1.4);
    profile.tasks[1].deferred_seconds = 80.0;
    assert_forecast(&profile, slots(2).with_slots(IO, 2), 4.0, 1.6);
}

#[test]
fn a_tiny_graph_gains_nothing() {
    let mut graph = TaskGraph::new();
    (0..4).for_each(|_| graph.task("tiny").run(|_| ()));
    assert_forecast(&profile(&graph, &[5e-6; 4]), slots(4), 20e-6, 3.0);
}
