//! The papers' models at the papers' sizes, on 2 slots.

use std::fs;

use crate::common::{after_the_first, in_turns, report, scratch, yardstick};

/// The mean of a column of the log in the folder `last`.
fn logged(name: &str) -> f64 {
    let log = fs::read_to_string(scratch("last/log.csv")).unwrap();
    // Counted from the end, as a histogram has commas.
    let place = log.lines().next().unwrap().rsplit(',').position(|known| known == name).unwrap();
    let values: Vec<f64> = log
        .lines()
        .skip(1)
        .map(|row| row.rsplit(',').nth(place).unwrap().parse().unwrap())
        .collect();
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn heatbugs() {
    let (yardstick, run) = (yardstick(), "run heatbugs --set agents=100000 --threads 2");
    let [own, peer] =
        in_turns(7, [&|| after_the_first(run, 50), &|| yardstick("heatbugs 100000 50 2")]);
    println!("100k bugs, 2 slots, ms per step beside the yardstick: {}", own.against(&peer));
}

pub fn at_their_sizes() {
    println!("the yardstick's 1M birds: {:.0} ms per step", yardstick()("flockers 1000000 20 2"));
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
