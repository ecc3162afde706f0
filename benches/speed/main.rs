//! Every case beside its peer, in one run: `cargo bench --bench speed`. Names after `--` choose parts.

mod columns;
#[path = "../common/mod.rs"]
mod common;
mod ensemble;
mod flockers;
mod growth;
mod overheads;
mod papers;
mod peers;
mod plain;
mod plan;
mod scaling;
mod scheduler;
mod swarm;

use std::process::ExitCode;

const PARTS: [(&str, fn()); 20] = [
    ("plain", plain::measure),
    ("flockers", flockers::against_the_yardstick),
    ("c", flockers::in_c),
    ("searches", flockers::other_searches),
    ("heatbugs", papers::heatbugs),
    ("papers", papers::at_their_sizes),
    ("scaling", scaling::measure),
    ("start", overheads::start),
    ("snapshots", overheads::snapshots),
    ("columns", columns::measure),
    ("viewer", overheads::viewer),
    ("scheduler", scheduler::measure),
    ("plan", plan::measure),
    ("ensemble", ensemble::measure),
    ("growth", growth::measure),
    ("numba", peers::numba),
    ("taichi", peers::taichi),
    ("krabmaga", peers::krabmaga),
    ("mesa", peers::mesa),
    ("repast", peers::repast),
];

fn main() -> ExitCode {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let names = PARTS.map(|(name, _)| name);
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("error: there is no part `{unknown}`; the parts are {}", names.join(", "));
        return ExitCode::from(2);
    }
    for (name, measure) in PARTS {
        if chosen.is_empty() || chosen.iter().any(|wanted| wanted == name) {
            println!("# {name}");
            measure();
        }
    }
    ExitCode::SUCCESS
}
