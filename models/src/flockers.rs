//! Birds that keep apart, together and aligned on a torus, after MASON's Flockers. Unlike there,
//! all birds move, and all at once.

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

#[derive(Agent)]
#[rustfmt::skip]
struct Bird { x: f64, y: f64, vx: f64, vy: f64 }

#[derive(Message)]
#[rustfmt::skip]
struct Sighting { x: f64, y: f64, vx: f64, vy: f64 }

#[function(Bird)]
fn show(x: &f64, y: &f64, vx: &f64, vy: &f64, sightings: Post<Sighting>) {
    sightings.post(Sighting { x: *x, y: *y, vx: *vx, vy: *vy });
}

#[function(Bird)]
#[rustfmt::skip]
fn fly(x: &mut f64, y: &mut f64, vx: &mut f64, vy: &mut f64,
       flock: Near<Sighting>, random: Random, p: &Params) {
    let turn = with_length(p.noise, [random.uniform(-1.0..1.0), random.uniform(-1.0..1.0)]);
    let [near_x, near_y, pull_x, pull_y, seen] = flock.sum(|bird| {
        let ([dx, dy], squared) = (bird.offset(), bird.distance_squared());
        let closeness = 1.0 / (squared * squared + 1.0);
        [dx * closeness, dy * closeness, bird.vx + 0.1 * dx, bird.vy + 0.1 * dy, 1.0]
    });
    // A bird sees itself too, but only the others crowd it.
    let (avoid, mean) = (400.0 / (seen - 1.0).max(1.0), 1.0 / seen);
    let steer = |near: f64, pull: f64, turn: f64, v: f64| pull * mean - near * avoid + turn + v;
    let heading = [steer(near_x, pull_x, turn[0], *vx), steer(near_y, pull_y, turn[1], *vy)];
    [*vx, *vy] = with_length(0.7, heading);
    (*x, *y) = (wrap(*x + *vx, 0.0..p.side), wrap(*y + *vy, 0.0..p.side));
}

fn with_length(length: f64, [x, y]: [f64; 2]) -> [f64; 2] {
    let scale = length / (x * x + y * y).sqrt();
    if scale.is_infinite() || length == 0.0 { [0.0; 2] } else { [x * scale, y * scale] }
}

/// The model.
pub fn model() -> Model {
    let place = |p: &Params, random: &mut Random| random.uniform(0.0..p.side);
    Model::builder::<Params>("flockers")
        .about("Birds that flock on a torus")
        .agents(
            |p| p.agents,
            move |_, p, r| Bird { x: place(p, r), y: place(p, r), vx: 0.0, vy: 0.0 },
        )
        .space::<Sighting>(|p| Space::wrapped(0.0..p.side, p.radius))
        .then(show)
        .then(fly)
        .build()
}
