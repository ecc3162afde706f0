//! The snapshots that the release wrote are start states, with every bit.

use std::fs;

use serde_json::Value;

use crate::Desk;

/// The digest of the run that wrote `folder`. Its last snapshot has the same if agents are all its state.
fn reported(desk: &Desk, folder: &str) -> Value {
    desk.read(&format!("{folder}/report.json")).parse::<Value>().unwrap()["digest"].take()
}

/// Makes `start` a folder with one file for each agent type of a step.
fn gather(desk: &Desk, folder: &str, agents: [&str; 2], step: u64, extension: &str) {
    for agent in agents {
        let part = desk.path(&format!("{folder}/agents/{agent}/step={step}/part-0.{extension}"));
        desk.write(&format!("start/{agent}.{extension}"), fs::read(part).unwrap());
    }
}

#[test]
fn parquet_in_three_parts() {
    let run = "sugarscape --input ranks/agents/ant/step=10 --steps 5";
    assert_eq!(Desk::of_the_release().digest(run), "20bf8a67ce06e6c35d80f1aa4ae56d8a");
}

#[test]
fn a_snapshot_that_lacks_its_last_part_is_refused() {
    let desk = Desk::of_the_release();
    for (model, step, extension) in [
        ("sugarscape", "ranks/agents/ant/step=5", "parquet"),
        ("sugarscape", "ranks/agents/ant/step=10", "parquet"),
        ("infection", "ranks-csv/agents/person/step=10", "csv"),
    ] {
        fs::remove_file(desk.path(&format!("{step}/part-2.{extension}"))).unwrap();
        desk.assert_refused(&format!("run {model} --input {step}"), &["lacks `part-2`"]);
    }
}

#[test]
fn csv_in_three_parts_with_lists() {
    let desk = Desk::of_the_release();
    let run = "infection --input ranks-csv/agents/person/step=10";
    assert_eq!(desk.digest(&format!("{run} --steps 0")), reported(&desk, "ranks-csv"));
    assert_eq!(desk.digest(&format!("{run} --steps 5")), "3638a08b5fc7998ecb7896c9def5a7e8");
}

#[test]
fn parquet_with_lists() {
    let desk = Desk::of_the_release();
    let run = "infection --input changed/agents/person/step=10";
    assert_eq!(desk.digest(&format!("{run} --steps 0")), reported(&desk, "changed"));
    assert_eq!(desk.digest(&format!("{run} --steps 5")), "e7062847143d008c523b126c52d0824b");
}

#[test]
fn parquet_with_arrays_of_two_agent_types() {
    let desk = Desk::of_the_release();
    gather(&desk, "arrays", ["man", "woman"], 1, "parquet");
    let run = "marriage --set agents=6 --input start";
    assert_eq!(desk.digest(&format!("{run} --steps 0")), reported(&desk, "arrays"));
    assert_eq!(desk.digest(&format!("{run} --steps 5")), "ca75f21221937d0f4b4c90657e008649");
}

#[test]
fn parquet_of_a_flame_model() {
    let desk = Desk::of_the_release();
    gather(&desk, "flame-parquet", ["Buyer", "Shop"], 8, "parquet");
    let run = "flame/market/model.xml --input start";
    assert_eq!(desk.digest(&format!("{run} --steps 0")), "1dd3b1563df777e9a2dbbd15c154438f");
    assert_eq!(desk.digest(&format!("{run} --steps 5")), "47197976512f36c1261ba6fbbd96b0c8");
}

#[test]
fn csv_and_xml_of_a_flame_model() {
    let desk = Desk::of_the_release();
    gather(&desk, "flame-csv", ["Cell", "Keeper"], 6, "csv");
    for (input, steps, released) in [
        ("start", 0, "7454546bab41c7328f7c0cd4b85dbd98"),
        ("start", 5, "9b686d8241ab235108b61d4142a43427"),
        ("flame-xml/6.xml", 0, "244216a45cf36e0b5e8bcf55d890f5d7"),
        ("flame-xml/6.xml", 5, "6e09d579f64be9d72c9465c76df397e4"),
    ] {
        let run = format!("flame/colony/model.xml --input {input} --steps {steps}");
        assert_eq!(desk.digest(&run), released, "{run}");
    }
}
