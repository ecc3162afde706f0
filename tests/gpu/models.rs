//! The bundled models.

use std::sync::Arc;

use flambeau::scheduler::{Config, Scheduler};
use flambeau::{Device, Model, Run, Setup, Simulation, models};

use crate::{GPU, assert_close, assert_exact, assert_same, gpu, on_both, run};

fn with_agents(agents: u64) -> Setup {
    Setup::new().seed(3).set("agents", agents)
}

macro_rules! exact {
    ($($model:ident: $agents:expr, $steps:expr;)*) => {$(
        #[test]
        fn $model() {
            for agents in [0, 1, $agents] {
                assert_exact(&models::$model::model(), with_agents(agents), $steps);
            }
        }
    )*};
}

/// Integer models give the CPU's digest and log.
mod exact {
    use super::*;

    exact! {
        dla: 300, 40;
        evap: 50, 20;
        fire: 900, 30;
        life: 900, 30;
        marriage: 40, 200;
        schelling: 300, 4;
        sugarscape: 200, 18;
    }
}

macro_rules! close {
    ($($model:ident: $agents:expr, $tolerance:expr;)*) => {$(
        #[test]
        fn $model() {
            // One step from the start, and a few more once fields and speeds have values.
            for (steps, tolerance) in [(1, $tolerance), (4, 100.0 * $tolerance)] {
                let both = on_both(&models::$model::model(), with_agents($agents), steps);
                assert_close(both.each_ref().map(Simulation::world), tolerance);
            }
        }
    )*};
}

/// Float models agree within the tolerance that docs/gpu.md states.
mod close {
    use super::*;

    close! {
        ants: 100, 1e-6;
        circles: 700, 1e-12;
        flockers: 700, 1e-12;
        heatbugs: 60, 1e-12;
        mle: 200, 1e-6;
        stupidmodel: 20, 1e-12;
    }
}

#[test]
fn bugs_split_and_disperse_alike() {
    let both = on_both(
        &models::stupidmodel::model(),
        with_agents(4).set("production", 2).set("mortality", 0).set("predators", 1),
        14,
    );
    assert_close(both.each_ref().map(Simulation::world), 1e-9);
    assert!(both[1].world().agents_here() > 12);
}

/// The columns sent and fetched, and the submissions, in each further step.
fn traffic(model: &Model, agents: u64) -> [u64; 3] {
    let [few, more] = [12, 32].map(|steps| {
        let usage = run(model, with_agents(agents).device(gpu()), steps)
            .unwrap()
            .world()
            .gpu_usage()
            .unwrap();
        [usage.columns_sent, usage.columns_fetched, usage.submissions]
    });
    [0, 1, 2].map(|figure| (more[figure] - few[figure]).div_ceil(20))
}

#[test]
fn a_model_that_is_all_on_the_device_copies_no_column_in_a_step() {
    assert_eq!(traffic(&models::flockers::model(), 100), [0, 0, 1]);
    assert_eq!(traffic(&models::life::model(), 100), [0, 0, 1]);
    assert_eq!(traffic(&models::sugarscape::model(), 50)[..2], [0, 0]);
}

#[test]
fn a_hybrid_copies_only_what_the_other_side_uses() {
    // The guards read the way down and change the scent, and stay on the host.
    assert_eq!(traffic(&models::evap::model(), 20)[..2], [1, 2]);
    // The food never leaves the host.
    assert_eq!(traffic(&models::ants::model(), 20)[..2], [1, 3]);
}

#[test]
fn small_buffers_and_dispatches_change_nothing() {
    let (model, cramped) = (models::dla::model(), GPU.clone().limited(16_384, 8, 2));
    let runs = [Device::default(), Device::gpu(Arc::new(cramped))]
        .map(|device| run(&model, with_agents(600).device(device), 6).unwrap());
    assert_same(runs.each_ref().map(Simulation::world));
}

#[test]
fn stacked_members_get_what_they_would_alone() {
    let (model, setups) = (
        models::sugarscape::model(),
        [(1, 30), (2, 0), (3, 80)].map(|(seed, agents)| with_agents(agents).seed(seed)),
    );
    let scheduler = Scheduler::new(Config::default().with_slots("gpu", 2)).unwrap();
    let mut stack =
        Simulation::stacked(&model, &scheduler, setups.clone().map(|setup| setup.device(gpu())))
            .unwrap();
    stack.run(Run::until(6)).unwrap();
    for (member, setup) in stack.members().iter().zip(setups) {
        assert_same([run(&model, setup, 6).unwrap().world(), member]);
    }
}

#[test]
fn fire_and_life_follow_their_rules() {
    let fire = run(
        &models::fire::model(),
        Setup::new().set("side", 9).set("trees", 1).set("growth", 0).device(gpu()),
        4,
    )
    .unwrap();
    assert_eq!(
        fire.world().column::<u8>("forest", "cover").unwrap(),
        [0, 0, 0, 0, 2, 1, 1, 1, 1].repeat(9)
    );

    let alive = |steps| {
        run(&models::life::model(), with_agents(400).device(gpu()), steps)
            .unwrap()
            .world()
            .column::<bool>("cell", "alive")
            .unwrap()
    };
    let (before, after) = (alive(2), alive(3));
    for (cell, &is_alive) in after.iter().enumerate() {
        let block = (0..9)
            .filter(|way| before[(cell / 20 + 19 + way / 3) % 20 * 20 + (cell + 19 + way % 3) % 20])
            .count();
        assert_eq!(is_alive, block == 3 || block == 4 && before[cell], "{cell}");
    }
}
