//! Each model on the GPU against the CPU. On a software adapter it only shows that all runs.

mod common;

use common::{figure, in_turns, report};

const CASES: [(&str, u64); 8] = [
    ("flockers", 1_000_000),
    ("circles", 1_000_000),
    ("heatbugs", 100_000),
    ("sugarscape", 250_000),
    ("schelling", 1_000_000),
    ("life", 16_000_000),
    ("dla", 1_000_000),
    ("evap", 200_000),
];

fn main() {
    let divisor: u64 =
        std::env::args().skip(1).find_map(|argument| argument.parse().ok()).unwrap_or(1);
    println!("{}", report("run life --steps 1 --device gpu")["gpu"]["adapter"]);
    for (model, agents) in CASES.map(|(model, agents)| (model, agents / divisor)) {
        // The difference leaves out compiling the kernels, and the first and last transfers.
        let step = |device: &str| {
            let total = |steps: u32| {
                f64::from(steps)
                    * figure(
                        &format!(
                            "run {model} --set agents={agents} --steps {steps} --device {device}"
                        ),
                        "ms_per_step",
                    )
            };
            (total(55) - total(5)) / 50.0
        };
        let [cpu, gpu] = in_turns(3, [&|| step("cpu"), &|| step("gpu")]);
        println!(
            "{model} with {agents}: {:.2} ms per step; speed-up over the CPU: {}",
            gpu.median(),
            cpu.ratio_to(&gpu)
        );
    }
}
