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
            ["part-0.csv", "part-1.csv", "part-2.csv"]
        );
        assert_eq!(rows(&desk, &format!("three/{table}")), rows(&desk, &format!("one/{table}")));
    }
    assert_eq!(desk.files("three").len(), 4 * 3 + 2);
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
fn ranks_share_the_cores_and_warnings_come_once() {
    let desk = Desk::new();
    let cores =
        desk.json("run flockers --steps 0 --json")["queues"]["cpu"]["slots"].as_u64().unwrap();
    assert_eq!(
        per_rank(&desk.on_ranks(2, "flockers"), "cpu_slots").iter().sum::<u64>(),
        cores.max(2)
    );

    desk.write("birds.csv", format!("x,vx\n{}1,NaN\n", "1,0\n".repeat(300)));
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
