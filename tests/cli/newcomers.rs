//! `new`, `completions` and the examples in the help.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::{Desk, assert_contains};

#[test]
fn a_new_crate_is_the_example_under_its_own_name_and_depends_on_this_source() {
    let desk = Desk::new();
    desk.print("new models/glow-worms");
    let example = include_str!("../../src/cli/template/main.rs");
    assert_eq!(
        desk.read("models/glow-worms/src/main.rs"),
        example.replace("\"fireflies\"", "\"glow-worms\"")
    );
    assert_contains(&desk.read("models/glow-worms/campaign.toml"), &["model = \"glow-worms\""]);
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["metadata", "--no-deps", "--offline", "--format-version=1"]);
    let output = cargo.current_dir(desk.path("models/glow-worms")).output().unwrap();
    let package = &serde_json::from_slice::<Value>(&output.stdout).unwrap()["packages"][0];
    assert_eq!(package["name"], "glow-worms");
    let source = Path::new(package["dependencies"][0]["path"].as_str().unwrap());
    assert_eq!(source, Path::new(env!("CARGO_MANIFEST_DIR")).canonicalize().unwrap());
}

#[test]
fn a_new_crate_builds_its_dependencies_as_this_one_does_and_no_bundled_model() {
    let (desk, profile) = (Desk::new(), include_str!("../../src/cli/template/profile.toml"));
    desk.print("new glow");
    assert_contains(&desk.read("glow/Cargo.toml"), &[profile, "default-features = false"]);
    assert_contains(include_str!("../../Cargo.toml"), &[profile]);
}

#[test]
fn a_crate_on_unpacked_packages_is_told_where_the_parts_are() {
    let desk = Desk::new();
    let runtime = format!("unpacked/flambeau-runtime-{}", env!("CARGO_PKG_VERSION"));
    for file in ["unpacked/flambeau/src/cli/new.rs", "unpacked/flambeau/Cargo.toml.orig"] {
        desk.write(file, "");
    }
    desk.write(&format!("{runtime}/Cargo.toml"), "");
    desk.print("new ours --source unpacked/flambeau");
    let folder = desk.path(&runtime).canonicalize().unwrap();
    let patch = format!("[workspace]\n\n[patch.crates-io.flambeau-runtime]\npath = {folder:?}\n");
    assert!(desk.read("ours/Cargo.toml").ends_with(&patch));
}

#[test]
fn the_example_runs_its_campaign_and_its_fireflies_fall_into_step() {
    let desk = Desk::new();
    desk.write("campaign.toml", include_str!("../../src/cli/template/campaign.toml"));
    let program = Path::new(env!("CARGO_BIN_EXE_flambeau")).with_file_name("examples/fireflies");
    let run = |arguments: &str| {
        let output = Command::new(&program)
            .args(arguments.split(' '))
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    assert_contains(&run("graph"), &["digraph", "shine", "watch"]);
    assert_contains(&run("completions bash"), &["_fireflies"]);
    run("ensemble campaign.toml --out sweep");
    let summary = desk.read("sweep/summary.csv");
    let column =
        summary.lines().next().unwrap().split(',').position(|name| name == "mean").unwrap();
    // Phases that are in step spread little, for most of a cycle.
    let least_spread = |point: &str| {
        let rows = summary
            .lines()
            .filter(|row| row.starts_with(point) && row.contains("firefly_phase_deviation"));
        rows.map(|row| row.split(',').nth(column).unwrap().parse().unwrap())
            .fold(f64::MAX, f64::min)
    };
    let [alone, pulled] = ["0,", "2,"].map(least_spread);
    assert!(
        (alone - 12_f64.sqrt().recip()).abs() < 0.02 && pulled < 0.9 * alone,
        "{alone} {pulled}"
    );
}

#[test]
fn new_replaces_nothing_and_says_what_is_wrong_with_a_name() {
    let desk = Desk::new();
    desk.write("mine/notes.txt", "");
    desk.assert_refused("new mine", &["mine exists already"]);
    desk.assert_refused("new 3d", &["`3d`", "start with a letter"]);
    desk.assert_refused("new ..", &["`..` cannot name a crate"]);
    desk.assert_refused("new flambeau", &["Cargo needs that name"]);
    desk.assert_refused("new ours --source mine", &["not in mine", "--source"]);
    assert_eq!(desk.files(""), ["mine/notes.txt"]);
}

#[test]
fn bash_completes_commands_and_flags() {
    let desk = Desk::new();
    desk.write("script", desk.print("completions bash"));
    let ask = "source ./script; COMP_WORDS=(flambeau ens) COMP_CWORD=1; _flambeau flambeau ens flambeau; echo $COMPREPLY
        COMP_WORDS=(flambeau run --pic) COMP_CWORD=2; _flambeau flambeau --pic run; echo $COMPREPLY";
    let output =
        Command::new("bash").args(["-c", ask]).current_dir(desk.path("")).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stdout), "ensemble\n--picture\n");
}

#[test]
fn each_example_in_the_help_has_flags_that_exist() {
    let desk = Desk::new();
    for command in
        ["", "list", "run", "ensemble", "graph", "check", "migrate", "plan", "new", "completions"]
    {
        let help = desk.print(&format!("{command} --help"));
        for example in help.split_once("Examples:\n").unwrap().1.lines() {
            // Flags are parsed up to `--help`.
            desk.print(&format!("{} --help", example.trim().strip_prefix("flambeau").unwrap()));
        }
    }
}
