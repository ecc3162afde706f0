//! Mistakes in a command.

use std::process::Command;

use crate::{Desk, assert_contains};

#[test]
fn an_unknown_name_gets_the_nearest() {
    let desk = Desk::new();
    desk.assert_refused("run flokers", &["no model `flokers`", "did you mean `flockers`?"]);
    desk.assert_refused("graph Circle", &["did you mean `circles`?"]);
    desk.assert_refused(
        "run flockers --set raduis=3",
        &["no parameter `raduis`", "did you mean `radius`?"],
    );
    desk.assert_refused("run", &["name a model", "flockers"]);
}

#[test]
fn a_bad_value_says_what_is_needed() {
    let desk = Desk::new();
    desk.assert_refused("run flockers --set agents=many", &["`agents`", "`many`", "whole number"]);
    desk.assert_refused("run flockers --set agents=-5", &["`agents`", "`-5`", "from 0"]);
    desk.assert_refused("run flockers --set radius=-1", &["`radius`", "at least 0.0"]);
    desk.assert_refused("run flockers --set side=0", &["`side`", "above 0.0"]);
    desk.assert_refused("run flockers --set noise=nan", &["`noise`", "finite"]);
    desk.assert_refused("run flockers --picture birds.jpg", &["birds.jpg", ".png"]);
    for flags in ["--threads 0", "--steps -1", "--every 0", "--set agents", "--format pdf"] {
        let output = desk.output(&format!("run flockers {flags}"));
        assert_eq!(output.status.code(), Some(2));
        assert_contains(
            &String::from_utf8_lossy(&output.stderr),
            &[flags.split(' ').next().unwrap()],
        );
    }
}

#[test]
fn a_population_that_cannot_fit_is_refused_before_anything_is_written() {
    let desk = Desk::new();
    for agents in ["1e12", "18446744073709551615"] {
        desk.assert_refused(
            &format!("run flockers --set agents={agents} --out results"),
            &["TB of memory", "fewer agents"],
        );
    }
    assert!(!desk.path("results").exists());
}

#[test]
fn a_limit_on_the_address_space_counts_as_the_end_of_memory() {
    let script = "ulimit -v 600000; exec \"$0\" run flockers --set agents=5e6 --threads 1";
    let output =
        Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_flambeau")]).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["5000000 agents", "of memory"]);
}

#[test]
fn a_position_that_goes_bad_while_running_is_a_failure() {
    let desk = Desk::new();
    desk.write("birds.csv", "x,y,vx\n1,1,0\n30,30,inf\n");
    let output =
        desk.output("run flockers --input birds.csv --set side=50 --steps 1 --out results");
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["warning: birds.csv: line 3: `vx` is inf", "`bird.fly` failed in step 1", "id 1", "NaN"],
    );
    assert_eq!(desk.files("results"), [".unfinished"]);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let output =
        Desk::new().command("run flockers").env("OMPI_COMM_WORLD_SIZE", "2").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    crate::assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["one of 2 ranks", "--features mpi"],
    );
}
