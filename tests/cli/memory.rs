//! Runs and members that lack memory.

use std::process::{Command, Output};

use serde_json::{Value, json};

use crate::{Desk, assert_contains, program};

fn under_limit(desk: &Desk, megabytes: u64, arguments: &str) -> Output {
    let script = format!("ulimit -v {}; exec \"$0\" {arguments}", megabytes * 1024);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_flambeau")]).current_dir(desk.path(""));
    shell.output().unwrap()
}

const BOOM: &str = "wolf-sheep --set wolves=0 --set sheep_breeding=1 --set sheep_gain=1e12";

#[test]
fn a_growing_population_under_a_limit_ends_with_an_error() {
    for (megabytes, flags) in
        [(500, "--checkpoint-every 1"), (650, "--checkpoint-every 1"), (600, "--every 1")]
    {
        let arguments = format!("run {BOOM} --steps 60 --threads 2 --out o {flags}");
        let output = under_limit(&Desk::new(), megabytes, &arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{message}");
        assert_contains(&message, &["error: ", "of memory"]);
    }
}

#[test]
fn a_member_that_lacked_memory_runs_again_on_a_resume() {
    let desk = Desk::new();
    desk.write(
        "c.toml",
        "steps = 0\n[[runs]]\nmodel = 'flockers'\nsweep = { agents = [5, 2000000] }",
    );
    let command = "ensemble c.toml --out o --resume --memory 1MB --threads 1 --json";
    let output = under_limit(&desk, 450, command);
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["1 of 2 members failed", "of memory"],
    );
    let resumed = desk.json(command);
    assert_eq!(resumed["per_rank"][0]["members_run"], 1);
    assert_eq!(resumed["members"][1]["digest"], "a1cf0af21d4e09c343a614124e67886b");
    assert_eq!(desk.read("o/members.csv").matches(",done,").count(), 2);
}

#[test]
fn members_that_failed_for_their_own_sake_run_again_only_when_asked() {
    let desk = Desk::new();
    desk.write(
        "c.toml",
        "steps = 4\n[[runs]]\nmodel = 'post'\nsweep = { is_fussy = [false, true, false, true] }",
    );
    let run = |flags: &str| {
        let mut command = Command::new(program());
        command.args(format!("ensemble c.toml --json {flags}").split(' ')).env("MODEL", "post");
        let report: Value =
            serde_json::from_slice(&command.current_dir(desk.path("")).output().unwrap().stdout)
                .unwrap();
        let members = report["members"].as_array().unwrap();
        let done = members.iter().filter(|member| member["status"] == "done").count();
        json!([report["per_rank"][0]["members_run"], done])
    };
    assert_eq!(run("--out o"), json!([4, 2]));
    desk.write("calm", "");
    assert_eq!(run("--out o --resume"), json!([0, 2]));
    assert_eq!(run("--out o --resume --retry-failed"), json!([2, 4]));
    assert_eq!(run("--out whole"), json!([4, 4]));
    assert!(desk.results("o") == desk.results("whole"));
}
