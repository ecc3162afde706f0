//! What the commands print.

use std::fs::File;
use std::io::BufReader;
use std::process::Command;

use serde_json::json;

use crate::{Desk, assert_contains};

#[test]
fn the_list_has_each_model_with_its_parameters_and_defaults() {
    assert_contains(
        &Desk::new().print("list"),
        &["circles", "flockers", "agents=200", "side=150.0", "noise=0.05"],
    );
    let models = Desk::new().json("list --json");
    let flockers =
        models.as_array().unwrap().iter().find(|model| model["name"] == "flockers").unwrap();
    assert_eq!(
        flockers["parameters"][2],
        json!({ "name": "radius", "type": "f64", "default": 10.0, "about": "How far a bird sees" })
    );
}

#[test]
fn the_report_has_the_keys_that_scripts_rely_on() {
    let report = Desk::new()
        .json("run flockers --steps 7 --seed 3 --threads 3 --set agents=50 --out out --json");
    for (key, expected) in [
        ("model", json!("flockers")),
        ("seed", json!(3)),
        ("steps", json!(7)),
        ("ranks", json!(1)),
        ("agents", json!({ "bird": 50 })),
    ] {
        assert_eq!(report[key], expected);
    }
    assert!(u128::from_str_radix(report["digest"].as_str().unwrap(), 16).is_ok());
    let queues = &report["queues"];
    for figure in [
        &report["ms_per_step"],
        &report["setup_seconds"],
        &queues["cpu"]["busy_seconds"],
        &queues["io"]["busy_seconds"],
    ] {
        assert!(figure.as_f64().unwrap() > 0.0);
    }
    assert_eq!(
        (&queues["cpu"]["slots"], &queues["io"]["tasks"], &queues["sync"]["tasks"]),
        (&json!(3), &json!(5), &json!(0))
    );
}

#[test]
fn progress_shows_on_a_terminal_and_nowhere_else() {
    let desk = Desk::new();
    assert!(desk.output("run flockers").stderr.is_empty());
    let run = format!(
        "stty cols 80 rows 24; '{}' run flockers --steps 50",
        env!("CARGO_BIN_EXE_flambeau")
    );
    let terminal = Command::new("script")
        .args(["-qec", &run, "/dev/null"])
        .env("TERM", "xterm")
        .output()
        .unwrap();
    assert_contains(&String::from_utf8_lossy(&terminal.stdout), &["step 1/50", "digest"]);
}

#[test]
fn a_picture_shows_agents_where_they_are() {
    let desk = Desk::new();
    desk.write("two.csv", "x,y,radius\n0,0,1\n10,10,1\n");
    desk.print("run circles --input two.csv --steps 0 --picture plots/two.png");
    let mut reader =
        png::Decoder::new(BufReader::new(File::open(desk.path("plots/two.png")).unwrap()))
            .read_info()
            .unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let side = reader.next_frame(&mut bytes).unwrap().width as usize;
    let inked = |right: usize, down: usize| {
        bytes[3 * (side * (down * side / 12) + right * side / 12)] < 255
    };
    assert_eq!(
        [inked(1, 11), inked(11, 1), inked(1, 1), inked(11, 11), inked(6, 6)],
        [true, true, false, false, false]
    );
}

#[test]
fn flockers_stays_short_and_knows_nothing_of_threads() {
    let source = include_str!("../../models/src/flockers.rs");
    assert!(source.lines().count() <= 70);
    assert!(
        ["unsafe", "thread", "rayon", "Mutex", "Atomic"].iter().all(|word| !source.contains(word))
    );
}
