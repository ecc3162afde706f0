//! Springs fill a valley. A step is a minute.
//!
//! It sends the depth of the cells where that has changed, and receives sandbags, which raise the
//! ground. `evacuation` is the other side.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of springs
    #[parameter(default = 12)]
    agents: u64,
    /// Side of the valley, in cells
    #[parameter(default = 64, min = 1)]
    side: u32,
    /// Metres of water that a spring adds to its cell in a step, on average
    #[parameter(default = 3.0, min = 0.0)]
    inflow: f64,
    /// Seconds in a step
    #[parameter(default = 60, min = 1)]
    seconds: u64,
}

/// In metres.
const SANDBAG: f64 = 0.05;
const WORTH_TELLING: f64 = 0.02;
const SIDES: [[i32; 2]; 4] = [[0, -1], [-1, 0], [1, 0], [0, 1]];

#[derive(Agent)]
struct Spring {
    x: i32,
    y: i32,
}

#[derive(Field)]
struct Land {
    depth: f64,
    height: f64,
    /// The depth that was last sent.
    told: f64,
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

#[function(Spring)]
fn gush(depth: Deposit<f64>, random: Random, p: &Params) {
    depth.add(depth.site(), p.inflow * random.uniform(0.5..1.5));
}

#[function(Land)]
fn pile(height: &mut f64, sandbags: Near<Sandbag>) {
    *height += SANDBAG * sandbags.count() as f64;
}

/// What one cell gains, its neighbour loses.
#[function(Land)]
fn flow(depth: Stencil<f64>, height: View<f64>) {
    let (own, level) = (depth.value(), depth.value() + height.value());
    let gain = |site: Site| {
        ((depth[site] + height[site] - level) / 5.0).clamp(-own / 4.0, depth[site] / 4.0)
    };
    let gained: f64 = SIDES.into_iter().filter_map(|way| depth.at(way)).map(gain).sum();
    depth.set((own + gained).max(0.0));
}

#[function(Land)]
fn tell(depth: &f64, told: &mut f64, here: Here, water: Post<Water>) {
    if (*depth - *told).abs() > WORTH_TELLING {
        let [x, y] = here.cell();
        water.post(Water { x, y, depth: *depth });
        *told = *depth;
    }
}

fn valley(p: &Params) -> Lattice {
    Lattice::bounded([p.side; 2])
}

/// The row of the river in a column.
fn river(x: i32, p: &Params) -> f64 {
    let side = f64::from(p.side);
    side * (0.5 + 0.1 * math::sin(7.0 * f64::from(x) / side))
}

fn shape([x, y]: [i32; 2], p: &Params, random: &mut Random) -> Land {
    let height = 0.06 * (f64::from(y) - river(x, p)).abs() + random.uniform(0.0..0.1);
    Land { depth: 0.0, height, told: 0.0, column: x, row: y }
}

fn spring(_id: u64, p: &Params, random: &mut Random) -> Spring {
    let [x, _] = valley(p).random_cell(random);
    Spring { x, y: river(x, p) as i32 }
}

/// The model.
pub fn model() -> Model {
    Model::builder::<Params>("flood")
        .about("A valley that fills with water; couples with evacuation")
        .lattice(valley)
        .agents(|p| p.agents, spring)
        .field(shape)
        .tick(|p| p.seconds)
        .sends::<Water>()
        .receives::<Sandbag>()
        .topology(&["column", "row"], |p| {
            Cells::moore(valley(p), 0, |bag: &Sandbag| [bag.x, bag.y])
        })
        .then(gush)
        .then(pile)
        .then(flow)
        .then(tell)
        .measure::<Land>("depth")
        .histogram("land_depth", |_| (0.0..4.0, 20))
        .build()
}
