//! What a run leaves on the disk, also when it goes wrong.

use std::os::unix::fs::symlink;
use std::process::{Command, Stdio};
use std::thread;
use std::time::Duration;

use crate::{Desk, assert_contains};

#[test]
fn snapshots_and_the_report_are_where_scripts_look() {
    let desk = Desk::new();
    desk.print("run flockers --steps 5");
    assert_eq!(desk.files(""), [""; 0]);
    let printed = desk.print("run flockers --steps 5 --every 2 --out a/b --json");
    let parts = [2, 4, 5].map(|step| format!("agents/bird/step={step}/part-0.parquet"));
    assert_eq!(desk.files("a/b"), [&parts[..], &["log.csv".into(), "report.json".into()]].concat());
    assert_eq!(desk.read("a/b/report.json"), printed);
    assert!(!desk.path("a/b/.partial").exists());
}

#[test]
fn fields_and_the_log_are_written_up_to_the_step_at_which_the_model_ends() {
    let desk = Desk::new();
    let report = desk.json("run stupidmodel --set agents=2 --set mortality=0.2 --every 900 --out out --format csv --json");
    let steps = report["steps"].as_u64().unwrap();
    let parts = ["agents/bug", "agents/predator", "fields/habitat"]
        .map(|table| format!("{table}/step={steps}/part-0.csv"));
    assert_eq!(desk.files("out"), [&parts[..], &["log.csv".into(), "report.json".into()]].concat());
    assert_eq!(desk.read(&format!("out/{}", parts[0])), "id,x,y,size,young\n");
    let field = desk.read(&format!("out/{}", parts[2]));
    assert!(
        field.starts_with("x,y,food,production\n0,0,")
            && field.lines().last().unwrap().starts_with("34,15,")
    );
    let log = desk.read("out/log.csv");
    assert!(
        log.starts_with(
            "step,bug,predator,bug_size_count,bug_size_sum,bug_size_mean,bug_size_min,"
        ),
        "{log}"
    );
    assert!(
        log.lines()
            .skip(1)
            .map(|row| row.split(',').next().unwrap().parse::<u64>().unwrap())
            .eq(1..=steps)
    );

    desk.print("run flockers --steps 3000 --set agents=1 --out out --force");
    assert_eq!(
        desk.files("out"),
        ["agents/bird/step=3000/part-0.parquet", "log.csv", "report.json"]
    );
    assert_eq!(
        desk.read("out/log.csv"),
        (1..=3000).fold("step,bird\n".to_owned(), |log, step| log + &format!("{step},1\n"))
    );
}

#[test]
fn a_log_that_cannot_grow_ends_the_run_and_keeps_whole_lines() {
    let desk = Desk::new();
    let script = "trap '' XFSZ; ulimit -f 40; exec \"$0\" run flockers --set agents=1 --steps 1000000000 --out out";
    let output = Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_flambeau")])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["cannot write out/log.csv", "File too large"],
    );
    assert!(
        desk.read("out/log.csv").lines().skip(1).eq((1..)
            .map(|step| format!("{step},1"))
            .take(desk.read("out/log.csv").matches('\n').count() - 1))
    );
}

#[test]
fn another_run_is_replaced_only_by_force_and_nothing_else_with_it() {
    let desk = Desk::new();
    desk.write("out/notes.txt", "mine");
    desk.print("run flockers --steps 3 --every 1 --out out");
    desk.write("out/agents/bird/step=1/plot.csv", "mine");
    let before = desk.files("out");
    desk.assert_refused("run circles --out out", &["out holds another run", "--force"]);
    desk.assert_refused("run circles --out out --force --set agent=1", &["no parameter"]);
    desk.assert_refused(
        "run flockers --out out --force --input out/agents/bird/step=3/part-0.parquet",
        &["another folder"],
    );
    assert_eq!(desk.files("out"), before);
    desk.print("run circles --steps 1 --out out --force");
    assert_eq!(
        desk.files("out"),
        [
            "agents/bird/step=1/plot.csv",
            "agents/circle/step=1/part-0.parquet",
            "log.csv",
            "notes.txt",
            "report.json"
        ]
    );
}

#[test]
fn a_place_that_cannot_be_written_is_found_before_the_first_step() {
    let desk = Desk::new();
    desk.write("file", "");
    desk.assert_refused("run flockers --steps 1000000000 --out file", &["file: cannot use it"]);
    desk.assert_refused(
        "run flockers --steps 1000000000 --picture file/last.png",
        &["cannot write file/last.png"],
    );
}

#[test]
fn a_disk_that_takes_no_more_leaves_no_snapshot() {
    for format in ["parquet", "csv"] {
        let desk = Desk::new();
        let script = format!(
            "trap '' XFSZ; ulimit -f 16; exec \"$0\" run flockers --set agents=5000 --every 1 --out out --format {format}"
        );
        let output = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_flambeau")])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_contains(
            &String::from_utf8_lossy(&output.stderr),
            &["cannot write out/agents/bird/step=1/", "File too large"],
        );
        assert!(desk.files("out").iter().all(|file| file == "log.csv" || file == ".unfinished"));
    }
}

#[test]
fn a_killed_run_leaves_only_whole_snapshots_and_no_report() {
    let desk = Desk::new();
    let mut run = desk
        .command("run flockers --set agents=20000 --steps 100000 --every 1 --out out --format csv");
    let mut child = run.stdout(Stdio::null()).spawn().unwrap();
    while desk.files("out/agents").len() < 3 {
        assert!(child.try_wait().unwrap().is_none());
        thread::sleep(Duration::from_millis(5));
    }
    let intruder = desk.output("run circles --out out --force");
    child.kill().unwrap();
    assert_contains(
        &String::from_utf8_lossy(&intruder.stderr),
        &["another run is still writing to it"],
    );
    child.wait().unwrap();
    for part in desk.files("out/agents") {
        assert_eq!(desk.read(&format!("out/agents/{part}")).matches('\n').count(), 20_001);
    }
    assert!(!desk.path("out/report.json").exists());
    desk.assert_refused("run flockers --out out", &["holds another run"]);
    desk.print("run flockers --steps 1 --out out --force");
    assert_eq!(desk.files("out"), ["agents/bird/step=1/part-0.parquet", "log.csv", "report.json"]);
}

#[test]
fn force_follows_no_link_and_spares_a_linked_start_state() {
    let desk = Desk::new();
    desk.print("run flockers --steps 1 --out old");
    ["linked/agents/notes", "start/.notes"].iter().for_each(|name| desk.write(name, ""));
    symlink(desk.path("old/agents/bird"), desk.path("linked/agents/baseline")).unwrap();
    symlink(desk.path("old/agents/bird/step=1/part-0.parquet"), desk.path("start/bird.parquet"))
        .unwrap();
    desk.assert_refused(
        "run circles --out linked --force",
        &["linked/agents/baseline", "a link leads"],
    );
    desk.assert_refused("run flockers --input start --out old --force", &["this start state"]);
    assert_eq!(desk.files("old"), ["agents/bird/step=1/part-0.parquet", "log.csv", "report.json"]);
}

#[test]
fn force_removes_the_partners_of_the_run_too() {
    let desk = Desk::new();
    desk.print("run evacuation --with flood --steps 6 --out out");
    desk.print("run flockers --steps 1 --out out --force");
    assert_eq!(desk.files("out/with"), [""; 0]);
}

#[test]
fn a_trace_or_profile_replaces_only_json() {
    let desk = Desk::new();
    desk.write("birds.csv", "x\n1\n");
    for flags in ["--profile birds.csv", "--trace birds.csv", "--out out --trace out/log.csv"] {
        desk.assert_refused(&format!("run flockers {flags}"), &[".csv: JSON would replace"]);
    }
    assert_eq!(desk.read("birds.csv"), "x\n1\n");
    [1, 2]
        .iter()
        .for_each(|steps| _ = desk.print(&format!("run flockers --steps {steps} --trace spans")));
}
