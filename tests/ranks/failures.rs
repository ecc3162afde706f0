//! One rank's fault ends the job, with one message. The launcher's time limit stands for a hang.

use std::process::{Output, Stdio};

use crate::desk::{signal, wait_for};
use crate::{Desk, FLAMBEAU, Network, assert_contains, program, ranks_of};

#[track_caller]
fn assert_ended(output: &Output, status: i32, parts: &[&str]) {
    let text = String::from_utf8_lossy(&output.stderr);
    assert_eq!(
        (output.status.code(), text.matches("error: ").count()),
        (Some(status), 1),
        "{text}"
    );
    assert_contains(&text, parts);
}

#[test]
fn a_panic_names_its_rank_and_keeps_the_log() {
    for network in [Network::SharedMemory, Network::Tcp] {
        let desk = Desk::new();
        let output = desk
            .mpirun(network, 4, program(), "run --set panics=2 --no-rebalance --out out")
            .output()
            .unwrap();
        assert_ended(
            &output,
            1,
            &[
                "error: rank 2: `left.write` failed in step 3 for the agent with id 2: it has had enough",
            ],
        );
        assert_eq!(desk.files("out"), [".unfinished", "log.csv"]);
        // Rank 0 may hear of it before it has ended step 2.
        assert!(desk.read("out/log.csv").starts_with("step,left,right\n1,4,4\n"));
    }
}

#[test]
fn a_panic_ends_the_job_while_another_rank_computes_for_ever() {
    let output = Desk::new()
        .mpirun(
            Network::SharedMemory,
            4,
            program(),
            "run --set panics=2 --set hangs=0 --no-rebalance",
        )
        .output()
        .unwrap();
    assert_ended(&output, 1, &["error: rank 2: `left.write` failed in step 3"]);
}

#[test]
fn bad_input_is_reported_once_whether_one_rank_meets_it_or_all() {
    let desk = Desk::new();
    let refused = |arguments: &str, parts: &[&str]| {
        assert_ended(
            &desk.mpirun(Network::SharedMemory, 3, FLAMBEAU, arguments).output().unwrap(),
            2,
            parts,
        )
    };
    desk.write("cell.csv", format!("x\n{}seven\n", "1\n".repeat(600)));
    desk.write(
        "twins.csv",
        (0..600).fold("id\n".to_owned(), |table, row| table + &format!("{}\n", row % 599)),
    );
    refused("run flockers --input cell.csv", &["rank 2: cell.csv: line 602: `x` is `seven`"]);
    refused("run flockers --input twins.csv", &["line 2 and line 601 both have `id` 0"]);
    refused("run flockers --set agent=1", &["no parameter `agent`"]);
    refused("run flockers --stpes 3", &["--stpes", "--steps"]);
    refused("run flockers --out cell.csv", &["rank 0: cell.csv: cannot use it"]);

    for (second, parts) in [
        ("run flockers --steps 9", ["rank 1: it runs `run --steps 9`"]),
        ("run circles", ["rank 1: it runs `circles`"]),
        ("list", ["no simulation"]),
    ] {
        let mut mixed = desk.mpirun(Network::SharedMemory, 1, FLAMBEAU, "run flockers : -np 1");
        assert_ended(&mixed.arg(FLAMBEAU).args(second.split(' ')).output().unwrap(), 2, &parts);
    }
}

#[test]
fn a_killed_rank_ends_the_job_and_leaves_no_report() {
    let desk = Desk::new();
    let mut job = desk.mpirun(
        Network::SharedMemory,
        3,
        FLAMBEAU,
        "run flockers --steps 1000000000 --out out",
    );
    let job = job.stderr(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    wait_for(|| desk.path("out/log.csv").exists());
    signal(ranks_of(&job)[1], "KILL");
    let output = job.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(137));
    assert_contains(
        &String::from_utf8_lossy(&[output.stdout, output.stderr].concat()),
        &["process rank ", "signal 9"],
    );
    assert!(!desk.path("out/report.json").exists());
}
