extern crate flambeau_runtime as flambeau;
use flambeau::prelude::*;

#[derive(Agent)]
struct Bird {
    x: f64,
    y: f64,
    speed: f64,
}

#[derive(Message)]
struct Song {
    pitch: f64,
}

#[function(Bird)]
fn listen(_songs: Near<Song>) {}

fn main() {}
