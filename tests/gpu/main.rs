//! The GPU queue, on a real Vulkan driver. The CPU is the oracle. Without an adapter these fail.

mod channels;
mod command_line;
#[path = "../cli/desk.rs"]
#[expect(dead_code, reason = "the tests of the command line use the rest")]
mod desk;
mod faults;
mod models;
mod numbers;
mod placing;
mod subset;

use std::sync::{Arc, LazyLock};

use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::vulkan::Gpu;
use flambeau::{Device, Error, Model, Number, Run, Setup, Simulation, World};
use flambeau_analyser::Kind;
use flambeau_runtime::{Numbers, with_numbers};

/// Shared, so that each kernel is compiled once.
static GPU: LazyLock<Gpu> = LazyLock::new(|| Gpu::open(0).unwrap());

fn gpu() -> Device {
    Device::gpu(Arc::new(GPU.clone()))
}

fn run_with(config: Config, model: &Model, setup: Setup, steps: u64) -> Result<Simulation, Error> {
    let mut simulation =
        Simulation::new(model, &Scheduler::new(config.with_slots(CPU, 2))?, setup)?;
    simulation.run(Run::until(steps)).map(|_| simulation)
}

fn run(model: &Model, setup: Setup, steps: u64) -> Result<Simulation, Error> {
    run_with(Config::default(), model, setup, steps)
}

/// On the CPU, and on the GPU.
#[track_caller]
fn on_both(model: &Model, setup: Setup, steps: u64) -> [Simulation; 2] {
    let both = [Device::default(), gpu()]
        .map(|device| run(model, setup.clone().device(device), steps).unwrap());
    assert!(both[1].world().gpu_usage().unwrap().kernels > 0 || setup_is_empty(both[0].world()));
    both
}

fn setup_is_empty(world: &World) -> bool {
    world.counts().all(|(_, count)| count == 0)
}

/// Every number may differ by this share of its size, or of 1 if it is smaller.
#[track_caller]
fn assert_close([cpu, gpu]: [&World; 2], tolerance: f64) {
    for agent in &cpu.model().description().agents {
        for variable in &agent.lasting()[usize::from(agent.kind != Kind::Agents)..] {
            let [expected, found] =
                [cpu, gpu].map(|world| world.values(&agent.name, &variable.name).unwrap());
            let floats = |numbers: &Numbers| with_numbers!(numbers, numbers => numbers.iter().map(|number| (number.to_f64(), number.bits())).collect::<Vec<_>>());
            let (expected, found, name) =
                (floats(&expected.numbers), floats(&found.numbers), &variable.name);
            assert_eq!(
                expected.len(),
                found.len(),
                "{}: the number of {}",
                cpu.model().name(),
                agent.name
            );
            for (row, (expected, found)) in expected.into_iter().zip(found).enumerate() {
                let is_close = expected.1 == found.1
                    || (expected.0 - found.0).abs() < tolerance * expected.0.abs().max(1.0);
                assert!(
                    is_close,
                    "{}: `{name}` of row {row} is {found:?}, not {expected:?}",
                    cpu.model().name()
                );
            }
        }
    }
}

#[track_caller]
fn assert_same([cpu, gpu]: [&World; 2]) {
    assert_close([cpu, gpu], 0.0);
    // As text, NaN equals itself.
    let [expected, found] = [cpu, gpu]
        .map(|world| format!("{} {} {:?}", world.step(), world.digest(), world.figures()));
    assert_eq!(found, expected, "{}", cpu.model().name());
}

#[track_caller]
fn assert_exact(model: &Model, setup: Setup, steps: u64) -> Simulation {
    let [cpu, gpu] = on_both(model, setup, steps);
    assert_same([cpu.world(), gpu.world()]);
    gpu
}
