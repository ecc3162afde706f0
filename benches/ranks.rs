//! Flockers on 2 ranks of 1 slot under `mpirun`, against one process of 1 slot.

mod common;

use std::fs;
use std::path::Path;
use std::process::Command;

use common::{figure, in_turns, output};
use serde_json::Value;

fn on_ranks(ranks: usize, arguments: &str) -> Value {
    let mut command = Command::new("mpirun");
    command.args("--allow-run-as-root --oversubscribe --mca plm isolated --mca pml ob1 --mca btl self,vader -np".split(' '));
    command
        .args([&ranks.to_string(), env!("CARGO_BIN_EXE_flambeau")])
        .args(arguments.split(' '))
        .arg("--json");
    output(command.current_dir(env!("CARGO_TARGET_TMPDIR"))).parse().unwrap()
}

fn flock(birds: u64, steps: u64) -> String {
    format!("run flockers --set agents={birds} --steps {steps} --threads 1")
}

fn main() {
    let time = |arguments: &str| on_ranks(2, arguments)["ms_per_step"].as_f64().unwrap();
    let run = flock(1_000_000, 32);
    let [one, two] = in_turns(5, [&|| figure(&run, "ms_per_step"), &|| time(&run)]);
    println!(
        "1M birds, speed-up from 1 rank to 2: {}, to {:.1} ms",
        one.ratio_to(&two),
        two.median()
    );
    let peaks = [
        figure(&run, "peak_memory_bytes"),
        on_ranks(2, &run)["peak_memory_bytes"].as_f64().unwrap(),
    ];
    println!(
        "peak memory of the larger rank: {:.0}% of one process's {:.0} MB",
        100.0 * peaks[1] / peaks[0],
        peaks[0] / 1e6
    );

    for (birds, ranks) in
        [(62_500, 2), (250_000, 2), (1_000_000, 2), (1_000_000, 4), (1_000_000, 8)]
    {
        let report = on_ranks(ranks, &(flock(birds, 32) + " --no-rebalance"));
        let mean = |key| {
            report["per_rank"]
                .as_array()
                .unwrap()
                .iter()
                .map(|rank| rank[key].as_f64().unwrap())
                .sum::<f64>()
                / (32 * ranks) as f64
        };
        println!(
            "{birds} birds on {ranks} ranks, per rank and step: {:.1} kB in {:.1} messages",
            mean("sent_bytes") / 1e3,
            mean("sent_messages")
        );
    }

    // The usual density, in the lowest quarter of the torus.
    let rows = (0..250_000).map(|bird| {
        format!("{},{}\n", f64::from(bird % 1000) * 10.6, 30.0 + f64::from(bird / 1000) * 10.6)
    });
    fs::write(
        Path::new(env!("CARGO_TARGET_TMPDIR")).join("corner.csv"),
        "x,y\n".to_owned() + &rows.collect::<String>(),
    )
    .unwrap();
    let run = "run flockers --input corner.csv --set side=10600 --steps 64 --threads 1";
    let [fixed, balanced] =
        in_turns(3, [&|| time(&format!("{run} --no-rebalance")), &|| time(run)]);
    println!("a clustered start, speed-up from rebalancing: {}", fixed.ratio_to(&balanced));
}
