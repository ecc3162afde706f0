//! Each rank reads and writes its share.

use std::fs;

use serde_json::Value;

use crate::{Desk, FLAMBEAU, Network, assert_contains, per_rank};

/// The rows of all parts of a table, in order.
fn rows(desk: &Desk, folder: &str) -> Vec<String> {
    let parts = desk.files(folder).into_iter().map(|part| desk.read(&format!("{folder}/{part}")));
    let mut rows: Vec<String> =
        parts.flat_map(|part| part.lines().skip(1).map(String::from).collect::<Vec<_>>()).collect();
    rows.sort();
    rows
}

#[test]
fn the_parts_of_all_ranks_are_the_files_of_one_process() {
    let (desk, run) = (Desk::new(), "sugarscape --steps 20 --every 16 --format csv");
    desk.print(&format!("run {run} --out one --picture one.png"));
    desk.on_ranks(4, "flockers --out three");
    let report = desk.on_ranks(3, &format!("{run} --out three --picture three.png --force"));
    for table in
        ["agents/ant/step=16", "agents/ant/step=20", "fields/land/step=16", "fields/land/step=20"]
    {
        assert_eq!(
            desk.files(&format!("three/{table}")),
            [".parts-3", "part-0.csv", "part-1.csv", "part-2.csv"]
        );
        assert_eq!(rows(&desk, &format!("three/{table}")), rows(&desk, &format!("one/{table}")));
    }
    assert_eq!(desk.files("three").len(), 4 * 4 + 2);
    assert_eq!(desk.read("three/log.csv"), desk.read("one/log.csv"));
    assert_eq!(desk.read("three/report.json").parse::<Value>().unwrap(), report);
    assert_eq!(fs::read(desk.path("three.png")).unwrap(), fs::read(desk.path("one.png")).unwrap());
}

#[test]
fn a_start_state_gives_the_same_on_any_ranks_from_any_number_of_parts() {
    let desk = Desk::new();
    let expected = desk.digest("infection --set agents=2000 --steps 5");
    desk.on_ranks(2, "infection --set agents=2000 --steps 0 --out parquet");
    desk.on_ranks(4, "infection --set agents=2000 --steps 0 --out csv --format csv");
    for format in ["parquet", "csv"] {
        let run = format!("infection --steps 5 --input {format}/agents/person/step=0");
        assert_eq!(
            (desk.digest(&run).as_str(), desk.on_ranks(3, &run)["digest"].as_str().unwrap()),
            (expected.as_str(), expected.as_str())
        );
    }
    fs::remove_file(desk.path("csv/agents/person/step=0/part-1.csv")).unwrap();
    desk.assert_refused("run infection --input csv/agents/person/step=0", &["lacks `part-1`"]);

    // Without the column, a row's id is its number in the whole file.
    desk.write(
        "birds.csv",
        (0..900).fold("x;y\n".to_owned(), |table, row| {
            table + &format!("{};{},5\n", row % 30, row / 3)
        }),
    );
    assert_eq!(
        desk.on_ranks(3, "flockers --input birds.csv")["digest"],
        desk.digest("flockers --input birds.csv")
    );
}

#[test]
fn a_snapshot_that_lacks_any_part_is_refused_wherever_it_has_been_moved() {
    let desk = Desk::new();
    for format in ["parquet", "csv"] {
        desk.on_ranks(3, &format!("flockers --steps 2 --out {format} --format {format}"));
        desk.print(&format!("run flockers --steps 2 --out one --format {format} --force"));
        fs::rename(desk.path(&format!("{format}/agents/bird/step=2")), desk.path("moved")).unwrap();
        let part = |number: usize| desk.path(&format!("moved/part-{number}.{format}"));
        for number in 0..3 {
            fs::rename(part(number), desk.path("aside")).unwrap();
            let expected = [&format!("lacks `part-{number}`"), "in 3 parts"];
            desk.assert_refused("run flockers --input moved", &expected);
            fs::rename(desk.path("aside"), part(number)).unwrap();
        }
        let alone =
            desk.output(&format!("run flockers --input moved/part-1.{format} --set side=999"));
        assert_contains(&String::from_utf8_lossy(&alone.stderr), &["warning: ", "one of 3 parts"]);
        fs::rename(desk.path(&format!("one/agents/bird/step=2/part-0.{format}")), part(3)).unwrap();
        desk.assert_refused("run flockers --input moved", &["not all of one snapshot"]);
        fs::remove_dir_all(desk.path("moved")).unwrap();
    }
}

#[test]
fn the_report_and_the_log_count_the_parts_of_a_snapshot_without_a_mark() {
    let (desk, run) =
        (Desk::new(), "flockers --every 1 --format csv --out out --checkpoint-every 1");
    let input = |step| format!("run flockers --steps 0 --json --input out/agents/bird/step={step}");
    let remove = |name| fs::remove_file(desk.path(&format!("out/agents/bird/{name}"))).unwrap();
    let birds = desk.on_ranks(2, &format!("{run} --steps 1"))["agents"].clone();
    desk.on_ranks(3, &format!("{run} --steps 2 --resume"));
    ["step=1/.parts-2", "step=2/.parts-3"].into_iter().for_each(remove);
    [1, 2].into_iter().for_each(|step| assert_eq!(desk.json(&input(step))["agents"], birds));
    ["step=1/part-1.csv", "step=2/part-2.csv"].into_iter().for_each(remove);
    desk.assert_refused(&input(1), &["lacks `part-1`", "log counts"]);
    desk.assert_refused(&input(2), &["lacks `part-2`", "in 3 parts"]);
}

#[test]
fn the_mark_of_a_snapshot_is_removed_with_it() {
    let (desk, run) =
        (Desk::new(), "flockers --steps 1 --format csv --out out --checkpoint-every 1");
    for flag in ["--force", "--resume"] {
        desk.on_ranks(2, &format!("{run} --force"));
        fs::remove_file(desk.path("out/report.json")).unwrap();
        desk.print(&format!("run {run} {flag}"));
        assert_eq!(desk.files("out/agents"), ["bird/step=1/part-0.csv"]);
    }
}

#[test]
fn ranks_share_the_cores_and_warnings_come_once() {
    let desk = Desk::new();
    let cores =
        desk.json("run flockers --steps 0 --json")["queues"]["cpu"]["slots"].as_u64().unwrap();
    assert_eq!(
        per_rank(&desk.on_ranks(2, "flockers"), "cpu_slots").iter().sum::<u64>(),
        cores.max(2)
    );

    desk.write("birds.csv", format!("x,y,vx\n{}1,1,NaN\n", "1,1,0\n".repeat(300)));
    let mut pinned = desk.launcher(Network::SharedMemory);
    pinned
        .args(["--bind-to", "hwthread:overload-allowed", "-np", "2", FLAMBEAU])
        .args("run flockers --threads 3 --steps 0 --input birds.csv".split(' '));
    let warnings = String::from_utf8(pinned.output().unwrap().stderr).unwrap();
    assert_contains(
        &warnings,
        &[
            "pinned to 1 CPU, but has 3 cpu slots",
            "--bind-to none",
            "warning: rank 1: birds.csv: line 302: `vx` is NaN",
        ],
    );
    assert_eq!(warnings.matches("warning").count(), 2, "{warnings}");
}
