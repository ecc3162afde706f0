//! The scheduler's cost per task, its policies, and what the data graph gains. It needs a C++
//! compiler and oneTBB, which `scripts/setup` installs.

use std::hint::black_box;
use std::process::Command;
use std::time::Instant;

use flambeau::prelude::*;
use flambeau::scheduler::{CPU, Config, Detail, Policy, Scheduler, TaskGraph};
use flambeau::{Function, Run, Setup, Simulation};

use crate::common::{in_turns, output, scratch, seconds};

const ROUNDS: usize = 5;

fn slots(slots: usize) -> Config {
    Config::default().with_slots(CPU, slots)
}

/// After a tenth as many runs to warm up.
fn seconds_per_run(config: Config, graph: &TaskGraph<'_>, runs: usize) -> f64 {
    let timed = Scheduler::new(config).unwrap().session(graph, Detail::Queues, |session| {
        (0..runs / 10).for_each(|_| session.run().unwrap());
        let start = Instant::now();
        (0..runs).for_each(|_| session.run().unwrap());
        start.elapsed().as_secs_f64() / runs as f64
    });
    timed.unwrap().0
}

/// Tasks of some rounds of [`churn`] in layers. Each waits for up to three of the layer before.
fn layered(width: usize, layers: usize, rounds: u64) -> TaskGraph<'static> {
    let mut graph = TaskGraph::new();
    let results: Vec<_> = (0..width * layers).map(|_| graph.resource()).collect();
    for (task, &result) in results.iter().enumerate() {
        let inputs = (0..width.min(3))
            .filter(|_| task >= width)
            .map(|input| task - task % width - width + (task + input) % width);
        inputs
            .fold(graph.task("layer").writes(result), |task, input| task.reads(results[input]))
            .run(move |_| _ = black_box(churn(black_box(1), rounds)));
    }
    graph
}

fn against_onetbb() {
    let peer = scratch("task_graph");
    output(
        Command::new("c++")
            .args(["-std=c++17", "-O3", "-DNDEBUG", "benches/peers/task_graph.cpp", "-ltbb", "-o"])
            .arg(&peer),
    );
    let per_round = seconds(|| _ = black_box(churn(black_box(1), 100_000_000))) * 10.0;
    let empty = [("chain", 1, 10_000), ("layers", 100, 100)];
    let empty = [1, 2].into_iter().flat_map(|threads| empty.map(|shape| (shape, 0.0, threads)));
    let stencils = [500.0, 2000.0, 5000.0].map(|work| (("stencil", 8, 1000), work, 2));
    for ((name, width, layers), work, threads) in empty.chain(stencils) {
        let (rounds, runs) = ((work / per_round) as usize, if work > 0.0 { 40 } else { 200 });
        let graph = layered(width, layers, rounds as u64);
        let nanoseconds = |fast_path| {
            seconds_per_run(slots(threads).with_fast_path(fast_path), &graph, runs) * 1e9
                / (width * layers) as f64
        };
        let arguments = [width, layers, threads, runs, rounds].map(|number| number.to_string());
        let tbb = || output(Command::new(&peer).args(&arguments)).parse().unwrap();
        let [usual, tbb, dynamic] =
            in_turns(ROUNDS, [&|| nanoseconds(true), &tbb, &|| nanoseconds(false)]);
        println!(
            "tasks of {work} ns, {name}, {threads} slots: {:.0} ns against oneTBB's {:.0} ns, ratio {}; without the fast path {:.0} ns, ratio {}",
            usual.median(),
            tbb.median(),
            usual.ratio_to(&tbb),
            dynamic.median(),
            dynamic.ratio_to(&tbb),
        );
    }
}

/// Arithmetic that takes about a nanosecond or two for each round.
fn churn(mut state: u64, rounds: u64) -> u64 {
    (0..rounds).for_each(|_| state = (state ^ state >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15));
    state
}

/// Sixteen loose tasks come first, and then a chain of sixteen.
fn uneven_graph() {
    let mut graph = TaskGraph::new();
    let chain = graph.resource();
    (0..16).for_each(|_| graph.task("loose").run(|_| _ = black_box(churn(black_box(1), 200_000))));
    (0..16).for_each(|_| {
        graph.task("link").writes(chain).run(|_| _ = black_box(churn(black_box(1), 200_000)))
    });
    let time = |policy| seconds_per_run(slots(2).with_policy(policy), &graph, 30);
    let [critical, fifo, subtree] = in_turns(
        ROUNDS,
        [&|| time(Policy::CriticalPath), &|| time(Policy::Fifo), &|| time(Policy::Subtree)],
    );
    println!(
        "uneven graph, 2 slots, time against fifo: critical-path {}, subtree {}",
        critical.ratio_to(&fifo),
        subtree.ratio_to(&fifo)
    );
}

/// Eight independent functions, and the same eight with the one shared write that puts them in the
/// row that their states give them.
macro_rules! desks {
    ($($variable:ident $free:ident $in_a_row:ident),*) => {
        #[derive(Agent, Default)]
        struct Bank { state: u8, $($variable: u64),* }

        $(
            #[function(Bank)]
            fn $free($variable: &mut u64, p: &Load) {
                *$variable = churn(*$variable + 1, p.rounds);
            }

            #[function(Bank)]
            fn $in_a_row($variable: &mut u64, state: &mut u8, p: &Load) {
                (*$variable, *state) = (churn(*$variable + 1, p.rounds), 0);
            }
        )*

        const BY_DATA: [fn() -> Function<Bank>; 8] = [$($free),*];
        const BY_STATES: [fn() -> Function<Bank>; 8] = [$($in_a_row),*];
    };
}
desks!(a a1 a2, b b1 b2, c c1 c2, d d1 d2, e e1 e2, f f1 f2, g g1 g2, h h1 h2);

#[derive(Parameters)]
struct Load {
    agents: u64,
    rounds: u64,
}

fn wide_model() {
    for agents in [1, 3, 100] {
        let time = |functions: [fn() -> Function<Bank>; 8]| {
            let banks =
                Model::builder::<Load>("banks").agents(|p| p.agents, |_, _, _| Bank::default());
            let model =
                functions.into_iter().fold(banks, |model, function| model.then(function)).build();
            let setup = Setup::new().set("agents", agents).set("rounds", 90_000 / agents);
            Simulation::new(&model, &Scheduler::new(slots(2)).unwrap(), setup)
                .unwrap()
                .run(Run::until(150))
                .unwrap()
                .seconds
        };
        let [by_data, by_states] = in_turns(ROUNDS, [&|| time(BY_DATA), &|| time(BY_STATES)]);
        println!(
            "wide model, {agents} agents, 2 slots: time by data against by states {}",
            by_data.ratio_to(&by_states)
        );
    }
}

pub fn measure() {
    against_onetbb();
    uneven_graph();
    wide_model();
}
