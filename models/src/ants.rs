//! Ants forage, and lay trails from the food to their nest, as Michel (2024) shows it.
//!
//! A searching ant mostly climbs the trail, and wanders where there is none. One that has food walks
//! straight home, and lays less trail with each step, so that the trail rises towards the food. Lots
//! decide who gets the last food of a cell. The ants run on the CPU, and the trail's diffusion,
//! evaporation and gradient are functions of the field. There is a nest for every 40 x 40 cells.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of ants
    #[parameter(default = 400)]
    agents: u64,
    /// Side of the bounded meadow; by default sqrt(16 agents)
    #[parameter(default = side_for(16.0 * agents as f64), min = 1)]
    side: u32,
    /// Share of a cell's trail that goes to its neighbours in a step
    #[parameter(default = 0.2, min = 0.0, max = 1.0)]
    diffusion: f64,
    /// Share of the trail that fades in a step
    #[parameter(default = 0.03, min = 0.0, max = 1.0)]
    evaporation: f64,
}

const TERRITORY: i32 = 40;
/// A fainter trail is not noticed.
const FAINT: f32 = 0.01;

#[derive(Agent)]
struct Forager {
    x: i32,
    y: i32,
    /// The trail that it lays in a step; 0 unless it carries food.
    laying: f32,
    /// The food that it has brought home.
    delivered: u32,
}

#[derive(Field)]
struct Meadow {
    trail: f32,
    food: u32,
    /// The way up the trail, or nothing where that is too faint or at its top.
    up_x: i8,
    up_y: i8,
}

#[function(Meadow, gpu)]
fn sniff(up_x: &mut i8, up_y: &mut i8, trail: View<f32>, random: Random) {
    let top = trail.uphill(&mut random);
    let way = if trail[top] > trail.value().max(FAINT) { top.offset() } else { [0, 0] };
    [*up_x, *up_y] = way.map(|step| step as i8);
}

#[function(Forager)]
fn reach(laying: &f32, food: View<u32>, crumbs: Claim) {
    if *laying == 0.0 && food.value() > 0 {
        crumbs.claim(food.site().number(), 0.0);
    }
}

#[function(Forager)]
fn take(laying: &mut f32, food: Deposit<u32>, crumbs: Award) {
    if crumbs.fits(food.value()) {
        food.subtract(food.cell(), 1);
        *laying = 1.0;
    }
}

#[function(Forager)]
fn walk(
    x: &mut i32,
    y: &mut i32,
    laying: &mut f32,
    delivered: &mut u32,
    trail: Deposit<f32>,
    up_x: View<i8>,
    up_y: View<i8>,
    random: Random,
) {
    let (home, mut way) =
        (nest([*x, *y], trail.lattice()), [up_x.value(), up_y.value()].map(i32::from));
    if *laying > 0.0 && home == [*x, *y] {
        (*laying, *delivered) = (0.0, *delivered + 1);
    } else if *laying > 0.0 {
        trail.add([*x, *y], *laying);
        (*laying, way) = (*laying * 0.85, [home[0] - *x, home[1] - *y].map(i32::signum));
    } else if way == [0, 0] || random.chance(0.2) {
        way = random.choose(trail.neighbours()).map_or(way, Site::offset);
    }
    [*x, *y] = trail.at(way).unwrap_or(trail.site()).cell();
}

/// The middle of the territory that a cell is in.
fn nest(cell: [i32; 2], meadow: Lattice) -> [i32; 2] {
    let corner = cell.map(|place| place / TERRITORY * TERRITORY);
    corner.map(|start| start + TERRITORY.min(meadow.sides()[0] as i32 - start) / 2)
}

fn meadow(p: &Params) -> Lattice {
    Lattice::bounded([p.side; 2])
}

fn hatch(_id: u64, p: &Params, random: &mut Random) -> Forager {
    let [x, y] = nest(meadow(p).random_cell(random), meadow(p));
    Forager { x, y, laying: 0.0, delivered: 0 }
}

/// Each territory has two heaps of food.
fn sow(cell: [i32; 2], _: &Params, _: &mut Random) -> Meadow {
    let [x, y] = cell.map(|place| place % TERRITORY);
    let is_heap = [[8, 10], [31, 27]].iter().any(|[a, b]| (x - a).pow(2) + (y - b).pow(2) <= 9);
    Meadow { trail: 0.0, food: 20 * u32::from(is_heap), up_x: 0, up_y: 0 }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("ants")
        .about("Ants that lay trails from food to their nest")
        .lattice(meadow)
        .agents(|p| p.agents, hatch)
        .field(sow)
        .then(sniff)
        .then(reach)
        .then(take)
        .then(walk)
        .convolve::<Meadow>("trail", |p| Weights::diffusion(p.diffusion).times(1.0 - p.evaporation))
        .measure::<Forager>("delivered")
        .build()
}
