extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[derive(Message)]
struct Call {
    x: f64,
    y: f64,
}

#[function(Bird)]
fn echo(heard: Near<Call>, calls: Post<Call>) {
    for call in heard {
        calls.post(*call);
    }
}

fn main() {}
