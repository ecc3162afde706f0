//! Reynolds's boids, as the Flocking of JuliaDynamics/ABMFrameworksComparison declares them.
//!
//! Where that has a random order, all birds steer at once here. Offsets go the short way round the
//! torus. The factors are parameters, not variables.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of boids
    #[parameter(default = 200)]
    agents: u64,
    /// Side of the torus; by default sqrt(50 agents)
    #[parameter(default = (50.0 * agents.max(1) as f64).sqrt(), above = 0.0)]
    side: f64,
    /// How far a boid sees
    #[parameter(default = 5.0, min = 0.0)]
    vision: f64,
    /// How near is too near
    #[parameter(default = 1.0, min = 0.0)]
    separation: f64,
    /// Weight of the way to its neighbours
    #[parameter(default = 0.03)]
    cohere: f64,
    /// Weight of the way from those that are too near
    #[parameter(default = 0.015)]
    separate: f64,
    /// Weight of their heading
    #[parameter(default = 0.05)]
    align: f64,
}

#[derive(Agent, Message)]
struct Boid {
    x: f64,
    y: f64,
    #[variable(default = 1.0)]
    vx: f64,
    vy: f64,
}

#[function(Boid)]
fn show(x: &f64, y: &f64, vx: &f64, vy: &f64, boids: Post<Boid>) {
    boids.post(Boid { x: *x, y: *y, vx: *vx, vy: *vy });
}

#[function(Boid)]
fn fly(x: &mut f64, y: &mut f64, vx: &mut f64, vy: &mut f64, flock: Near<Boid>, p: &Params) {
    let [pull_x, pull_y, seen] = flock.sum(|boid| {
        let is_too_near = boid.distance_squared() < p.separation * p.separation;
        let ([dx, dy], pull) =
            (boid.offset(), p.cohere - if is_too_near { p.separate } else { 0.0 });
        [pull * dx + p.align * boid.vx, pull * dy + p.align * boid.vy, 1.0]
    });
    // It has seen itself too, at no distance.
    let others = (seen - 1.0).max(1.0);
    [*vx, *vy] =
        unit([*vx + (pull_x - p.align * *vx) / others, *vy + (pull_y - p.align * *vy) / others]);
    [*x, *y] = [*x + *vx, *y + *vy].map(|place| wrap(place, 0.0..p.side));
}

fn unit([x, y]: [f64; 2]) -> [f64; 2] {
    let norm = (x * x + y * y).sqrt();
    if norm == 0.0 { [1.0, 0.0] } else { [x / norm, y / norm] }
}

fn hatch(_id: u64, p: &Params, random: &mut Random) -> Boid {
    let [x, y] = [random.uniform(0.0..p.side), random.uniform(0.0..p.side)];
    let [vx, vy] = unit([random.uniform(-1.0..1.0), random.uniform(-1.0..1.0)]);
    Boid { x, y, vx, vy }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("boids")
        .about("Boids that cohere, separate and align")
        .space::<Boid>(|p| Space::wrapped(0.0..p.side, p.vision))
        .agents(|p| p.agents, hatch)
        .then(show)
        .then(fly)
        .build()
}
