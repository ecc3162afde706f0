//! Costs that must grow no faster than their cause.

use std::fs;

use crate::common::{in_turns, report, scratch, seconds};

fn campaign(members: u64, flags: &str) -> f64 {
    let runs =
        format!("[[runs]]\nmodel = 'flockers'\nreplicates = {members}\nset = {{ agents = 10 }}");
    fs::write(scratch("tiny.toml"), runs).unwrap();
    let _ = fs::remove_dir_all(scratch("tiny"));
    seconds(|| _ = report(&format!("ensemble tiny.toml --threads 2 {flags}")))
}

pub fn measure() {
    let checkpointed =
        |steps: u64| campaign(10, &format!("--steps {steps} --checkpoint-every 100 --out tiny"));
    let [long, short] = in_turns(5, [&|| checkpointed(20_000), &|| checkpointed(2000)]);
    println!("10 checkpointed members, 20,000 steps against 2,000: {}", long.against(&short));

    let [many, few, unwritten] = in_turns(
        5,
        [&|| campaign(10_000, "--out tiny"), &|| campaign(1000, "--out tiny"), &|| {
            campaign(10_000, "--steps 100")
        }],
    );
    println!("10,000 members with --out against 1,000: {}", many.against(&few));
    println!("10,000 members with --out against without: {}", many.against(&unwritten));
}
