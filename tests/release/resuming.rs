//! Runs and campaigns go on from the folders that the release wrote.

use std::fs;

use serde_json::Value;

use crate::Desk;

const COLONY: &str = "flame/colony/model.xml --input flame/colony/0.xml";

fn snapshots(desk: &Desk, folder: &str) -> Vec<(String, Vec<u8>)> {
    let is_snapshot = |name: &str| name.contains("/part-") || name.ends_with(".xml");
    desk.results(folder).into_iter().filter(|(name, _)| is_snapshot(name)).collect()
}

#[track_caller]
fn assert_kept(desk: &Desk, folder: &str, files: Vec<(String, Vec<u8>)>) {
    for (name, content) in files {
        let found = fs::read(desk.path(folder).join(&name)).ok();
        assert!(found == Some(content), "{folder}/{name} is gone or has changed");
    }
}

/// `released` is what the release gives for `run` without a stop.
#[track_caller]
fn assert_goes_on(folder: &str, checkpoint: u64, run: &str, released: &str) -> Desk {
    let desk = Desk::of_the_release();
    let stored = snapshots(&desk, folder);
    let resumed = desk.json(&format!("run {run} --out {folder} --resume --json"));
    assert_eq!(resumed["resumed_from"], checkpoint);
    assert_eq!(resumed["digest"], released);
    let straight = desk.json(&format!("run {run} --out straight --json"));
    for key in ["model", "seed", "params", "changes", "steps", "agents", "digest"] {
        assert_eq!(resumed[key], straight[key], "{key}");
    }
    assert_eq!(desk.read(&format!("{folder}/log.csv")), desk.read("straight/log.csv"));
    assert_kept(&desk, folder, stored);
    desk
}

#[test]
fn a_run_on_three_ranks_goes_on_alone() {
    let run = "sugarscape --set agents=60 --seed 7 --steps 30 --every 5 --checkpoint-every 5";
    assert_goes_on("ranks", 10, run, "f6d4957ddd86e23691e604af79ee838f");
}

#[test]
fn a_run_with_lists_on_three_ranks_goes_on_alone() {
    let run = "infection --set agents=40 --set infected=0.3 --steps 30 --format csv";
    assert_goes_on("ranks-csv", 10, run, "869cbffea93618471ef5f7edebf2bcdc");
}

#[test]
fn a_run_with_an_input_goes_on_between_two_changes() {
    let run = "infection --input people.csv --set transmission=0.5@4 --set recovery=0.2@15";
    assert_goes_on("changed", 10, &format!("{run} --steps 30"), "02b2aa69bef47ce122a5f894ec2a3eee");
}

#[test]
fn a_run_with_a_field_goes_on_after_a_change() {
    let run = "flood --set side=8 --set agents=2 --set inflow=5@1 --steps 6";
    assert_goes_on("changed-field", 2, run, "80c41d317654a0566bf3b9534703ee00");
}

#[test]
fn a_suspended_run_goes_on() {
    let run = "wolf-sheep --set agents=30 --set wolves=4 --steps 120 --checkpoint-every 5";
    assert_goes_on("suspended", 16, run, "386196211706d0dd35d9b2b966f8dd09");
}

#[test]
fn a_flame_model_goes_on_to_the_xml_of_flame_1() {
    let run = format!("{COLONY} --steps 12 --every 3 --format xml");
    let desk = assert_goes_on("flame-xml", 6, &run, "066e353611aa42f482e6f60b505a886b");
    assert_eq!(desk.read("flame-xml/12.xml"), desk.read("flame/colony/expected-12.xml"));
}

#[test]
fn a_flame_model_with_parquet_goes_on() {
    let run = "flame/market/model.xml --input flame/market/0.xml --steps 20";
    assert_goes_on("flame-parquet", 8, run, "8366570e15e6692dc0c3f3b790ec5faf");
}

#[test]
fn a_flame_model_with_a_stream_for_each_agent_goes_on() {
    let run = format!("{COLONY} --rng per-agent --steps 12 --format csv");
    assert_goes_on("flame-csv", 6, &run, "70d34568e704707c2a48387560ec887f");
}

#[test]
fn a_finished_run_gives_its_result_again() {
    let desk = Desk::of_the_release();
    let stored: Value = desk.read("changed/report.json").parse().unwrap();
    let log = desk.read("changed/log.csv");
    let run = "infection --input people.csv --set transmission=0.5@4 --set recovery=0.2@15";
    assert_eq!(desk.digest(&format!("{run} --steps 10 --out changed --resume")), stored["digest"]);
    assert_eq!(desk.read("changed/log.csv"), log);
    let snapshot = "infection --input changed/agents/person/step=10 --steps 0";
    assert_eq!(desk.digest(snapshot), stored["digest"]);
}

/// The campaign `<name>.toml` has its results in `name`.
#[track_caller]
fn assert_campaign_goes_on(name: &str, members_left: u64, released: &[&str]) {
    let desk = Desk::of_the_release();
    let stored = snapshots(&desk, name);
    let resumed = desk.json(&format!("ensemble {name}.toml --out {name} --resume --json"));
    assert_eq!(resumed["per_rank"][0]["members_run"], members_left);
    let members = resumed["members"].as_array().unwrap();
    assert_eq!(members.iter().map(|member| &member["digest"]).collect::<Vec<_>>(), released);
    desk.print(&format!("ensemble {name}.toml --out straight"));
    for table in ["members.csv", "log.csv", "summary.csv"] {
        assert_eq!(desk.read(&format!("{name}/{table}")), desk.read(&format!("straight/{table}")));
    }
    assert_kept(&desk, name, stored);
}

#[test]
fn a_finished_campaign_runs_no_member_again() {
    let released = [
        "88537081b5592931d714159816775c33",
        "ca42a681d2204c780022456c943a2e86",
        "63093d27444618020c21693a858ca144",
        "bfc7d745a8425dcf618d1f0841dfe35f",
    ];
    assert_campaign_goes_on("finished", 0, &released);
}

#[test]
fn a_campaign_goes_on_with_stacks_done_under_way_and_not_begun() {
    let released = [
        "85f79905514a154b1cc36de65d46f3d7",
        "fbed26297ac3aea2d25e4014959a354e",
        "9fbea4cdc1a0c2014bb4d61578acd0a2",
        "f17e5dd452fadf8a9f9f3b2f8ca4992f",
        "919c2428e25984b307df95142f1a5f6f",
    ];
    assert_campaign_goes_on("interrupted", 3, &released);
}
