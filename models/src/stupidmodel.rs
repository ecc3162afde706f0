//! Bugs eat, grow and split, and predators hunt them: version 16 of StupidModel (Railsback, Lytinen
//! and Grimm, 2005).
//!
//! Each cell's food production is drawn once, in place of the original's data file. Moving, growing
//! and splitting are passes over all bugs, and a bug splits before it may die. The largest bug gets
//! a cell that several want, and the others choose again. The young cannot take their parent's
//! cell, and first act in the next step. A lot decides among predators that pick the same bug, and
//! a predator is never in its own way.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of bugs at the start
    #[parameter(default = 100)]
    agents: u64,
    /// Width of the bounded grid; by default 25.1 sqrt(agents)
    #[parameter(default = ((25.1 * (agents as f64).sqrt()).round() as u32).max(1), min = 1)]
    width: u32,
    /// Height of the grid; by default 11.3 sqrt(agents)
    #[parameter(default = ((11.3 * (agents as f64).sqrt()).round() as u32).max(1), min = agents.div_ceil(width.into()).max(1) as u32)]
    height: u32,
    /// Number of predators; by default 200 for each 28,363 cells
    #[parameter(default = (f64::from(width) * f64::from(height) * 200.0 / 28_363.0).round() as u64)]
    predators: u64,
    /// The most food that a cell produces in a step
    #[parameter(default = 0.01, min = 0.0, at_start)]
    production: f64,
    /// Chance that a bug dies in a step
    #[parameter(default = 0.05, min = 0.0, max = 1.0)]
    mortality: f64,
}

const SIGHT: u32 = 4;
const SPLITTING_SIZE: f64 = 10.0;
const YOUNG: usize = 5;
const DRAWS: u64 = 5;
/// Each round settles the largest bug that still moves, so few are ever needed.
const MOST_ROUNDS: u64 = 1000;

#[derive(Agent)]
struct Bug {
    x: i32,
    y: i32,
    #[variable(default = 0.1)]
    size: f64,
    /// Whether it was born in the last step.
    young: bool,
}

#[derive(Agent)]
struct Predator {
    x: i32,
    y: i32,
}

#[derive(Field)]
struct Habitat {
    food: f64,
    production: f64,
}

#[derive(Message)]
struct Kill {
    x: i32,
    y: i32,
}

#[function(Habitat, gpu)]
fn produce(food: &mut f64, production: &f64) {
    *food += production;
}

#[function(Bug, gpu)]
fn forage(size: &f64, food: View<f64>, bugs: Crowd<Bug>, choice: Move, random: Random) {
    let worth =
        |&site: &Site| if (bugs[site] == 0) | (site.steps() == 0) { food[site] } else { -1.0 };
    if let Some(best) = random.best(food.block(SIGHT), worth) {
        choice.to(best, *size);
    }
}

#[function(Bug, gpu)]
fn grow(
    size: &mut f64,
    young: &mut bool,
    food: Deposit<f64>,
    death: Death,
    brood: Births<Bug>,
    random: Random,
    p: &Params,
) {
    let ([x, y], eaten) = (food.cell(), food.value().min(1.0));
    food.subtract([x, y], eaten);
    (*size, *young) = (*size + eaten, false);
    if *size >= SPLITTING_SIZE {
        (0..YOUNG).for_each(|_| brood.add(Bug { x, y, size: 0.0, young: true }));
    }
    if *size >= SPLITTING_SIZE || random.chance(p.mortality) {
        death.die();
    }
}

#[function(Bug, gpu)]
fn disperse(here: Here, choice: Move, random: Random) {
    match random.choose(here.block(3)).filter(|site| site.steps() > 0) {
        Some(site) => choice.to(site, 0.0),
        None => choice.wait(),
    }
}

#[function(Bug, gpu)]
fn perish(Stranded(homeless): Stranded, death: Death) {
    if homeless {
        death.die();
    }
}

#[function(Predator, gpu)]
fn stalk(
    x: &mut i32,
    y: &mut i32,
    bugs: Crowd<Bug>,
    rivals: Crowd<Predator>,
    prey: Claim,
    random: Random,
) {
    let site = random.best(bugs.block(1), |&site| bugs[site] > 0).unwrap_or(bugs.site());
    if bugs[site] == 0 {
        [*x, *y] = site.cell();
    } else if rivals[site] == u32::from(site.steps() == 0) {
        prey.claim(site.number(), 0.0);
    }
}

#[function(Predator, gpu)]
fn pounce(x: &mut i32, y: &mut i32, here: Here, prey: Award, kills: Post<Kill>) {
    if let Some(cell) = prey.key().filter(|_| prey.won()) {
        [*x, *y] = here.lattice().cell(cell);
        kills.post(Kill { x: *x, y: *y });
    }
}

#[function(Bug, gpu)]
fn fall(kills: Near<Kill>, death: Death) {
    if kills.count() > 0 {
        death.die();
    }
}

fn grid(p: &Params) -> Lattice {
    Lattice::bounded([p.width, p.height]).with_reach(SIGHT)
}

fn new_bug(id: u64, p: &Params, random: &mut Random) -> Bug {
    let [x, y] = grid(p).distinct_cell(id, random);
    Bug { x, y, size: random.normal(0.1, 0.03).max(0.0), young: false }
}

fn new_predator(_id: u64, p: &Params, random: &mut Random) -> Predator {
    let [x, y] = grid(p).random_cell(random);
    Predator { x, y }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("stupidmodel")
        .about("Bugs that eat, grow and split, and predators that hunt them")
        .lattice(grid)
        .agents(|p| p.agents, new_bug)
        .agents(|p| p.predators, new_predator)
        .field(|_, p, random| Habitat { food: 0.0, production: p.production * random.unit() })
        .topology(&["x", "y"], |p| {
            Cells::moore(grid(p), 0, gpu_key!(|kill: &Kill| [kill.x, kill.y]))
        })
        .then(produce)
        .move_in_rounds(forage, MOST_ROUNDS)
        .then(grow)
        .move_in_rounds_if(is("young"), disperse, DRAWS)
        .then(perish)
        .count_crowd::<Bug>()
        .count_crowd::<Predator>()
        .then(stalk)
        .then(pounce)
        .then(fall)
        .measure::<Bug>("size")
        .stop_when(extinct::<Bug>())
        .steps(1000)
        .build()
}
