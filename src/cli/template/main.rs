//! Fireflies that come to flash together.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of fireflies
    #[parameter(default = 1000)]
    agents: u64,
    /// How much a flash nearby advances the phase
    #[parameter(default = 0.02, min = 0.0)]
    pull: f64,
}

#[derive(Agent)]
struct Firefly {
    x: f64,
    y: f64,
    phase: f64,
}

#[derive(Message)]
struct Flash {
    x: f64,
    y: f64,
}

#[function(Firefly)]
fn shine(x: &f64, y: &f64, phase: &mut f64, flashes: Post<Flash>) {
    *phase += 0.05;
    if *phase >= 1.0 {
        *phase = 0.0;
        flashes.post(Flash { x: *x, y: *y });
    }
}

#[function(Firefly, gpu)]
fn watch(phase: &mut f64, flashes: Near<Flash>, p: &Params) {
    *phase *= 1.0 + p.pull * flashes.others().count() as f64;
}

fn hatch(_id: u64, _: &Params, random: &mut Random) -> Firefly {
    Firefly { x: random.unit(), y: random.unit(), phase: random.unit() }
}

fn main() {
    let model = Model::builder::<Params>("fireflies")
        .agents(|p| p.agents, hatch)
        .space::<Flash>(|_| Space::wrapped(0.0..1.0, 0.1))
        .then(shine)
        .then(watch)
        .measure::<Firefly>("phase")
        .build();
    flambeau::main([model])
}
