//! How well `flambeau plan` predicts the time on 2 slots from a profile on 1.

mod common;

use std::process::Command;

use common::{in_turns, output};
use serde_json::Value;

fn figure(arguments: &str, key: &str) -> f64 {
    let mut command = Command::new(env!("CARGO_BIN_EXE_flambeau"));
    command.args(arguments.split(' ')).arg("--json").current_dir(env!("CARGO_TARGET_TMPDIR"));
    output(&mut command).parse::<Value>().unwrap()[key].as_f64().unwrap()
}

fn main() {
    for (model, agents) in [("flockers", 200_000), ("circles", 200_000), ("infection", 20_000)] {
        let run = format!("run {model} --set agents={agents} --steps 20");
        let predict = || {
            figure(&format!("{run} --threads 1 --profile profile.json"), "ms_per_step");
            figure("plan profile.json --threads 2", "predicted_ms_per_step")
        };
        let [predicted, measured] =
            in_turns(9, [&predict, &|| figure(&format!("{run} --threads 2"), "ms_per_step")]);
        let times =
            format!("{:.1} ms predicted, {:.1} ms measured", predicted.median(), measured.median());
        println!("{model}, {agents} agents: {times}, ratio {}", predicted.ratio_to(&measured));
    }
}
