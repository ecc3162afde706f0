//! `--trace`, `--profile` and `flambeau plan`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::{Desk, assert_contains};

#[test]
fn a_trace_has_a_lane_for_each_slot_and_every_row_of_every_step() {
    let desk = Desk::new();
    let run = "circles --set agents=20000 --steps 3 --threads 3";
    assert_eq!(desk.digest(&format!("{run} --trace t.json --out out --every 1")), desk.digest(run));
    let trace: Value = desk.read("t.json").parse().unwrap();
    let events = |phase: &'static str| {
        trace["traceEvents"].as_array().unwrap().iter().filter(move |event| event["ph"] == phase)
    };
    let lanes: BTreeMap<u64, &str> = events("M")
        .map(|lane| (lane["tid"].as_u64().unwrap(), lane["args"]["name"].as_str().unwrap()))
        .collect();
    assert_eq!(
        lanes.values().copied().collect::<Vec<_>>(),
        ["cpu 0", "cpu 1", "cpu 2", "gpu 0", "sync 0", "io 0"]
    );

    let mut free_since = BTreeMap::new();
    for span in events("X") {
        let (lane, start) = (span["tid"].as_u64().unwrap(), span["ts"].as_f64().unwrap());
        assert!(lanes[&lane].starts_with(span["cat"].as_str().unwrap()));
        assert!(
            free_since.insert(lane, start + span["dur"].as_f64().unwrap()).unwrap_or(0.0)
                <= start + 1e-4
        );
    }
    for step in 1..=3 {
        let of_step = || events("X").filter(|span| span["args"]["step"] == step);
        let pushed = of_step()
            .filter(|span| span["name"] == "circle.push")
            .map(|span| span["args"]["items"].as_u64().unwrap());
        assert_eq!(
            (pushed.sum::<u64>(), of_step().filter(|span| span["cat"] == "io").count()),
            (20_000, 6)
        );
    }
}

#[test]
fn a_profile_has_tasks_queues_and_the_critical_path() {
    let desk = Desk::new();
    let text = desk.print("run circles --steps 5 --profile --out out");
    let (tasks, path) = text.split_once("critical path").unwrap();
    assert_contains(
        tasks,
        &["circle.push", "index location", "write circle.x", "\nio ", "\ncpu ", "use"],
    );
    let names: Vec<&str> =
        path.lines().skip(1).filter_map(|line| line.split("  ").next()).collect();
    assert_eq!(names[..3], ["circle.post", "index location", "circle.push"]);

    let output = desk.output("run circles --steps 5 --profile --json");
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["critical path"]);
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    let push = report["profile"]["tasks"]
        .as_array()
        .unwrap()
        .iter()
        .find(|task| task["name"] == "circle.push")
        .unwrap();
    assert_eq!((&push["runs"], &push["items"]), (&json!(5), &json!(5000)));
}

#[test]
fn a_plan_is_labelled_as_a_prediction_and_keeps_within_its_bounds() {
    let desk = Desk::new();
    desk.print("run flockers --set agents=50000 --steps 4 --threads 1 --profile p.json");
    desk.write("node.toml", include_str!("../../configs/node-8-core.toml"));
    assert_contains(
        &desk.print("plan p.json --config node.toml"),
        &["A prediction for flockers, not a measurement", "on 7 cpu slots", "predicted idle"],
    );
    let plan = |slots| desk.json(&format!("plan p.json --threads {slots} --json"));
    let [one, seven] =
        [plan(1), plan(7)].map(|plan| plan["predicted_ms_per_step"].as_f64().unwrap());
    let work = desk.read("p.json").parse::<Value>().unwrap()["queues"]["cpu"]["busy_seconds"]
        .as_f64()
        .unwrap()
        * 1e3
        / 4.0;
    assert!(
        (one / work - 1.0).abs() < 1e-6 && one / 7.0 <= seven && seven < one,
        "{work} {one} {seven}"
    );
    assert!(
        (plan(7)["queues"]["cpu"]["predicted_idle_slots"].as_f64().unwrap() - (7.0 - one / seven))
            .abs()
            < 1e-6
    );
}

#[test]
fn a_plan_needs_a_whole_profile() {
    let desk = Desk::new();
    desk.print("run circles --steps 2 --out plain");
    desk.assert_refused("plan plain", &["report.json", "has no profile", "--profile"]);
    desk.assert_refused("plan gone.json", &["gone.json", "No such file"]);
    desk.print("run circles --steps 0 --profile empty.json");
    desk.assert_refused("plan empty.json", &["covers no run"]);
    let mut report = desk.json("run circles --steps 2 --profile --json");
    desk.write("cut.json", &report.to_string()[..200]);
    desk.assert_refused("plan cut.json", &["this is no profile"]);
    report["profile"]["tasks"][3]["successors"] = json!([1]);
    desk.write("cyclic.json", report.to_string());
    desk.assert_refused("plan cyclic.json", &["task 3", "damaged"]);
}
