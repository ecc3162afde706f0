extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[function(Bird)]
fn slow_down(speed: &f64) {
    *speed *= 0.5;
}

fn main() {}
