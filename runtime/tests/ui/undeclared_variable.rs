extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[function(Bird)]
fn fly(x: &mut f64) {
    *x += *speed;
}

fn main() {}
