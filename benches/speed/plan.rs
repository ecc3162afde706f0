//! How well `flambeau plan` predicts the time on 2 slots from a profile on 1, and what it says of more.

use crate::common::{figure, in_turns};
use crate::flockers::{MILLION, flock};

pub fn measure() {
    let measured =
        figure(&format!("{} --profile profile.json", flock(MILLION, 20, 1)), "ms_per_step");
    for slots in [8, 64] {
        let predicted =
            figure(&format!("plan profile.json --threads {slots}"), "predicted_ms_per_step");
        println!(
            "1M birds, predicted for {slots} slots: {predicted:.1} ms per step, from {measured:.0} ms on 1"
        );
    }
    for (model, agents) in [("flockers", 200_000), ("circles", 200_000), ("infection", 20_000)] {
        let run = format!("run {model} --set agents={agents} --steps 20");
        let predict = || {
            figure(&format!("{run} --threads 1 --profile profile.json"), "ms_per_step");
            figure("plan profile.json --threads 2", "predicted_ms_per_step")
        };
        let [predicted, measured] =
            in_turns(5, [&predict, &|| figure(&format!("{run} --threads 2"), "ms_per_step")]);
        let times =
            format!("{:.1} ms predicted, {:.1} ms measured", predicted.median(), measured.median());
        println!("{model}, {agents} agents: {times}, ratio {}", predicted.ratio_to(&measured));
    }
}
