//! Flockers against the yardstick, a single-purpose program that is built for this very CPU.

use std::path::Path;
use std::process::Command;

use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Run, Setup, Simulation};
use serde_json::Value;

use crate::common::{after_the_first, figure, in_turns, output, yardstick};
use crate::swarm;

pub const MILLION: u64 = 1_000_000;
const STEPS: u64 = 20;

pub fn flock(agents: u64, steps: u64, threads: u64) -> String {
    format!("run flockers --set agents={agents} --steps {steps} --threads {threads}")
}

pub fn milliseconds(agents: u64, steps: u64, threads: u64) -> f64 {
    figure(&flock(agents, steps, threads), "ms_per_step")
}

pub fn against_the_yardstick() {
    let yardstick = yardstick();
    let peer = |threads: u64| yardstick(&format!("flockers {MILLION} {STEPS} {threads}"));
    let own = |threads| {
        after_the_first(&format!("run flockers --set agents={MILLION} --threads {threads}"), STEPS)
    };
    let [one_peer, one, two, two_peer] =
        in_turns(5, [&|| peer(1), &|| own(1), &|| own(2), &|| peer(2)]);
    println!("1M birds, 1 slot, ms per step beside the yardstick: {}", one.against(&one_peer));
    println!("1M birds, 2 slots, ms per step beside the yardstick: {}", two.against(&two_peer));
    println!(
        "speed-up from 1 slot to 2: {}; the yardstick's: {}",
        one.ratio_to(&two),
        one_peer.ratio_to(&two_peer)
    );
    let peak = figure(&flock(MILLION, 40, 2), "peak_memory_bytes");
    println!("peak memory over 40 steps: {:.0} bytes per bird", peak / MILLION as f64);
}

pub fn in_c() {
    output(Command::new(env!("CARGO")).args("build --release --example c_models".split(' ')));
    let example = Path::new(env!("CARGO_BIN_EXE_flambeau")).with_file_name("examples/c_models");
    for threads in [1, 2] {
        let run = flock(MILLION, STEPS, threads);
        let in_c = || {
            let report = output(Command::new(&example).args(run.split(' ')).arg("--json"));
            report.parse::<Value>().unwrap()["ms_per_step"].as_f64().unwrap()
        };
        let [c, rust] = in_turns(5, [&in_c, &|| figure(&run, "ms_per_step")]);
        println!("1M birds, {threads} slots, ms per step in C beside Rust: {}", c.against(&rust));
    }
}

pub fn other_searches() {
    const STEPS: u64 = 10;
    let dense =
        format!("{} --set side={}", flock(MILLION, STEPS, 2), (11.25 * MILLION as f64).sqrt());
    let in_depth = || {
        let scheduler = Scheduler::new(Config::default().with_slots(CPU, 2)).unwrap();
        let swarm =
            Simulation::new(&swarm::model(), &scheduler, Setup::new().set("agents", MILLION));
        swarm.unwrap().run(Run::until(STEPS)).unwrap().seconds * 1e3 / STEPS as f64
    };
    let [usual, dense, deep] = in_turns(
        3,
        [&|| milliseconds(MILLION, STEPS, 2), &|| figure(&dense, "ms_per_step"), &in_depth],
    );
    println!(
        "1M birds at 10 times the density, ms per step beside the usual: {}",
        dense.against(&usual)
    );
    println!("1M agents in 3D, ms per step beside the birds: {}", deep.against(&usual));
}
