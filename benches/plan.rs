//! How well `flambeau plan` predicts the time on 2 slots from a profile on 1.

mod common;

use common::{figure, in_turns};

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
