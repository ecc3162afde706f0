//! Seven models against the loop that a modeller would have written: untuned, on one thread, and in
//! a portable build like ours.

use std::fs;
use std::process::Command;

use crate::common::{build_peer, figure, in_turns, output, scratch};

/// The agents and steps of a large run, and of each small member.
const CASES: [(&str, [[u64; 2]; 2]); 7] = [
    ("life", [[4_000_000, 40], [2500, 200]]),
    ("fire", [[4_000_000, 20], [2500, 200]]),
    ("schelling", [[1_000_000, 10], [1000, 20]]),
    ("sugarscape", [[1_000_000, 10], [400, 100]]),
    ("stupidmodel", [[100_000, 10], [100, 40]]),
    ("wolf-sheep", [[500_000, 10], [60, 100]]),
    ("wealth", [[1_000_000, 50], [1000, 100]]),
];
const MEMBERS: f64 = 100.0;
const ROUNDS: usize = 5;

pub fn measure() {
    let (program, mut products) = (build_peer("benches/plain", "plain", ""), [1.0; 3]);
    println!("time against the loop's: large on 1 slot; large on 2; small, stacked on 1");
    for (model, [large, small]) in CASES {
        let plain = |size: [u64; 2]| -> f64 {
            let line =
                output(Command::new(&program).arg(model).args(size.map(|it| it.to_string())));
            line.split(' ').next().unwrap().parse().unwrap()
        };
        let own = |slots: usize| {
            let size = format!("--set agents={} --steps {}", large[0], large[1]);
            figure(&format!("run {model} {size} --threads {slots} --device cpu"), "ms_per_step")
        };
        let runs = format!("model = '{model}'\nreplicates = {MEMBERS}\nset.agents = {}", small[0]);
        fs::write(scratch("small.toml"), format!("steps = {}\n[[runs]]\n{runs}", small[1]))
            .unwrap();
        let member =
            || figure("ensemble small.toml --threads 1 --device cpu", "ms_per_step") / MEMBERS;
        let [one, whole, two] = in_turns(ROUNDS, [&|| own(1), &|| plain(large), &|| own(2)]);
        let [member, little] = in_turns(ROUNDS, [&member, &|| plain(small)]);
        let pairs = [(&one, &whole), (&two, &whole), (&member, &little)];
        println!("{model}: {}", pairs.map(|(own, plain)| own.ratio_to(plain)).join("; "));
        for (product, (own, plain)) in products.iter_mut().zip(pairs) {
            *product *= own.ratios(plain).median();
        }
    }
    println!("geometric means: {:.2?}", products.map(|it: f64| it.powf(1.0 / CASES.len() as f64)));
}
