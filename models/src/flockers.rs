//! Birds flock on a torus, after MASON's Flockers. Unlike there, all move, and all at once.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of birds
    #[parameter(default = 200)]
    agents: u64,
    /// Side of the torus; by default sqrt(112.5 agents)
    #[parameter(default = (112.5 * agents.max(1) as f64).sqrt(), above = 0.0)]
    side: f64,
    /// How far a bird sees
    #[parameter(default = 10.0, min = 0.0)]
    radius: f64,
    /// Weight of the random turn
    #[parameter(default = 0.05)]
    noise: f64,
}

#[derive(Agent, Message)]
struct Bird {
    x: f64,
    y: f64,
    vx: f64,
    vy: f64,
}

#[function(Bird, gpu)]
fn show(x: &f64, y: &f64, vx: &f64, vy: &f64, birds: Post<Bird>) {
    birds.post(Bird { x: *x, y: *y, vx: *vx, vy: *vy });
}

#[function(Bird, gpu)]
fn steer(vx: &mut f64, vy: &mut f64, flock: Near<Bird>) {
    let [pull_x, pull_y, crowd_x, crowd_y, seen] = flock.sum(|bird| {
        let ([dx, dy], squared) = (bird.offset(), bird.distance_squared());
        let closeness = 1.0 / (squared * squared + 1.0);
        [bird.vx + 0.1 * dx, bird.vy + 0.1 * dy, dx * closeness, dy * closeness, 1.0]
    });
    // A bird sees itself too, but only the others crowd it.
    let (mean, avoid) = (1.0 / seen, 400.0 / (seen - 1.0).max(1.0));
    *vx += pull_x * mean - crowd_x * avoid;
    *vy += pull_y * mean - crowd_y * avoid;
}

#[function(Bird, gpu)]
fn fly(x: &mut f64, y: &mut f64, vx: &mut f64, vy: &mut f64, random: Random, p: &Params) {
    let turn = with_length(p.noise, [random.uniform(-1.0..1.0), random.uniform(-1.0..1.0)]);
    [*vx, *vy] = with_length(0.7, [*vx + turn[0], *vy + turn[1]]);
    [*x, *y] = [*x + *vx, *y + *vy].map(|place| wrap(place, 0.0..p.side));
}

#[gpu]
fn with_length(length: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    let norm = (x * x + y * y).sqrt();
    if norm == 0.0 { [0.0; 2] } else { [x, y].map(|part| part * (length / norm)) }
}

/// The model.
pub fn model() -> Model {
    let create = |_id, p: &Params, random: &mut Random| {
        let [x, y] = [random.uniform(0.0..p.side), random.uniform(0.0..p.side)];
        Bird { x, y, vx: 0.0, vy: 0.0 }
    };
    let model = Model::builder::<Params>("flockers").about("Birds that flock on a torus");
    let model = model.space::<Bird>(|p| Space::wrapped(0.0..p.side, p.radius));
    model.agents(|p| p.agents, create).then(show).then(steer).then(fly).build()
}
