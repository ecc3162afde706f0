//! What goes wrong on a device is an error that names the cause and the place.

use std::ops::ControlFlow;
use std::sync::Arc;

use flambeau::prelude::*;
use flambeau::scheduler::{Config, Scheduler};
use flambeau::vulkan::Gpu;
use flambeau::{Device, Run, Setup, Simulation, models};

use crate::desk::assert_contains;
use crate::{GPU, assert_same, gpu, run};

#[derive(Parameters)]
struct Params {
    mistake: u32,
    rounds: u32,
}

#[derive(Agent)]
struct Worker {
    x: i32,
    y: i32,
    sum: u32,
}

#[function(Worker, gpu)]
fn toil(id: &u64, x: &mut i32, sum: &mut u32, here: Here, Step(step): Step, p: &Params) {
    for round in 0..if *id == 70 { p.rounds } else { 100 } {
        *sum = sum.wrapping_mul(31) ^ round;
    }
    let mistake = if (*id, step) == (41, 2) { p.mistake } else { 0 };
    assert!(mistake != 1, "it is worn out");
    *sum /= u32::from(mistake != 2);
    *sum ^= [1, 2, 3][if mistake == 3 { 3 } else { 0 }];
    *sum ^= here.block(mistake / 2).count() as u32;
    *x -= i32::from(mistake == 8);
}

fn workers() -> Model {
    let model =
        Model::builder("workers").lattice(|_: &Params| Lattice::bounded([1, 1]).with_reach(4));
    model.agents(|_| 100, |_, _, _| Worker { x: 0, y: 0, sum: 1 }).then(toil).build()
}

#[test]
fn what_would_panic_names_the_function_the_step_and_the_agent() {
    for (mistake, cause) in [
        (1, "worn out"),
        (2, "divides by zero"),
        (3, "out of bounds"),
        (8, "`x` is off the lattice"),
        (10, "reach"),
    ] {
        let fault = run(&workers(), Setup::new().set("mistake", mistake).device(gpu()), 3)
            .err()
            .unwrap()
            .to_string();
        assert_contains(&fault, &["`worker.toil` failed in step 2", "id 41", "on the GPU", cause]);
    }
}

#[test]
fn a_member_that_fails_on_the_device_fails_alone() {
    let setups = [0, 2, 0].map(|mistake| Setup::new().set("mistake", mistake).device(gpu()));
    let mut stack =
        Simulation::stacked(&workers(), &Scheduler::new(Config::default()).unwrap(), setups)
            .unwrap();
    stack.run(Run::until(3)).unwrap();
    assert_eq!(
        stack.members().iter().map(|member| member.failure().is_some()).collect::<Vec<_>>(),
        [false, true, false]
    );
    assert_same([run(&workers(), Setup::new(), 3).unwrap().world(), &stack.members()[2]]);
}

/// Whether a driver cuts a loop depends on its version. Debian 12's lavapipe does, at 65,535.
#[test]
fn a_long_loop_gives_the_right_result_or_an_error() {
    for rounds in [60_000, 65_430, 65_535, 65_536, 200_000] {
        let setup = Setup::new().set("rounds", rounds);
        match run(&workers(), setup.clone().device(gpu()), 1) {
            Ok(found) => assert_same([run(&workers(), setup, 1).unwrap().world(), found.world()]),
            Err(fault) => {
                assert!(rounds > 60_000);
                assert_contains(
                    &fault.to_string(),
                    &["`worker.toil`", "the driver cut a loop short"],
                );
            }
        }
    }
}

#[test]
fn exhausted_memory_is_an_error() {
    let cramped = Device::gpu(Arc::new(GPU.clone().limited(16_384, 2, 100)));
    let fault = run(&models::life::model(), Setup::new().device(cramped), 1).err().unwrap();
    assert_contains(
        &fault.to_string(),
        &["`cell.live` failed in step 1", "is exhausted", "--device cpu"],
    );
    assert_eq!(fault.exit_status(), 1);
}

#[test]
fn a_lost_device_is_an_error() {
    let own = Gpu::open(0).unwrap();
    let setup = Setup::new().set("agents", 100).device(Device::gpu(Arc::new(own.clone())));
    let mut simulation =
        Simulation::new(&models::life::model(), &Scheduler::new(Config::default()).unwrap(), setup)
            .unwrap();
    let lose = |_| {
        own.close();
        ControlFlow::Continue(())
    };
    let fault = simulation.run(Run::until(5).after_step(lose)).unwrap_err();
    assert_contains(&fault.to_string(), &["step 2", "was lost", "--resume"]);
}
