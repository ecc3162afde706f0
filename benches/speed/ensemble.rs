//! 1,000 members of 200 birds: stacked, against one run of as many birds and against 1,000 processes.

use std::{fs, thread};

use crate::common::{in_turns, report, scratch, seconds};

pub fn measure() {
    for members in [1, 1000] {
        let campaign = format!("steps = 100\n[[runs]]\nmodel = 'flockers'\nreplicates = {members}");
        fs::write(scratch("flocks.toml"), campaign).unwrap();
        println!(
            "{members} members: {} tasks",
            report("ensemble flocks.toml --threads 2")["queues"]["cpu"]["tasks"]
        );
    }
    let every_other = |first: u64| {
        (first..=1000).step_by(2).for_each(|seed| {
            _ = report(&format!("run flockers --seed {seed} --steps 100 --threads 1"))
        })
    };
    let [stacked, whole, apart] = in_turns(
        3,
        [
            &|| seconds(|| _ = report("ensemble flocks.toml --threads 2")),
            &|| seconds(|| _ = report("run flockers --set agents=200000 --steps 100 --threads 2")),
            &|| {
                seconds(|| {
                    thread::scope(|scope| {
                        [1, 2]
                            .into_iter()
                            .for_each(|first| _ = scope.spawn(move || every_other(first)))
                    })
                })
            },
        ],
    );
    println!(
        "stacked: {:.2} s; against one run of 200,000 birds: {}",
        stacked.median(),
        stacked.ratio_to(&whole)
    );
    println!("as processes, two at a time, against stacked: {}", apart.ratio_to(&stacked));
}
