//! FLAME models across ranks.

use crate::{Desk, FLAMBEAU, Network, assert_contains, per_rank, succeed};

const MODEL: &str = "model/model.xml --input model/0.xml --format xml";

fn printed(text: &str) -> Vec<&str> {
    text.lines().filter(|line| line.starts_with("> ")).collect()
}

#[test]
fn with_streams_of_their_own_agents_spread_and_give_the_same_bytes() {
    let (desk, run) = (Desk::with_case("colony"), format!("{MODEL} --rng per-agent"));
    let alone = desk.print(&format!("run {run} --steps 50 --out alone"));
    let digest =
        desk.read("alone/report.json").parse::<serde_json::Value>().unwrap()["digest"].clone();
    let arguments = format!("run {run} --steps 50 --out three --threads 2");
    let spread = succeed(&mut desk.mpirun(Network::SharedMemory, 3, FLAMBEAU, &arguments));
    assert!(printed(&alone).len() > 5);
    assert_eq!(printed(&spread), printed(&alone));
    assert_eq!(desk.results("three"), desk.results("alone"));

    let first = desk.on_ranks(3, &format!("{run} --steps 6 --checkpoint-every 3 --out resumed"));
    assert!(per_rank(&first, "agents").iter().all(|&agents| agents > 0), "{first}");
    let resumed = desk.on_ranks(2, &format!("{run} --steps 50 --out resumed --resume"));
    assert_eq!((&resumed["resumed_from"], &resumed["digest"]), (&6.into(), &digest));
}

#[test]
fn with_shared_streams_rank_0_gives_flames_result_and_says_why_it_is_alone() {
    let desk = Desk::with_case("market");
    let arguments = format!("run {MODEL} --steps 9 --checkpoint-every 9 --out out");
    let output = desk.mpirun(Network::SharedMemory, 2, FLAMBEAU, &arguments).output().unwrap();
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["only rank 0 works", "--rng per-agent"],
    );
    assert_eq!(
        desk.json(&format!("run {MODEL} --steps 20 --out out --resume --json"))["resumed_from"],
        9
    );
    assert_eq!(desk.read("out/20.xml"), desk.read("model/expected-20.xml"));
}

#[test]
fn a_failure_on_one_rank_ends_all() {
    let desk = Desk::with_case("discs");
    let code = desk.read("model/functions.c").replace("X += FX;", "if (ID == 150) exit(3);");
    desk.write("model/functions.c", code);
    let arguments = format!("run {MODEL} --steps 3");
    let output = desk.mpirun(Network::SharedMemory, 2, FLAMBEAU, &arguments).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["`Disc.move` failed in step 1", "exit(3)"],
    );
}

#[test]
fn c_globals_and_late_messages_go_on_with_other_ranks() {
    for (case, stops) in [("orders", [3, 5, 8]), ("strays", [1, 2, 3])] {
        let (desk, mut from) = (Desk::with_case(case), 0);
        let run = format!("{MODEL} --out out --resume --checkpoint-every 1");
        for (ranks, step) in [3, 1, 2].into_iter().zip(stops) {
            let report = desk.on_ranks(ranks, &format!("{run} --steps {step}"));
            assert_eq!(report["resumed_from"], std::mem::replace(&mut from, step));
        }
        let expected = desk.read(&format!("model/expected-{from}.xml"));
        assert_eq!(desk.read(&format!("out/{from}.xml")), expected);
    }
}
