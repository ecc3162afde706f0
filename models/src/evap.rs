//! Patrolling by pheromone, after the EVAP model as Michel (2024) shows it.
//!
//! Each guard marks its cell and steps down the gradient, so it heads for where nobody has been for
//! long. The guards run on the CPU. The field spreads, fades and finds the way down, all in whole
//! numbers, so that a GPU gives the same bits.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of guards
    #[parameter(default = 100)]
    agents: u64,
    /// Side of the torus; by default sqrt(25 agents)
    #[parameter(default = side_for(25.0 * agents as f64), min = 1)]
    side: u32,
    /// Thousandths of a cell's scent that go to its neighbours in a step
    #[parameter(default = 40, max = 1000)]
    diffusion: u32,
    /// Thousandths of the scent that fade in a step
    #[parameter(default = 20, max = 1000)]
    evaporation: u32,
}

const MARK: u32 = 1 << 30;

#[derive(Agent)]
struct Guard {
    x: i32,
    y: i32,
}

#[derive(Field)]
struct Ground {
    scent: u32,
    /// The way to the neighbour with the least scent, from 0 to 8, row by row.
    downwards: u8,
}

#[function(Ground, gpu)]
fn survey(downwards: &mut u8, scent: View<u32>, random: Random) {
    let [dx, dy] =
        random.best(scent.neighbours(), |&site| !scent[site]).map_or([0, 0], |site| site.offset());
    *downwards = (3 * dy + dx + 4) as u8;
}

#[function(Guard)]
fn patrol(x: &mut i32, y: &mut i32, scent: Deposit<u32>, downwards: View<u8>) {
    scent.set([*x, *y], MARK);
    let way = i32::from(downwards.value());
    [*x, *y] = scent.at([way % 3 - 1, way / 3 - 1]).unwrap_or(scent.site()).cell();
}

#[function(Ground, gpu)]
fn spread(scent: Stencil<u32>, p: &Params) {
    let around: u64 = scent.neighbours().map(|site| u64::from(scent[site])).sum();
    let (own, share) = (u64::from(scent.value()), u64::from(p.diffusion));
    let mixed = (8 * own * (1000 - share) + around * share) / 8000;
    scent.set((mixed * u64::from(1000 - p.evaporation) / 1000) as u32);
}

fn area(p: &Params) -> Lattice {
    Lattice::wrapped([p.side; 2])
}

fn station(_id: u64, p: &Params, random: &mut Random) -> Guard {
    let [x, y] = area(p).random_cell(random);
    Guard { x, y }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("evap")
        .about("Guards that patrol by walking away from their own scent")
        .lattice(area)
        .agents(|p| p.agents, station)
        .field(|_, _, _| Ground { scent: 0, downwards: 4 })
        .then(survey)
        .then(patrol)
        .then(spread)
        .build()
}
