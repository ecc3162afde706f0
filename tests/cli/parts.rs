//! Start states in folders: parts, partitions, and what else lies among them.

use std::fs;
use std::path::PathBuf;

use flambeau::prelude::*;
use flambeau::scheduler::{Config, Scheduler};
use flambeau::{Run, Setup, Simulation, models};
use flambeau_backends::files::{Format, RunFolder, read_input};

use crate::{Desk, assert_contains};

/// The lines that a run warns of, and how many agents of each type it starts with.
fn warnings_and_agents(desk: &Desk, run: &str) -> (Vec<String>, String) {
    let output = desk.output(&format!("run {run} --steps 0 --json"));
    let log = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{log}");
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    (log.lines().map(String::from).collect(), report["agents"].to_string())
}

#[test]
fn parts_are_read_in_the_order_of_their_numbers_by_the_names_of_any_tool() {
    let desk = Desk::new();
    desk.write("whole.csv", (0..12).fold("x,y\n".to_owned(), |all, x| format!("{all}{x},0\n")));
    let expected = desk.digest("circles --input whole.csv --steps 0");
    let names: [fn(usize) -> String; 8] = [
        |part| format!("part-{part}.csv"),
        |part| format!("part.{part}.csv"),
        |part| format!("{part}.part"),
        |part| format!("part-{:05}-9f1c{part}-c000.csv", 3 * part),
        |part| format!("part-{part:05}"),
        |part| format!("data_{part}.tsv"),
        |part| format!("{part:08x}.csv"),
        |part| format!("{part:06}_0"),
    ];
    for (tool, name) in names.into_iter().enumerate() {
        for (input, folder) in [("a", "a"), ("b", "b/circle"), ("c", "c/Circle.parquet")] {
            let [input, folder] = [input, folder].map(|path| format!("{tool}/{path}"));
            for part in 0..12 {
                desk.write(&format!("{folder}/{}", name(part)), format!("x,y\n{part},0\n"));
                desk.write(&format!("{folder}/.{}.crc", name(part)), "crc\0");
            }
            desk.write(&format!("{folder}/_SUCCESS"), "");
            let output = desk.output(&format!("run circles --input {input} --steps 0 --json"));
            assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{}", name(0));
            assert_contains(&String::from_utf8_lossy(&output.stdout), &[&expected]);
        }
    }
}

#[test]
fn a_folder_that_is_named_key_equals_value_gives_a_column() {
    let desk = Desk::new();
    desk.write("in/circle/radius=10/fx=-1%2E5/data_0.csv", "x\n3\n");
    desk.write("in/circle/radius=2/fx=0/data_0.csv", "x\n1\n2\n");
    desk.write("in/circle/radius=11/fx=0/data_0.csv", "x,radius\n4,11\n");
    desk.print("run circles --input in --steps 0 --out out --format csv");
    assert_eq!(
        desk.read("out/agents/circle/step=0/part-0.csv"),
        "id,x,y,fx,fy,radius\n0,1.0,0.0,0.0,0.0,2.0\n1,2.0,0.0,0.0,0.0,2.0\n\
         2,3.0,0.0,-1.5,0.0,10.0\n3,4.0,0.0,0.0,0.0,11.0\n"
    );
}

#[test]
fn a_folder_that_is_no_whole_table_is_refused() {
    let x = "x\n1\n";
    let cases: [(&[(&str, &str)], &str); 15] = [
        (&[("part-0.csv", x), ("part-2.csv", x)], "in: this snapshot lacks `part-1`"),
        (&[("bird/part.1.csv", x)], "in/bird: this snapshot lacks `part-0`"),
        (&[("part-0.csv", x), ("part-0.tsv", x)], "twice, as `part-0.csv` and `part-0.tsv`"),
        (&[("part-0.csv", x), ("part-1.csv", "")], "part-1.csv: the file is empty"),
        (&[("part-0.csv", x), ("part-1.csv", "y\n1\n")], "part-1.csv: its columns are not those"),
        (
            &[("part-0.csv", "id\n7\n"), ("part-1.csv", "id\n3\n7\n")],
            "part-0.csv: line 2 and line 3 of in/part-1.csv both have `id` 7",
        ),
        (&[("speed=1/0.csv", x)], "speed=1: the column `speed` is not a variable of `bird`"),
        (&[("id=a/0.csv", x)], "id=a: `id` is `a`, which is not a whole number"),
        (&[("y=__HIVE_DEFAULT_PARTITION__/0.csv", x)], "`y` is null"),
        (&[("x=2/0.csv", x)], "x=2: a file in it has other values of `x`"),
        (&[("y=1/y=2/0.csv", x)], "y=2: a folder above it gives `y` too"),
        (&[("step=5/part-0.csv", x)], "name one step"),
        (&[("bird/0.csv", x), ("bird/_temporary/0/1.csv", x)], "has not finished"),
        (&[("bird/0.csv", x), ("bird/_delta_log/0.json", "{}")], "a Delta table"),
        (&[("north.csv", x), ("south.csv", x)], "no start state, only `north.csv`, `south.csv`"),
    ];
    for (files, expected) in cases {
        let desk = Desk::new();
        files.iter().for_each(|(name, content)| desk.write(&format!("in/{name}"), content));
        desk.assert_refused("run flockers --input in", &[expected]);
    }
}

#[test]
fn a_campaigns_members_are_not_taken_for_the_parts_of_one_run() {
    let desk = Desk::new();
    desk.write("all.toml", "steps = 1\n[[runs]]\nmodel = 'flockers'\nreplicates = 2\n");
    desk.print("ensemble all.toml --out all");
    desk.assert_refused("run flockers --input all/agents/bird/step=1", &["`member`", "campaign"]);
}

#[test]
fn all_that_is_not_read_is_named_but_for_litter() {
    let desk = Desk::new();
    let unread = [
        "notes.txt",
        "old",
        "sheep.old.csv",
        "sheep.png",
        "sheep.tsv",
        "wolf/part-0 (copy).csv",
        "wolf/part-0.csv.bak",
        "wolf/plots",
        "wolves.csv",
    ];
    let litter = [".DS_Store", "._sheep.csv", "~$sheep.xlsx", "wolf/_SUCCESS"];
    for name in unread.into_iter().chain(litter) {
        let inner = if name.contains(['.', '_']) { "" } else { "/wolf.csv" };
        desk.write(&format!("in/{name}{inner}"), "x,y\n0,0\n");
    }
    desk.write("in/sheep.csv", "x,y\n1,1\n0,1\n");
    desk.write("in/wolf/part-0.csv", "x,y\n1,1\n0,1\n1,0\n");
    let (mut warnings, agents) = warnings_and_agents(&desk, "wolf-sheep --input in");
    assert_eq!(agents, r#"{"sheep":2,"wolf":3}"#);
    warnings.sort();
    let named = warnings.iter().map(|line| line.split(" is not read").next().unwrap());
    assert_eq!(named.collect::<Vec<_>>(), unread.map(|name| format!("warning: in/{name}")));
}

#[test]
fn a_snapshot_that_does_not_say_how_many_parts_it_has_is_held_against_the_log_of_its_run() {
    let (desk, step) = (Desk::new(), "agents/ant/step=8");
    let kept = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/checkpoints-v1/run");
    for file in desk.files(kept) {
        desk.write(&format!("old/{file}"), fs::read(format!("{kept}/{file}")).unwrap());
    }
    let log = desk.read("old/log.csv");
    let ants = log.lines().find_map(|row| row.strip_prefix("8,")?.split(',').next()).unwrap();
    let run = format!("sugarscape --input old/{step} --set width=50 --set height=50");
    assert_eq!(warnings_and_agents(&desk, &run).1, format!(r#"{{"ant":{ants}}}"#));
    fs::remove_file(desk.path(&format!("old/{step}/part-1.parquet"))).unwrap();
    desk.assert_refused(&format!("run {run}"), &["lacks `part-1`", &format!("counts {ants}")]);
}

#[test]
fn a_snapshot_may_be_edited_where_it_lies() {
    let desk = Desk::new();
    desk.print("run flockers --steps 2 --every 1 --format csv --out out");
    for step in ["out/agents/bird/step=1", "out/agents/bird/step=2"] {
        desk.write(&format!("{step}/part-0.csv"), "x,y\n1,1\n");
        let (_, agents) = warnings_and_agents(&desk, &format!("flockers --input {step}"));
        assert_eq!(agents, r#"{"bird":1}"#);
    }
}

#[test]
fn a_start_state_lists_the_files_that_went_into_it() {
    let desk = Desk::new();
    let listed = |input: &str, model: &str| -> Vec<PathBuf> {
        let model = models::all().into_iter().find(|it| it.name() == model).unwrap();
        read_input(Setup::new(), &desk.path(input), &model).unwrap().files
    };
    let tables = ["in/sheep.tsv", "in/wolf/y=2/data_0.csv", "in/wolf/y=10/data_0.csv"];
    tables.iter().chain(&["in/other.csv"]).for_each(|name| desk.write(name, "x\n1\n"));
    assert_eq!(listed("in", "wolf-sheep"), tables.map(|name| desk.path(name)));

    let import = "<import><location>more/birds.xml</location><type>agent</type></import>";
    desk.write("0.xml", format!("<states><imports>{import}</imports></states>"));
    desk.write("more/birds.xml", "<states><xagent><name>bird</name></xagent></states>");
    assert_eq!(listed("0.xml", "flockers"), ["more/birds.xml", "0.xml"].map(|it| desk.path(it)));
}

#[derive(Parameters)]
struct NoParams {}

#[derive(Field)]
struct Stair {
    step: u8,
}

#[function(Stair)]
fn climb(step: &mut u8) {
    *step += 2;
}

#[test]
fn a_fields_variable_gives_way_to_the_column_of_the_steps_folder() {
    let model = Model::builder::<NoParams>("stairs")
        .lattice(|_| Lattice::wrapped([1, 1]))
        .field(|_, _, _| Stair { step: 40 })
        .then(climb)
        .build();
    let (desk, scheduler) = (Desk::new(), Scheduler::new(Config::default()).unwrap());
    let folder = RunFolder::open(&desk.path("out"), Format::Csv, None).unwrap();
    let mut simulation = Simulation::new(&model, &scheduler, Setup::new()).unwrap();
    simulation.run(Run::until(1).output(&folder)).unwrap();
    assert_eq!(desk.read("out/fields/stair/step=1/part-0.csv"), "x,y,var_step\n0,0,42\n");
}
