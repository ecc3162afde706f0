//! Diffusion-limited aggregation (Witten and Sander, 1981).
//!
//! Particles wander on a torus, and may share a cell. One that finds the crystal in any of the nine
//! cells around it becomes part of it. The crystal starts as the middle cell.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of particles
    #[parameter(default = 4000)]
    agents: u64,
    /// Side of the torus; by default sqrt(8 agents)
    #[parameter(default = side_for(8.0 * agents as f64), min = 1)]
    side: u32,
}

#[derive(Agent)]
struct Particle {
    x: i32,
    y: i32,
}

#[derive(Field)]
struct Crystal {
    /// One more than the step in which the cell last took up a particle; 0 outside the crystal.
    frozen: u32,
}

#[function(Particle, gpu)]
fn wander(
    x: &mut i32,
    y: &mut i32,
    frozen: Deposit<u32>,
    death: Death,
    random: Random,
    step: Step,
) {
    if frozen.block(1).any(|site| frozen[site] > 0) {
        frozen.raise_to([*x, *y], step.0 as u32 + 1);
        death.die();
    } else if let Some(site) = random.choose(frozen.neighbours()) {
        [*x, *y] = site.cell();
    }
}

/// The model.
pub fn model() -> Model {
    let torus = |p: &Params| Lattice::wrapped([p.side; 2]);
    let release = move |_, p: &Params, random: &mut Random| {
        let [x, y] = torus(p).random_cell(random);
        Particle { x, y }
    };
    Model::builder::<Params>("dla")
        .about("Wandering particles that freeze into a branching crystal")
        .lattice(torus)
        .agents(|p| p.agents, release)
        .field(|cell, p, _| Crystal { frozen: (cell == [p.side as i32 / 2; 2]).into() })
        .then(wander)
        .build()
}
