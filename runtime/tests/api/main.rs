//! The modelling API, used as a modeller uses it.

extern crate flambeau_runtime as flambeau;

mod boards;
mod branches;
#[path = "../common/mod.rs"]
mod common;
mod faults;
mod members;
mod random_models;
mod snapshots;
mod spatial;

use flambeau::scheduler::{CPU, Config, Policy, Scheduler};
use flambeau::{Error, Model, Run, Setup, Simulation};

fn slots(slots: usize) -> Scheduler {
    Scheduler::new(Config::default().with_slots(CPU, slots)).unwrap()
}

/// Runs tasks in any legal order, in chunks of any size.
fn shuffled(seed: u64) -> Scheduler {
    Scheduler::new(Config::default().with_slots(CPU, 3).with_policy(Policy::Shuffled(seed)))
        .unwrap()
}

fn run(
    model: &Model,
    scheduler: &Scheduler,
    setup: Setup,
    steps: u64,
) -> Result<Simulation, Error> {
    let mut simulation = Simulation::new(model, scheduler, setup)?;
    simulation.run(Run::until(steps))?;
    Ok(simulation)
}

/// The message of the error that a run of `steps` steps ends in.
fn refusal(model: &Model, setup: Setup, steps: u64) -> String {
    run(model, &slots(2), setup, steps).err().expect("the run should fail").to_string()
}

#[track_caller]
fn assert_contains(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in: {text}");
}
