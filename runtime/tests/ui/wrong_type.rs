extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[function(Bird)]
fn slow_down(speed: &mut f32) {
    *speed *= 0.5;
}

#[function(Bird)]
fn fly(x: &mut f64, speed: f64) {
    *x += speed;
}

#[function(Bird)]
fn rename(id: &mut u64) {
    *id += 1;
}

fn main() {}
