//! A resume goes on with exactly the run that began, or is refused.

use std::fs;
use std::process::{Command, Stdio};

use flambeau::models;
use serde_json::json;
use xxhash_rust::xxh3::xxh3_128;

use crate::desk::wait_for;
use crate::{Desk, assert_contains, sized};

const A: &str = "x,y\n1,1\n2,2\n3,4\n";
const B: &str = "x,y\n1,1\n2,2\n3,5\n";

fn with_birds() -> Desk {
    let desk = Desk::new();
    desk.write("a.csv", A);
    desk.write("b.csv", B);
    desk
}

impl Desk {
    /// The command must be refused, and leave `o` as it was.
    #[track_caller]
    fn assert_left_alone(&self, arguments: &str, parts: &[&str]) {
        let before = self.contents("o");
        self.assert_refused(arguments, parts);
        assert!(self.contents("o") == before, "{arguments}");
    }

    /// Kills a run once it has logged a step.
    fn kill_early(&self, arguments: &str) {
        let mut child = self.command(arguments).stdout(Stdio::null()).spawn().unwrap();
        wait_for(|| self.path("o/log.csv").exists());
        child.kill().unwrap();
        child.wait().unwrap();
    }
}

#[test]
fn every_model_resumes_after_a_timed_change() {
    let (desk, run) = (Desk::new(), "flood --set inflow=5@1 --steps");
    desk.print(&format!("run {run} 2 --out o --checkpoint-every 2"));
    assert_eq!(desk.digest(&format!("{run} 4 --out o --resume")), desk.digest(&format!("{run} 4")));
    for model in models::all() {
        // Every model takes this change, which `marriage` does only to the value that it has.
        let (out, run) = (model.name(), format!("{} --set agents=60@1 --steps", sized(&model, 60)));
        desk.print(&format!("run {run} 2 --out {out} --checkpoint-every 2"));
        let resumed = desk.json(&format!("run {run} 5 --out {out} --resume --json"));
        assert_eq!(resumed["digest"], desk.digest(&format!("{run} 5")), "{out}");
        assert_eq!(resumed["changes"], json!([{ "step": 1, "name": "agents", "value": 60 }]));
    }
}

#[test]
fn a_finished_run_is_never_removed() {
    let desk = with_birds();
    let run = "run flockers --every 5 --out o";
    let first = desk.json(&format!("{run} --input a.csv --steps 20 --json"));
    for (flags, cause) in [
        ("--input b.csv --steps 20 --format csv", "it read a.csv, but this one reads b.csv"),
        ("--input a.csv --steps 20 --format csv", "`--format parquet`"),
        ("--input a.csv --steps 20 --set noise=1@3", "`noise=1.0@3`"),
        ("--set agents=3 --steps 20", "it read a.csv, which this one does not"),
        ("--input a.csv --steps 30", "no checkpoint to extend it from"),
        ("--input a.csv --steps 10", "of more steps"),
    ] {
        desk.assert_left_alone(&format!("{run} --resume {flags}"), &["a finished run", cause]);
    }
    let before = desk.contents("o");
    let again = "run flockers --input a.csv --steps 20 --every 3 --out o --resume";
    assert_contains(&desk.warnings(again), &["finished; nothing is written"]);
    assert_eq!(desk.json(&format!("{again} --json"))["digest"], first["digest"]);
    assert!(desk.contents("o") == before);
}

#[test]
fn a_run_that_has_ended_itself_is_finished_whatever_the_steps() {
    let (desk, run) = (Desk::new(), "stupidmodel --set agents=2 --set mortality=0.2 --out o");
    let first = desk.json(&format!("run {run} --steps 500 --json"));
    let before = desk.contents("o");
    assert_eq!(first["ended"], true);
    assert_eq!(desk.digest(&format!("{run} --steps 900 --resume")), first["digest"]);
    assert!(desk.contents("o") == before);
}

#[test]
fn an_extension_keeps_the_snapshots_that_are_later_than_its_checkpoint() {
    let desk = Desk::new();
    desk.print("run flockers --steps 10 --checkpoint-every 10 --out o");
    desk.print("run flockers --steps 17 --every 4 --out o --resume --set noise=1@12");
    let before = desk.contents("o/agents");
    let run = "run flockers --steps 25 --out o --resume";
    desk.assert_left_alone(run, &["a finished run of other changes", "`noise=1.0@12`"]);
    let resumed = desk.json(&format!("{run} --set noise=1@12 --json"));
    let whole = desk.digest("flockers --steps 25 --set noise=1@12 --out whole");
    assert_eq!((&resumed["resumed_from"], &resumed["digest"]), (&json!(10), &json!(whole)));
    assert_eq!(desk.read("o/log.csv"), desk.read("whole/log.csv"));
    assert!(desk.contents("o/agents")[..4] == before && before.len() == 4);
}

#[test]
fn an_extension_that_is_killed_has_lost_nothing_of_the_finished_run() {
    let (desk, run) = (Desk::new(), "run flockers --set agents=3 --out o --resume --steps");
    desk.print(&format!("{run} 0"));
    desk.print(&format!("{run} 2 --checkpoint-every 2"));
    desk.print(&format!("{run} 3000"));
    let (report, log, snapshots) =
        (desk.read("o/report.json"), desk.read("o/log.csv"), desk.contents("o/agents"));
    let mut child =
        desk.command(&format!("{run} 1000000000")).stdout(Stdio::null()).spawn().unwrap();
    wait_for(|| desk.path("o/earlier-report.json").exists());
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(desk.read("o/earlier-report.json"), report);
    // Only the last row is written anew.
    assert!(desk.read("o/log.csv").starts_with(log.strip_suffix("3000,3\n").unwrap()));
    desk.assert_left_alone(&format!("{run} 5"), &["of more steps"]);
    desk.print(&format!("{run} 3000"));
    assert!(desk.read("o/log.csv") == log && desk.contents("o/agents") == snapshots);
    assert!(desk.path("o/report.json").exists() && !desk.path("o/earlier-report.json").exists());
}

#[test]
fn a_campaign_whose_checkpoints_are_gone_is_refused_before_anything_is_removed() {
    let desk = Desk::new();
    desk.write("c.toml", "steps = 1\n[[runs]]\nmodel = 'circles'");
    desk.print("ensemble c.toml --out o");
    fs::remove_dir_all(desk.path("o/checkpoints")).unwrap();
    desk.assert_left_alone(
        "ensemble c.toml --out o --force",
        &["members.csv", "checkpoints are gone"],
    );
}

#[test]
fn a_checkpoint_goes_on_only_with_the_content_of_its_input() {
    let desk = with_birds();
    let first =
        desk.json("run flockers --input a.csv --steps 4 --checkpoint-every 2 --out o --json");
    let hash = format!("{:032x}", xxh3_128(A.as_bytes()));
    assert_eq!(
        first["inputs"],
        json!([{ "role": "start", "path": "a.csv", "size": A.len(), "hash": hash }])
    );
    fs::remove_file(desk.path("o/report.json")).unwrap();
    let run = "flockers --steps 8 --out o --resume --input";
    desk.assert_left_alone(&format!("run {run} b.csv"), &["a checkpoint of other input", "b.csv"]);
    fs::rename(desk.path("a.csv"), desk.path("moved.csv")).unwrap();
    desk.write("a.csv", B);
    desk.assert_left_alone(&format!("run {run} a.csv"), &["a.csv has changed since"]);
    assert_eq!(
        desk.digest(&format!("{run} moved.csv")),
        desk.digest("flockers --steps 8 --input moved.csv")
    );
}

#[test]
fn files_of_two_types_cannot_change_places() {
    let desk = Desk::new();
    let run = "run wolf-sheep --input in --out o --resume --checkpoint-every 1 --steps";
    desk.write("in/sheep.csv", "x,y\n1,1\n");
    desk.write("in/wolf.csv", "x,y\n2,2\n");
    desk.print(&format!("{run} 1"));
    desk.write("in/sheep.csv", "x,y\n2,2\n");
    desk.write("in/wolf.csv", "x,y\n1,1\n");
    desk.assert_left_alone(&format!("{run} 2"), &["in/sheep.csv has changed since"]);
}

#[test]
fn a_start_state_from_a_pipe_has_no_hash_and_says_so_on_a_resume() {
    let desk = with_birds();
    let run = |steps: u64| {
        let script = format!(
            "cat a.csv | \"$0\" run flockers --input /dev/stdin --out o --resume --checkpoint-every 1 --steps {steps}"
        );
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_flambeau")]).current_dir(desk.path(""));
        String::from_utf8(shell.output().unwrap().stderr).unwrap()
    };
    assert_eq!(run(1), "");
    assert_contains(&run(2), &["/dev/stdin", "taken on trust"]);
    let other = desk.json("run flockers --input b.csv --out o --resume --steps 3 --json");
    assert_eq!(
        other["inputs"],
        json!([{ "role": "start", "path": "/dev/stdin", "size": null, "hash": null }])
    );
}

#[test]
fn a_checkpoint_goes_on_only_with_the_changes_that_it_has_made() {
    let desk = Desk::new();
    let run = "infection --set transmission=0.05@15";
    desk.print(&format!(
        "run {run} --set transmission=0@5 --steps 20 --out o --checkpoint-every 20"
    ));
    fs::remove_file(desk.path("o/report.json")).unwrap();
    for other in ["--set transmission=0.5@5", "--set transmission=0@6", ""] {
        let arguments = format!("run {run} {other} --steps 30 --out o --resume -q");
        desk.assert_left_alone(&arguments, &["other changes", "`transmission=0.0@5`"]);
    }
    let longer = format!("{run} --set transmission=0.00@5 --set waning=0.5@20 --steps 30");
    assert_eq!(desk.digest(&format!("{longer} --out o --resume")), desk.digest(&longer));
}

#[test]
fn without_a_checkpoint_only_the_same_unfinished_run_starts_again() {
    let desk = with_birds();
    let run = "flockers --out o --set noise=1@7";
    desk.kill_early(&format!("run {run} --input a.csv --steps 1000000000"));
    desk.write("o/steering.txt", "--set noise=1.0@7\n--set noise=0.5@15\n");
    for (flags, cause) in [
        ("--input b.csv", "other input"),
        ("--input a.csv --seed 2", "another seed"),
        ("--input a.csv --set radius=3@2", "other changes"),
    ] {
        desk.assert_left_alone(&format!("run {run} --resume {flags}"), &[cause]);
    }
    assert_eq!(
        desk.digest(&format!("{run} --input a.csv --steps 20 --resume")),
        desk.digest("flockers --input a.csv --steps 20 --set noise=1@7 --set noise=0.5@15")
    );
    assert_eq!(desk.read("o/steering.txt").lines().count(), 2);
}

#[test]
fn a_run_goes_on_only_with_its_feed_and_its_partners() {
    let desk = Desk::new();
    desk.write("c.toml", "[coupling.feed]\nsandbag = { file = 'bags.csv' }");
    desk.write("bags.csv", "step,x,y\n1,3,3\n");
    let run = "run flood --out o --resume --checkpoint-every 2 -q --steps";
    desk.print(&format!("{run} 2 --config c.toml"));
    desk.assert_left_alone(&format!("{run} 4"), &["it read bags.csv"]);
    desk.write("bags.csv", "step,x,y\n1,3,4\n");
    desk.assert_left_alone(&format!("{run} 4 --config c.toml"), &["bags.csv has changed"]);
    desk.print("run evacuation --with flood --steps 3 --out o --force");
    desk.assert_left_alone("run evacuation --steps 3 --out o --resume -q", &["`--with flood`"]);
}

#[test]
fn a_campaign_goes_on_only_with_the_content_of_its_inputs() {
    let desk = with_birds();
    desk.write("c.toml", "steps = 2\n[[runs]]\nmodel = 'flockers'\ninputs = ['a.csv', 'b.csv']");
    let report = desk.json("ensemble c.toml --out o --json");
    assert_eq!(report["inputs"][1]["hash"], format!("{:032x}", xxh3_128(B.as_bytes())));
    let before = desk.contents("o");
    desk.print("ensemble c.toml --out o --resume");
    assert!(desk.contents("o") == before);
    desk.write("b.csv", A);
    desk.assert_left_alone("ensemble c.toml --out o --resume", &["b.csv has changed since"]);
}

#[test]
fn the_checkpoints_of_a_campaign_do_not_grow_with_its_log() {
    let desk = Desk::new();
    desk.write("c.toml", "[[runs]]\nmodel = 'flockers'\nreplicates = 3\nset = { agents = 2 }");
    let mut campaign =
        desk.command("ensemble c.toml --out o --checkpoint-every 100 --steps 1000000");
    let mut child = campaign.stdout(Stdio::null()).spawn().unwrap();
    let size = |name: &str| fs::metadata(desk.path(name)).map_or(0, |file| file.len());
    wait_for(|| size("o/checkpoints/members=0-2/log.ckpt") > 20_000);
    child.kill().unwrap();
    child.wait().unwrap();
    let parts = desk.contents("o/checkpoints/members=0-2");
    let sizes: Vec<_> = parts.iter().filter(|it| it.0 != "log.ckpt").map(|it| it.1.len()).collect();
    assert!(!sizes.is_empty() && sizes.iter().all(|&size| size < 2000), "{sizes:?}");
}

#[test]
fn a_folder_that_cannot_be_locked_gets_a_warning() {
    let desk = Desk::new();
    desk.write(
        "no_locks.c",
        "#include <errno.h>\nint flock(int f, int o) { errno = ENOLCK; return -1; }",
    );
    let mut compiler = Command::new("cc");
    compiler.args("-shared -fPIC no_locks.c -o no_locks.so".split(' ')).current_dir(desk.path(""));
    assert!(compiler.status().unwrap().success());
    let mut run = desk.command("run flockers --steps 1 --out o");
    let output = run.env("LD_PRELOAD", desk.path("no_locks.so")).output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["warning: o cannot be locked"]);
    assert!(output.status.success() && desk.path("o/report.json").exists());
}

/// Users keep these. Never write them anew: a new version of the format gets files of its own.
#[test]
fn checkpoints_of_version_2_open() {
    let desk = Desk::new();
    let stored = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/checkpoints-v2/.");
    assert!(Command::new("cp").args(["-R", stored]).arg(desk.path("")).status().unwrap().success());
    let run = "flockers --input birds.csv --set noise=0.5@3 --steps 12";
    let resumed = desk.json(&format!("run {run} --out run --resume --json"));
    assert_eq!(
        (&resumed["resumed_from"], &resumed["digest"]),
        (&json!(6), &json!(desk.digest(run)))
    );

    let resumed = desk.json("ensemble campaign.toml --out campaign --resume --json");
    let whole = desk.json("ensemble campaign.toml --out whole --json");
    assert_eq!(resumed["members"], whole["members"]);
    assert_eq!(desk.read("campaign/log.csv"), desk.read("whole/log.csv"));
    let tasks = |report: &serde_json::Value| report["queues"]["cpu"]["tasks"].as_u64().unwrap();
    assert!(tasks(&resumed) < tasks(&whole));
}
