//! The models of `examples/c_models` give the bits of their namesakes in Rust, however they run.

use std::process::Command;

use serde_json::Value;

use crate::desk::example;
use crate::{Desk, Network, report};

const RUNS: [&str; 4] = [
    "flockers --set agents=12000",
    "flockers --set agents=300 --set side=15 --set noise=0.4 --seed 5",
    "wolf-sheep --set agents=12000",
    "wolf-sheep --set agents=9 --set side=1 --set regrowth=2 --seed 5",
];

fn in_c(desk: &Desk, arguments: &str) -> Value {
    let mut command = Command::new(example("c_models"));
    report(command.args(arguments.split(' ')).arg("--json").current_dir(desk.path("")))
}

fn on_three_ranks(desk: &Desk, arguments: &str) -> Value {
    let arguments = format!("{arguments} --json");
    report(&mut desk.mpirun(Network::SharedMemory, 3, example("c_models"), &arguments))
}

#[test]
fn on_one_and_three_threads_and_on_three_ranks() {
    for run in RUNS.map(|run| format!("{run} --steps 40")) {
        let desk = Desk::new();
        let digest = desk.digest(&run);
        for threads in [1, 3] {
            assert_eq!(in_c(&desk, &format!("run {run} --threads {threads}"))["digest"], digest);
        }
        let spread = on_three_ranks(&desk, &format!("run {run}"));
        assert_eq!((&spread["digest"], &spread["ranks"]), (&digest.into(), &3.into()), "{run}");
    }
}

#[test]
fn stacked() {
    let desk = Desk::new();
    let runs = ["flockers", "wolf-sheep"].map(|model| {
        format!("[[runs]]\nmodel = '{model}'\nreplicates = 3\nsweep = {{ agents = [8, 900] }}\n")
    });
    desk.write("both.toml", format!("steps = 40\n{}", runs.concat()));
    let campaign = in_c(&desk, "ensemble both.toml --threads 3");
    assert_eq!(
        (campaign["members"].as_array().unwrap().len(), &campaign["waves"]),
        (12, &1.into())
    );
    assert_eq!(campaign["members"], desk.json("ensemble both.toml --json")["members"]);
}

#[test]
fn after_a_resume_and_with_the_same_log() {
    for run in RUNS {
        let desk = Desk::new();
        let digest = desk.digest(&format!("{run} --steps 40 --out rust"));
        on_three_ranks(&desk, &format!("run {run} --steps 17 --out c --checkpoint-every 17"));
        let resumed = in_c(&desk, &format!("run {run} --steps 40 --out c --resume"));
        assert_eq!((&resumed["digest"], &resumed["resumed_from"]), (&digest.into(), &17.into()));
        assert_eq!(desk.read("c/log.csv"), desk.read("rust/log.csv"), "{run}");
    }
}
