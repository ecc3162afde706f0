//! Schelling's segregation: households with too few neighbours of their group move to a free cell.
use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of households, half in each group
    #[parameter(default = 1000)]
    agents: u64,
    /// Side of the bounded grid; by default sqrt(1.6 agents)
    #[parameter(default = side_for(1.6 * agents as f64), min = side_for(agents as f64))]
    side: u32,
    /// How many cells far a household looks
    #[parameter(default = 1)]
    radius: u32,
    /// Neighbours of its own group that make it happy
    #[parameter(default = 3)]
    wanted: u32,
}

#[derive(Agent, Message)]
struct Household {
    x: i32,
    y: i32,
    group: u8,
    happy: bool,
}

#[function(Household, gpu)]
fn show(x: &i32, y: &i32, group: &u8, homes: Post<Household>) {
    homes.post(Household { x: *x, y: *y, group: *group, happy: false });
}

#[function(Household, gpu)]
fn judge(group: &u8, happy: &mut bool, homes: Near<Household>, p: &Params) {
    *happy = homes.sum(|home| u32::from(home.group == *group)) > p.wanted; // It sees itself too.
}

/// The model.
pub fn model() -> Model {
    let town = |p: &Params| Lattice::bounded([p.side; 2]);
    let create = move |id, p: &Params, random: &mut Random| {
        let [x, y] = town(p).distinct_cell(id, random);
        Household { x, y, group: (id % 2) as u8, happy: false }
    };
    let near =
        move |p: &Params| Cells::moore(town(p), p.radius, gpu_key!(|h: &Household| [h.x, h.y]));
    let model = Model::builder("schelling").about("Segregation").agents(|p| p.agents, create);
    let model = model.lattice(town).topology(&["x", "y"], near).then(show).then(judge);
    model.measure::<Household>("happy").scatter_if(not(is::<Household>("happy"))).build()
}
