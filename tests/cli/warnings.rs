//! Whatever a run is given and cannot act on gets a warning that names it.

use std::process::Command;

use flambeau::models;
use serde_json::{Value, json};

use crate::{Desk, assert_contains, program, sized};

fn with_inputs() -> Desk {
    let desk = Desk::new();
    desk.write("three.csv", "x,y\n1,1\n2,2\n3,3\n");
    desk.write("groups.csv", "group\n0\n1\n1\n");
    ["sheep", "wolf"].iter().for_each(|name| desk.write(&format!("in/{name}.csv"), "x,y\n1,1\n"));
    ["bug", "predator"].iter().for_each(|it| desk.write(&format!("bugs/{it}.csv"), "x,y\n1,1\n"));
    desk
}

#[test]
fn a_parameter_change_or_flag_without_effect_is_named_once() {
    let desk = with_inputs();
    for (arguments, parts) in [
        ("flockers --input three.csv --set agents=1000", &["`agents` does not set", "`side`"][..]),
        ("wolf-sheep --input in --set wolves=9", &["`wolves` does not set the number of `wolf`"]),
        ("infection --input three.csv --set infected=0.5", &["`infected` has no effect"]),
        ("life --set agents=100 --set side=5", &["`agents` has no effect"]),
        ("flockers --set noise=1 --set noise=2", &["`noise` is set twice"]),
        ("infection --set infected=0.9@5", &["`infected=0.9@5` has no effect"]),
        ("life --set density=0.9@0", &["`density=0.9@0` has no effect"]),
        ("flockers --set agents=5@2", &["`agents=5@2` adds and removes no `bird`"]),
        ("flockers --set noise=0.05@2", &["has that value already"]),
        ("flockers --set noise=1@2 --set noise=2@2", &["`noise=1.0@2` has no effect"]),
        ("flockers --set noise=1@8", &["`noise=1.0@8` has no effect", "ends before"]),
        (
            "stupidmodel --set mortality=1 --set mortality=0@4",
            &["`mortality=0.0@4`", "ends before"],
        ),
        ("schelling --input groups.csv", &["groups.csv does not give `x`, `y`"]),
        ("flockers --format csv", &["--format does nothing without --out"]),
        ("flockers --rng per-agent", &["--rng per-agent does nothing"]),
        ("flood --set inflow=500", &["`land_depth` has values beyond the range"]),
    ] {
        let warnings = desk.warnings(&format!("run {arguments} --steps 8"));
        let warnings: Vec<_> = warnings.lines().filter(|line| !line.contains("feeds")).collect();
        assert_eq!(warnings.len(), 1, "{arguments}: {warnings:?}");
        assert_contains(warnings[0], parts);
    }
}

#[test]
fn what_has_an_effect_gets_no_warning() {
    let desk = with_inputs();
    for model in models::all().iter().filter(|it| !["flood", "evacuation"].contains(&it.name())) {
        assert_eq!(desk.warnings(&format!("run {} --steps 8", sized(model, 100))), "");
    }
    for arguments in [
        "flockers --input three.csv --set agents=3 --set side=50",
        "infection --input three.csv --set infected=0.02 --set transmission=0.5@7",
        "stupidmodel --set production=0.5 --set predators=3",
        "life --set agents=100",
        "stupidmodel --input bugs --set width=300",
    ] {
        assert_eq!(desk.warnings(&format!("run {arguments} --steps 8")), "", "{arguments}");
    }
}

#[test]
fn a_campaign_names_what_it_varies_in_vain() {
    let desk = with_inputs();
    let warnings = |runs: &str| {
        desk.write("c.toml", format!("steps = 3\n[[runs]]\nreplicates = 2\n{runs}"));
        desk.warnings("ensemble c.toml")
    };
    let idle = warnings(
        "model = 'infection'\ninput = 'three.csv'\nsweep = { infected = [0.0, 0.5, 1.0] }",
    );
    assert_contains(&idle, &["the parameter `infected` has no effect", "differ in `infected`"]);
    assert_eq!(idle.lines().count(), 2, "{idle}");
    // Nobody is infected, which no declaration can tell.
    let hidden = warnings(
        "model = 'infection'\nset = { infected = 0 }\nsweep = { recovery = [0.1, 0.9], turnover = [0.1, 0.9] }",
    );
    assert_contains(
        &hidden,
        &["points 0 and 2 differ in `recovery`, but end with the same digests"],
    );
    assert_eq!(hidden.lines().count(), 1, "{hidden}");
    assert_contains(
        &warnings("model = 'circles'\ninput = 'three.csv'"),
        &["the seed has no effect"],
    );
    assert_contains(&warnings("model = 'evacuation'"), &["nothing feeds the board `water`"]);
    assert_eq!(warnings("model = 'flockers'\nsweep = { noise = [0.1, 0.2] }"), "");
}

#[test]
fn messages_and_links_to_unknown_ids_are_counted_across_a_resume() {
    let desk = Desk::new();
    let run = |arguments: &str| {
        let mut command = Command::new(program());
        command.args(arguments.split(' ')).arg("--json").env("MODEL", "post");
        let output = command.current_dir(desk.path("")).output().unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        (report, String::from_utf8(output.stderr).unwrap())
    };
    // In each step one letter goes past the last id, and two of the three links of all four do.
    let (_, warnings) = run("run --steps 2 --out o --checkpoint-every 2");
    assert_contains(
        &warnings,
        &["`letter`, a message or link named an id that no agent had, 2 times"],
    );
    let (report, _) = run("run --steps 5 --out o --resume");
    assert_eq!(report["unknown_ids"], json!({ "gossip": 40, "letter": 5 }));
    desk.write("c.toml", "steps = 5\n[[runs]]\nmodel = 'post'\nreplicates = 2");
    let (campaign, warnings) = run("ensemble c.toml");
    assert_eq!(campaign["members"][1]["unknown_ids"], report["unknown_ids"]);
    assert_contains(&warnings, &["`gossip`", "80 times"]);
}

#[test]
fn a_dry_run_prints_lines_that_a_shell_can_run() {
    let desk = Desk::new();
    desk.write("my data/it's $here.csv", "x,y\n1,1\n2,2\n");
    desk.write(
        "c.toml",
        "steps = 2\n[[runs]]\nmodel = 'flockers'\ninput = \"my data/it's $here.csv\"",
    );
    let listing = desk.print("ensemble c.toml --dry-run");
    let line = listing.lines().next().unwrap().trim().strip_prefix('0').unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("\"$0\" run --json {line}"), env!("CARGO_BIN_EXE_flambeau")]);
    let output = shell.current_dir(desk.path("")).output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(report["digest"], desk.json("ensemble c.toml --json")["members"][0]["digest"]);
    assert_eq!(output.stderr, b"");
}

#[test]
fn scattering_on_a_full_lattice_takes_one_round() {
    let desk = Desk::new();
    desk.print("run schelling --set agents=1600 --set side=40 --steps 3 --out o");
    let log = desk.read("o/log.csv");
    assert!(log.lines().skip(1).all(|row| row.ends_with(",1")), "{log}");
}
