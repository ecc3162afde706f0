//! FLAME's test model: circles on an unbounded plane push each other apart until none overlap.
//!
//! `fx` and `fy` hold the force of the last step. A circle takes others to be as large as itself.

use flambeau::prelude::*;

const RADIUS: f64 = 2.0;
const STIFFNESS: f64 = 0.1;

#[derive(Parameters)]
struct Params {
    /// Number of circles
    #[parameter(default = 1000)]
    agents: u64,
    /// Side of the square that they start in; by default 4 (sqrt(agents) + 1)
    #[parameter(default = 4.0 * ((agents as f64).sqrt() + 1.0), min = 0.0, creates = Circle)]
    side: f64,
    /// Radius of the circles that the model creates
    #[parameter(default = RADIUS, min = 0.0, creates = Circle)]
    radius: f64,
}

#[derive(Agent)]
struct Circle {
    x: f64,
    y: f64,
    fx: f64,
    fy: f64,
    #[variable(default = RADIUS)]
    radius: f64,
}

#[derive(Message)]
struct Location {
    x: f64,
    y: f64,
}

#[function(Circle, gpu)]
fn post(x: &f64, y: &f64, locations: Post<Location>) {
    locations.post(Location { x: *x, y: *y });
}

#[function(Circle, gpu)]
fn diameter(radius: &f64) -> f64 {
    2.0 * radius
}

#[function(Circle, gpu)]
fn push(radius: &f64, fx: &mut f64, fy: &mut f64, touching: Near<Location>) {
    [*fx, *fy] = touching.sum(|other| {
        let distance = other.distance();
        let force =
            if distance > 0.0 { STIFFNESS * (distance - 2.0 * radius) / distance } else { 0.0 };
        other.offset().map(|towards| force * towards)
    });
}

#[function(Circle, gpu)]
fn r#move(x: &mut f64, y: &mut f64, fx: &f64, fy: &f64) {
    *x += fx;
    *y += fy;
}

fn create(_id: u64, p: &Params, random: &mut Random) -> Circle {
    let (x, y) = (random.uniform(0.0..p.side), random.uniform(0.0..p.side));
    Circle { x, y, fx: 0.0, fy: 0.0, radius: p.radius }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("circles")
        .about("Circles that push each other apart on a plane")
        .agents(|p| p.agents, create)
        .space::<Location>(|p| Space::unbounded(2.0 * p.radius))
        .then(post)
        .then(push.within(diameter))
        .then(r#move)
        .build()
}
