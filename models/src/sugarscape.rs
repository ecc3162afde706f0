//! Ants gather sugar from hills that grow back: Epstein and Axtell's rules G, M and R.
//!
//! In a step sugar grows back, the ants move, and each eats what is in its cell. They move at once:
//! where several want a cell a lot decides, and the others choose again. The landscape repeats two
//! hills about every 50 cells. An ant's maximum age is its `lifespan`.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of ants
    #[parameter(default = 400)]
    agents: u64,
    /// Width of the torus; by default 2.5 sqrt(agents)
    #[parameter(default = side_for(6.25 * agents as f64), min = 1)]
    width: u32,
    /// Height of the torus; by default 2.5 sqrt(agents)
    #[parameter(default = side_for(6.25 * agents as f64), min = agents.div_ceil(width.into()).max(1) as u32)]
    height: u32,
    /// The farthest that an ant can see
    #[parameter(default = 6, min = 1)]
    vision: u32,
    /// Whether a new ant replaces each that dies
    #[parameter(default = true)]
    replace: bool,
}

/// One bin for each wealth that an ant can reach: 25 at birth, and 3 more in each of 100 steps.
const WEALTHS: usize = 326;
/// Each round settles at least one ant for each cell that is wanted, so few are ever needed.
const MOST_ROUNDS: u64 = 1000;

#[derive(Agent)]
struct Ant {
    x: i32,
    y: i32,
    #[variable(default = 15)]
    sugar: i32,
    #[variable(default = 1)]
    metabolism: i32,
    #[variable(default = 1)]
    vision: u32,
    age: u32,
    #[variable(default = 100)]
    lifespan: u32,
}

#[derive(Field)]
struct Land {
    crop: u8,
    capacity: u8,
}

#[derive(Globals)]
struct Wealth {
    gini: f64,
}

#[function(Land, gpu)]
fn grow(crop: &mut u8, capacity: &u8) {
    *crop = crop.saturating_add(1).min(*capacity);
}

#[function(Ant, gpu)]
fn forage(vision: &u32, crop: View<u8>, ants: Crowd<Ant>, choice: Move, random: Random) {
    // Richer is better, then nearer, and an occupied cell is worse than its own.
    let worth = |&site: &Site| {
        let is_open = (ants[site] == 0) | (site.steps() == 0);
        u64::from(is_open) * (u64::from(crop[site]) << 32 | u64::from(!site.steps()))
    };
    if let Some(best) = random.best(crop.cross(*vision), worth) {
        choice.to(best, 0.0);
    }
}

#[function(Ant, gpu)]
fn live(
    sugar: &mut i32,
    metabolism: &i32,
    age: &mut u32,
    lifespan: &u32,
    crop: Deposit<u8>,
    death: Death,
    heirs: Births<Ant>,
    random: Random,
    p: &Params,
) {
    *sugar = sugar.saturating_add(crop.value().into()).saturating_sub(*metabolism);
    *age = age.saturating_add(1);
    crop.set(crop.cell(), 0);
    if *sugar <= 0 || *age >= *lifespan {
        death.die();
        if p.replace {
            heirs.add(new_ant(crop.cell(), p, &mut random));
        }
    }
}

#[function(Ant, gpu)]
fn is_newborn(age: &u32) -> bool {
    *age == 0
}

#[function(Wealth)]
fn compare(gini: &mut f64, ant_sugar: Summary) {
    // Each pair of ants differs by as many units as there are bin edges between them.
    let (count, mut poorer, mut differences) = (ant_sugar.count as f64, 0.0, 0.0);
    for &ants in ant_sugar.histogram {
        poorer += ants as f64;
        differences += poorer * (count - poorer);
    }
    *gini = if ant_sugar.sum > 0.0 { differences / (count * ant_sugar.sum) } else { 0.0 };
}

#[gpu]
fn new_ant([x, y]: [i32; 2], p: &Params, random: &mut Random) -> Ant {
    let mut between = |low: u32, high: u32| low + random.below((high - low + 1).into()) as u32;
    let (sugar, metabolism) = (between(5, 25) as i32, between(1, 4) as i32);
    Ant {
        x,
        y,
        sugar,
        metabolism,
        vision: between(1, p.vision),
        age: 0,
        lifespan: between(60, 100),
    }
}

/// The capacity of a cell, from 0 to 4.
fn hills(cell: [i32; 2], sides: [u32; 2]) -> u8 {
    let tiles = sides.map(|side| (f64::from(side) / 50.0).round().max(1.0));
    let distance_to = |peak: f64| {
        let [dx, dy] = [0, 1].map(|axis| {
            let way = f64::from(cell[axis]) * tiles[axis] / f64::from(sides[axis]) - peak;
            way - way.round()
        });
        (dx * dx + dy * dy).sqrt()
    };
    (5.0 - distance_to(0.3).min(distance_to(0.7)) / 0.1).clamp(0.0, 4.0) as u8
}

fn torus(p: &Params) -> Lattice {
    Lattice::wrapped([p.width, p.height]).with_reach(p.vision)
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("sugarscape")
        .about("Ants that gather sugar, and grow unequal")
        .lattice(torus)
        .agents(
            |p| p.agents,
            |id, p, random| new_ant(torus(p).distinct_cell(id, random), p, random),
        )
        .field(|cell, p, _| {
            let capacity = hills(cell, [p.width, p.height]);
            Land { crop: capacity, capacity }
        })
        .then(grow)
        .move_in_rounds(forage, MOST_ROUNDS)
        .then(live)
        .scatter_if(is_newborn)
        .measure::<Ant>("sugar")
        .histogram("ant_sugar", |_| (0.0..WEALTHS as f64, WEALTHS))
        .then(compare)
        .build()
}
