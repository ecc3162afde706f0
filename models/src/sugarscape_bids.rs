//! Sugarscape as Richmond (2014) runs it: the cells are the agents, and an ant is a cell's state.
//!
//! Half the cells start occupied. In a step sugar grows back, and each ant eats, pays its metabolism
//! and dies if nothing is left. Then request, confirm and vacate repeat, until each ant has moved to
//! the richest free one of its 8 neighbours, or has none. A lot decides among equals. An ant takes
//! its sugar along, and none is born or grows old.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of cells, for the default width and height
    #[parameter(default = 4096, for_defaults)]
    agents: u64,
    /// Width of the torus; by default sqrt(agents)
    #[parameter(default = side_for(agents as f64).max(3), min = 3)]
    width: u32,
    /// Height of the torus; by default sqrt(agents)
    #[parameter(default = side_for(agents as f64).max(3), min = 3)]
    height: u32,
}

/// An ant loses only to one that moves and is done, and has at most 24 such rivals.
const MOST_ROUNDS: u64 = 25;
/// The way from a cell to itself, which stands for no request.
const NOWHERE: i8 = 0;

#[derive(Field)]
struct Cell {
    /// The sugar of its ant; 0 if it has none.
    sugar: u32,
    metabolism: u8,
    crop: u8,
    capacity: u8,
    /// Whether its ant has yet to move in this step.
    unresolved: bool,
    /// The way to the cell that its ant asks for.
    requested: i8,
    /// The way to the cell whose ant it takes in.
    confirmed: i8,
}

/// One number for each of the 8 neighbours. The way back is its negative.
fn way(site: Site) -> i8 {
    (3 * site.offset()[1] + site.offset()[0]) as i8
}

#[function(Cell)]
fn metabolise(
    sugar: &mut u32,
    metabolism: &mut u8,
    crop: &mut u8,
    capacity: &u8,
    unresolved: &mut bool,
) {
    *crop = (*crop + 1).min(*capacity);
    if *sugar > 0 {
        *sugar =
            sugar.saturating_add(std::mem::take(crop).into()).saturating_sub((*metabolism).into());
    }
    *unresolved = *sugar > 0;
    *metabolism *= u8::from(*unresolved);
}

#[function(Cell)]
fn request(
    unresolved: &mut bool,
    requested: &mut i8,
    sugar: View<u32>,
    crop: View<u8>,
    random: Random,
) {
    *requested = NOWHERE;
    if *unresolved {
        let free = sugar.neighbours().filter(|&site| sugar[site] == 0);
        *requested = random.best(free, |&site| crop[site]).map_or(NOWHERE, way);
        *unresolved = *requested != NOWHERE;
    }
}

#[function(Cell)]
fn confirm(
    confirmed: &mut i8,
    requested: View<i8>,
    sugar: Stencil<u32>,
    metabolism: Stencil<u8>,
    random: Random,
) {
    *confirmed = NOWHERE;
    if sugar.value() == 0 {
        let bidders = requested.neighbours().filter(|&site| requested[site] == -way(site));
        if let Some(winner) = random.choose(bidders) {
            *confirmed = way(winner);
            sugar.set(sugar[winner]);
            metabolism.set(metabolism[winner]);
        }
    }
}

#[function(Cell)]
fn vacate(
    sugar: &mut u32,
    metabolism: &mut u8,
    unresolved: &mut bool,
    requested: &i8,
    confirmed: View<i8>,
    losers: Tally,
) {
    if !*unresolved {
        return;
    }
    if confirmed.neighbours().any(|site| way(site) == *requested && confirmed[site] == -requested) {
        (*sugar, *metabolism, *unresolved) = (0, 0, false);
    } else {
        losers.add(1);
    }
}

#[function(Cell)]
fn report(sugar: &u32, ant_sugar: Tally) {
    if *sugar > 0 {
        ant_sugar.add(*sugar);
    }
}

#[function]
fn resolved(losers: Summary) -> bool {
    losers.count == 0
}

/// Hills with a capacity of up to 4, one in each square of 32 cells.
fn hills(cell: [i32; 2]) -> u8 {
    let [dx, dy] = cell.map(|place| place % 32 - 16);
    4 - ((dx * dx + dy * dy).isqrt() / 5) as u8
}

fn create(cell: [i32; 2], _: &Params, random: &mut Random) -> Cell {
    let (capacity, occupied) = (hills(cell), u64::from(random.chance(0.5)));
    Cell {
        sugar: (occupied * (5 + random.below(21))) as u32,
        metabolism: (occupied * (1 + random.below(4))) as u8,
        crop: capacity,
        capacity,
        unresolved: false,
        requested: NOWHERE,
        confirmed: NOWHERE,
    }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("sugarscape-bids")
        .about("Sugarscape in which cells bid for each other, in rounds")
        .lattice(|p| Lattice::wrapped([p.width, p.height]))
        .field(create)
        .then(metabolise)
        .repeat_until(resolved, MOST_ROUNDS, |round| round.then(request).then(confirm).then(vacate))
        .then(report)
        .build()
}
