extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    seen: Vec<u64>,
}

fn unmarked(x: f64) -> f64 {
    x
}

#[function(Bird, gpu)]
fn prints(x: &f64) {
    println!("{x}");
}

#[function(Bird, gpu)]
fn turns(x: &mut f64) {
    *x = 2.0 * x.atan2(1.0);
}

#[function(Bird, gpu)]
fn grows(seen: &mut Vec<u64>) {
    seen.push(1);
}

#[function(Bird, gpu)]
fn calls(x: &mut f64) {
    *x = unmarked(*x);
}

fn main() {}
