extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[function(Bird)]
fn is_tired(speed: &mut f64) -> bool {
    *speed < 0.1
}

fn main() {}
