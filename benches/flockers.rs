//! Flockers against the yardstick, a single-purpose program that is built for this very CPU.

mod common;

use common::{figure, in_turns};

const STEPS: u64 = 20;
const ROUNDS: usize = 11;
const MILLION: u64 = 1_000_000;

fn flock(agents: u64, steps: u64, threads: u64) -> String {
    format!("run flockers --set agents={agents} --steps {steps} --threads {threads}")
}

fn milliseconds(agents: u64, steps: u64, threads: u64) -> f64 {
    figure(&flock(agents, steps, threads), "ms_per_step")
}

fn main() {
    let yardstick = common::yardstick();
    let yardstick = |threads: u64| yardstick(&format!("flockers {MILLION} {STEPS} {threads}"));

    let [one_peer, one, two, two_peer] = in_turns(
        ROUNDS,
        [
            &|| yardstick(1),
            &|| milliseconds(MILLION, STEPS, 1),
            &|| milliseconds(MILLION, STEPS, 2),
            &|| yardstick(2),
        ],
    );
    for (threads, own, peer) in [(1, &one, &one_peer), (2, &two, &two_peer)] {
        let times = format!("{:.1} ms against {:.1} ms", own.median(), peer.median());
        println!(
            "1M birds, {threads} slots, against the yardstick: {times}, ratio {}",
            own.ratio_to(peer)
        );
    }
    println!(
        "1M birds, speed-up from 1 slot to 2: {}; the yardstick's: {}",
        one.ratio_to(&two),
        one_peer.ratio_to(&two_peer)
    );

    let peak = figure(&flock(MILLION, 100, 2), "peak_memory_bytes");
    println!("1M birds, peak memory over 100 steps: {:.0} bytes per bird", peak / MILLION as f64);

    let [small, large] = in_turns(
        5,
        [&|| milliseconds(MILLION, STEPS, 2), &|| milliseconds(10 * MILLION, STEPS, 2)],
    );
    println!(
        "10M birds against 1M, 2 slots: {:.0} ms, ratio {}",
        large.median(),
        large.ratio_to(&small)
    );

    let [alone, shared] =
        in_turns(2 * ROUNDS + 1, [&|| milliseconds(200, 5000, 1), &|| milliseconds(200, 5000, 2)]);
    println!(
        "200 birds, 2 slots against 1: {:.1} µs, ratio {}",
        shared.median() * 1e3,
        shared.ratio_to(&alone)
    );
}
