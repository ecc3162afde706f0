//! A forest fire (Drossel and Schwabl, 1992).
//!
//! A burning tree leaves bare ground. A tree catches fire from any of the four cells beside it, or
//! by lightning, and new trees grow at random. The forest is bounded, and its left edge starts alight.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of cells, for the default side
    #[parameter(default = 10_000, for_defaults)]
    agents: u64,
    /// Side of the forest; by default sqrt(agents)
    #[parameter(default = side_for(agents as f64), min = 1)]
    side: u32,
    /// Share of the cells that start with a tree
    #[parameter(default = 0.62, min = 0.0, max = 1.0, at_start)]
    trees: f64,
    /// Chance that a tree grows on bare ground in a step
    #[parameter(default = 0.002, min = 0.0, max = 1.0)]
    growth: f64,
    /// Chance that lightning strikes a tree in a step
    #[parameter(default = 0.000_01, min = 0.0, max = 1.0)]
    lightning: f64,
}

const BARE: u8 = 0;
const TREE: u8 = 1;
const BURNING: u8 = 2;

#[derive(Field)]
struct Forest {
    /// 0 for bare ground, 1 for a tree, 2 for one that burns.
    cover: u8,
}

#[function(Forest, gpu)]
fn spread(cover: Stencil<u8>, burning: Tally, random: Random, p: &Params) {
    let next = match cover.value() {
        BARE if random.chance(p.growth) => TREE,
        TREE if cover.cross(1).any(|site| cover[site] == BURNING) => BURNING,
        TREE if random.chance(p.lightning) => BURNING,
        TREE => TREE,
        _ => BARE,
    };
    cover.set(next);
    burning.add(next == BURNING);
}

fn plant([x, _]: [i32; 2], p: &Params, random: &mut Random) -> Forest {
    let tree = if x == 0 { BURNING } else { TREE };
    Forest { cover: if random.chance(p.trees) { tree } else { BARE } }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("fire")
        .about("A forest that burns and grows again")
        .lattice(|p| Lattice::bounded([p.side; 2]))
        .field(plant)
        .then(spread)
        .build()
}
