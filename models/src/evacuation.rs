//! People leave a valley that floods. A step is ten seconds.
//!
//! It receives the depth of the water, and sends the sandbags that people lay at its edge. `flood`
//! is the other side. Alone, the valley stays dry, and people leave only when they hear the siren.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of people
    #[parameter(default = 1500)]
    agents: u64,
    /// Side of the valley, in cells
    #[parameter(default = 64, min = 1)]
    side: u32,
    /// Chance in a step that someone heeds the siren
    #[parameter(default = 0.002, min = 0.0, max = 1.0)]
    heed: f64,
    /// Chance in a step that someone who is leaving reaches the next cell
    #[parameter(default = 0.15, min = 0.0, max = 1.0)]
    pace: f64,
    /// Seconds in a step
    #[parameter(default = 10, min = 1)]
    seconds: u64,
}

/// In metres.
const WET: f64 = 0.05;
const TOO_DEEP: f64 = 0.8;
const LAYS_A_SANDBAG: f64 = 0.1;

#[derive(Agent)]
struct Person {
    x: i32,
    y: i32,
    trapped: bool,
    safe: bool,
    leaving: bool,
}

#[derive(Field)]
struct Street {
    depth: f64,
    column: i32,
    row: i32,
}

#[derive(Message)]
struct Water {
    x: i32,
    y: i32,
    depth: f64,
}

#[derive(Message)]
struct Sandbag {
    x: i32,
    y: i32,
}

/// A step may see several reports of a cell, and the last is the newest.
#[function(Street)]
fn learn(depth: &mut f64, water: Near<Water>) {
    *depth = water.iter().last().map_or(*depth, |water| water.depth);
}

#[function(Person)]
fn notice(
    trapped: &mut bool,
    leaving: &mut bool,
    depth: View<f64>,
    sandbags: Post<Sandbag>,
    random: Random,
    p: &Params,
) {
    let sees_water = depth.neighbours().any(|site| depth[site] > WET);
    *trapped = depth.value() > TOO_DEEP;
    *leaving |= sees_water || random.chance(p.heed);
    if sees_water && depth.value() <= WET && random.chance(LAYS_A_SANDBAG) {
        let [x, y] = depth.cell();
        sandbags.post(Sandbag { x, y });
    }
}

/// The ridges are the first and the last row.
#[function(Person)]
fn flee(
    x: &mut i32,
    y: &mut i32,
    safe: &mut bool,
    trapped: &bool,
    leaving: &bool,
    depth: View<f64>,
    random: Random,
    p: &Params,
) {
    let to_ridge = |row: i32| row.min(p.side as i32 - 1 - row);
    if *leaving && !*safe && !*trapped && random.chance(p.pace) {
        let appeal = |site: &Site| -f64::from(to_ridge(site.cell()[1])) - 5.0 * depth[*site];
        [*x, *y] = random.best(depth.neighbours(), appeal).unwrap_or(depth.site()).cell();
    }
    *safe = to_ridge(*y) == 0;
}

fn valley(p: &Params) -> Lattice {
    Lattice::bounded([p.side; 2])
}

fn settle(_id: u64, p: &Params, random: &mut Random) -> Person {
    let [x, y] = valley(p).random_cell(random);
    Person { x, y, trapped: false, safe: false, leaving: false }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("evacuation")
        .about("People who flee rising water; couples with flood")
        .lattice(valley)
        .agents(|p| p.agents, settle)
        .field(|[column, row], _, _| Street { depth: 0.0, column, row })
        .tick(|p| p.seconds)
        .receives::<Water>()
        .sends::<Sandbag>()
        .topology(&["column", "row"], |p| {
            Cells::moore(valley(p), 0, |water: &Water| [water.x, water.y])
        })
        .then(learn)
        .then(notice)
        .then(flee)
        .measure::<Person>("safe")
        .measure::<Person>("trapped")
        .measure::<Street>("depth")
        .build()
}
