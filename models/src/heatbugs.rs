//! Bugs give off heat, and seek the temperature that they like, after MASON's HeatBugs.
//!
//! Unlike there, all bugs look at the heat before any adds to it. Bugs may share a cell, and one
//! that has exactly its ideal temperature stays.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of bugs
    #[parameter(default = 100)]
    agents: u64,
    /// Side of the torus; by default 10 sqrt(agents)
    #[parameter(default = ((10.0 * (agents as f64).sqrt()) as u32).max(1), min = 1)]
    side: u32,
    /// Chance of a random move
    #[parameter(default = 0.1, min = 0.0, max = 1.0)]
    wander: f64,
    /// Share of the heat that a step leaves
    #[parameter(default = 0.993, min = 0.0, max = 1.0)]
    retention: f64,
}

const HOTTEST: f64 = 32_000.0;

#[derive(Agent)]
struct Bug {
    x: i32,
    y: i32,
    #[variable(default = 24_000.0)]
    ideal: f64,
    #[variable(default = 8_000.0)]
    output: f64,
}

#[derive(Field)]
struct Heat {
    heat: f64,
}

#[function(Bug, gpu)]
fn seek(
    x: &mut i32,
    y: &mut i32,
    ideal: &f64,
    output: &f64,
    heat: Deposit<f64>,
    unhappiness: Tally,
    random: Random,
    p: &Params,
) {
    let excess = heat.value() - ideal;
    unhappiness.add(excess.abs());
    let goal = if random.chance(p.wander) {
        random.choose(heat.block(1)).unwrap_or(heat.site())
    } else if excess > 0.0 {
        heat.downhill(&mut random)
    } else if excess < 0.0 {
        heat.uphill(&mut random)
    } else {
        heat.site()
    };
    [*x, *y] = goal.cell();
    heat.add_up_to(goal, *output, HOTTEST);
}

fn torus(p: &Params) -> Lattice {
    Lattice::wrapped([p.side; 2])
}

fn create(_id: u64, p: &Params, random: &mut Random) -> Bug {
    let [x, y] = torus(p).random_cell(random);
    Bug {
        x,
        y,
        ideal: random.uniform(17_000.0..31_000.0),
        output: random.uniform(6_000.0..10_000.0),
    }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("heatbugs")
        .about("Bugs that warm a torus, and seek the temperature that they like")
        .lattice(torus)
        .agents(|p| p.agents, create)
        .then(seek)
        .convolve::<Heat>("heat", |p| Weights::mean(1).times(p.retention))
        .build()
}
