//! The papers' models at the papers' sizes, on 2 slots.

mod common;

use std::fs;
use std::path::Path;

use common::{figure, in_turns, report};

/// The mean of a column of the log in the folder `last`.
fn logged(name: &str) -> f64 {
    let log =
        fs::read_to_string(Path::new(env!("CARGO_TARGET_TMPDIR")).join("last/log.csv")).unwrap();
    // Counted from the end, as a histogram has commas.
    let place = log.lines().next().unwrap().rsplit(',').position(|known| known == name).unwrap();
    let values: Vec<f64> = log
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').nth(place).unwrap().parse().unwrap())
        .collect();
    values.iter().sum::<f64>() / values.len() as f64
}

fn main() {
    let yardstick = common::yardstick();
    for threads in [1, 2] {
        let run = format!("run heatbugs --set agents=100000 --steps 50 --threads {threads}");
        let [own, peer] = in_turns(
            7,
            [&|| figure(&run, "ms_per_step"), &|| {
                yardstick(&format!("heatbugs 100000 50 {threads}"))
            }],
        );
        println!(
            "heatbugs, 100k bugs, {threads} slots: {:.1} ms against the yardstick's {:.1} ms, ratio {}",
            own.median(),
            peer.median(),
            own.ratio_to(&peer)
        );
    }

    let marriage = report("run marriage --set agents=16384 --threads 2");
    let [steps, each, setup] =
        ["steps", "ms_per_step", "setup_seconds"].map(|key| marriage[key].as_f64().unwrap());
    println!(
        "marriage, 16,384 a side: {steps} rounds in {:.1} s, after {setup:.1} s of set-up",
        steps * each / 1e3
    );

    let wide = "--set agents=1000000 --set width=2560 --set height=1024";
    for (model, size, steps, rounds) in [
        ("sugarscape", wide, 20, "ant_forage_rounds"),
        ("stupidmodel", wide, 5, "bug_forage_rounds"),
        ("sugarscape-bids", "--set width=4096 --set height=4096", 5, "resolved_rounds"),
    ] {
        let run = format!("run {model} {size} --steps {steps} --threads 2");
        let timed = report(&run);
        report(&format!("{run} --out last --force"));
        let [each, peak] =
            ["ms_per_step", "peak_memory_bytes"].map(|key| timed[key].as_f64().unwrap());
        println!(
            "{model} {size}: {:.2} steps a second over {steps} steps, {:.1} rounds a step, {:.0} MB",
            1e3 / each,
            logged(rounds),
            peak / 1e6
        );
    }
}
