//! What each bundled model should show, checked against plain serial programs and formulas.

mod heatbugs;
mod marriage;
mod schelling;
mod stupidmodel;
mod sugarscape;
mod wealth;
mod wolf_sheep;

use std::collections::HashSet;

use flambeau::scheduler::{Config, Scheduler};
use flambeau::{Model, Population, Run, Setup, Simulation, Value, Values, World};

fn start(model: Model, setup: Setup) -> Simulation {
    Simulation::new(&model, &Scheduler::new(Config::default()).unwrap(), setup).unwrap()
}

/// Runs `steps` more steps.
fn advance(simulation: &mut Simulation, steps: u64) -> &World {
    simulation.run(Run::until(simulation.step().saturating_add(steps))).unwrap();
    simulation.world()
}

fn column<T: Value>(world: &World, name: &str) -> Vec<T> {
    let (agent, variable) = name.split_once('.').unwrap();
    world.column(agent, variable).unwrap()
}

fn figure(world: &World, name: &str) -> f64 {
    world.figure(name).unwrap().to_f64()
}

/// The number of each agent's cell, in the order of their ids.
fn cells(world: &World, agent: &str) -> Vec<usize> {
    let [xs, ys] = ["x", "y"].map(|axis| world.column::<i32>(agent, axis).unwrap());
    let width = world.lattice().unwrap().sides()[0] as i32;
    xs.into_iter().zip(ys).map(|(x, y)| (y * width + x) as usize).collect()
}

#[track_caller]
fn assert_apart(world: &World, agent: &str) {
    let cells = cells(world, agent);
    assert_eq!(cells.iter().collect::<HashSet<_>>().len(), cells.len(), "in step {}", world.step());
}

fn standing_at(cells: &[[i32; 2]]) -> Population {
    let axis = |axis: usize| Values::of(&cells.iter().map(|cell| cell[axis]).collect::<Vec<_>>());
    Population::new("the test", cells.len()).with("x", axis(0)).with("y", axis(1))
}

/// A generator for the serial programs that shares nothing with the runtime's.
struct Dice(u64);

impl Dice {
    fn below(&mut self, limit: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * limit as u64) >> 32) as usize
    }

    fn shuffled<T>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<T> = items.into_iter().collect();
        (1..items.len()).for_each(|last| items.swap(last, self.below(last + 1)));
        items
    }
}
