//! Conway's Game of Life on a torus: a cell lives with three living neighbours, or stays alive with two.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of cells, for the default side
    #[parameter(default = 10_000, for_defaults)]
    agents: u64,
    /// Side of the torus; by default sqrt(agents)
    #[parameter(default = side_for(agents as f64), min = 1)]
    side: u32,
    /// Share of the cells that start alive
    #[parameter(default = 0.35, min = 0.0, max = 1.0, at_start)]
    density: f64,
}

#[derive(Field)]
struct Cell {
    alive: bool,
}

#[function(Cell, gpu)]
fn live(alive: Stencil<bool>) {
    let living = alive.neighbours().filter(|&site| alive[site]).count();
    alive.set(living == 3 || living == 2 && alive.value());
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("life")
        .about("Conway's Game of Life")
        .lattice(|p| Lattice::wrapped([p.side; 2]))
        .field(|_, p, random| Cell { alive: random.chance(p.density) })
        .then(live)
        .measure::<Cell>("alive")
        .build()
}
