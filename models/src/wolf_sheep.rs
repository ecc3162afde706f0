//! Wolves eat sheep, and sheep eat grass, as JuliaDynamics/ABMFrameworksComparison declares it.
//!
//! All sheep act, then all wolves, then the grass. Where that has a random order, a lot decides
//! here: among the sheep that want a cell's grass, among the wolves that want its sheep, and among
//! those sheep. The grid is bounded. The breeding chances and gains are parameters, not variables.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of sheep at the start
    #[parameter(default = 60)]
    agents: u64,
    /// Number of wolves at the start; by default two for each three sheep
    #[parameter(default = agents - agents / 3)]
    wolves: u64,
    /// Side of the bounded grid; by default 25 for 60 sheep, at the same density
    #[parameter(default = side_for(agents as f64 * 625.0 / 60.0), min = 1)]
    side: u32,
    /// Steps that grass takes to grow back
    #[parameter(default = 20, min = 1)]
    regrowth: u32,
    /// Chance that a sheep breeds in a step
    #[parameter(default = 0.2, min = 0.0, max = 1.0)]
    sheep_breeding: f64,
    /// Chance that a wolf breeds in a step
    #[parameter(default = 0.1, min = 0.0, max = 1.0)]
    wolf_breeding: f64,
    /// Energy that a sheep gets from grass
    #[parameter(default = 5.0, min = 1.0)]
    sheep_gain: f64,
    /// Energy that a wolf gets from a sheep
    #[parameter(default = 13.0, min = 1.0)]
    wolf_gain: f64,
}

#[derive(Agent)]
struct Sheep {
    x: i32,
    y: i32,
    #[variable(default = 5.0)]
    energy: f64,
}

#[derive(Agent)]
struct Wolf {
    x: i32,
    y: i32,
    #[variable(default = 13.0)]
    energy: f64,
}

#[derive(Field)]
struct Grass {
    grown: bool,
    countdown: u32,
}

fn any_neighbour(here: &Here, random: &mut Random) -> Site {
    random.choose(here.neighbours()).unwrap_or(here.site())
}

#[function(Sheep)]
fn roam(x: &mut i32, y: &mut i32, grown: View<bool>, meal: Claim, random: Random) {
    let site = any_neighbour(&grown, &mut random);
    [*x, *y] = site.cell();
    if grown[site] {
        meal.claim(site.number(), 0.0);
    }
}

#[function(Sheep)]
fn graze(
    energy: &mut f64,
    grown: Deposit<bool>,
    meal: Award,
    death: Death,
    lambs: Births<Sheep>,
    random: Random,
    p: &Params,
) {
    let [x, y] = grown.cell();
    *energy -= 1.0;
    if meal.won() {
        *energy += p.sheep_gain;
        grown.set([x, y], false);
    }
    if *energy < 1.0 {
        death.die();
    } else if random.chance(p.sheep_breeding) {
        *energy /= 2.0;
        lambs.add(Sheep { x, y, energy: *energy });
    }
}

#[function(Wolf)]
fn prowl(x: &mut i32, y: &mut i32, flock: Crowd<Sheep>, prey: Claim, random: Random) {
    let site = any_neighbour(&flock, &mut random);
    [*x, *y] = site.cell();
    if flock[site] > 0 {
        prey.claim(site.number(), 0.0);
    }
}

#[function(Wolf)]
fn feed(
    energy: &mut f64,
    flock: Crowd<Sheep>,
    prey: Award,
    death: Death,
    cubs: Births<Wolf>,
    random: Random,
    p: &Params,
) {
    *energy += if prey.fits(flock.value()) { p.wolf_gain - 1.0 } else { -1.0 };
    if *energy < 0.0 {
        death.die();
    } else if random.chance(p.wolf_breeding) {
        let [x, y] = flock.cell();
        *energy /= 2.0;
        cubs.add(Wolf { x, y, energy: *energy });
    }
}

#[function(Sheep)]
fn cower(pack: Crowd<Wolf>, fate: Claim) {
    if pack.value() > 0 {
        fate.claim(pack.site().number(), 0.0);
    }
}

#[function(Sheep)]
fn fall(pack: Crowd<Wolf>, fate: Award, death: Death) {
    if fate.fits(pack.value()) {
        death.die();
    }
}

#[function(Grass)]
fn regrow(grown: &mut bool, countdown: &mut u32, p: &Params) {
    *countdown -= u32::from(!*grown);
    *grown |= *countdown == 0;
    *countdown = if *grown { p.regrowth } else { *countdown };
}

fn meadow(p: &Params) -> Lattice {
    Lattice::bounded([p.side; 2])
}

fn new_sheep(_id: u64, p: &Params, random: &mut Random) -> Sheep {
    let [x, y] = meadow(p).random_cell(random);
    Sheep { x, y, energy: random.uniform(1.0..2.0 * p.sheep_gain) }
}

fn new_wolf(_id: u64, p: &Params, random: &mut Random) -> Wolf {
    let [x, y] = meadow(p).random_cell(random);
    Wolf { x, y, energy: random.uniform(1.0..2.0 * p.wolf_gain) }
}

fn new_grass(_cell: [i32; 2], p: &Params, random: &mut Random) -> Grass {
    let grown = random.chance(0.5);
    Grass {
        grown,
        countdown: if grown { p.regrowth } else { 1 + random.below(p.regrowth.into()) as u32 },
    }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("wolf-sheep")
        .about("Wolves that eat sheep that eat grass")
        .lattice(meadow)
        .agents(|p| p.agents, new_sheep)
        .agents(|p| p.wolves, new_wolf)
        .field(new_grass)
        .then(roam)
        .then(graze)
        .settle()
        .count_crowd::<Sheep>()
        .then(prowl)
        .count_crowd::<Wolf>()
        .then(feed)
        .then(cower)
        .then(fall)
        .then(regrow)
        .measure::<Grass>("grown")
        .build()
}
