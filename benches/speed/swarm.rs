//! Flockers' search and sums in three dimensions, with about as many neighbours.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    #[parameter(default = 1000)]
    agents: u64,
    #[parameter(default = (1500.0 * agents as f64).cbrt())]
    side: f64,
}

#[derive(Agent, Message)]
struct Midge {
    x: f64,
    y: f64,
    z: f64,
}

#[function(Midge)]
fn show(x: &f64, y: &f64, z: &f64, midges: Post<Midge>) {
    midges.post(Midge { x: *x, y: *y, z: *z });
}

#[function(Midge)]
fn dodge(x: &mut f64, y: &mut f64, z: &mut f64, swarm: Near<Midge>, random: Random, p: &Params) {
    let crowd = swarm.sum(|midge| {
        let closeness = 1.0 / (midge.distance_squared() + 1.0);
        midge.offset().map(|way| way * closeness)
    });
    let drift = random.uniform(-0.5..0.5);
    [*x, *y, *z] =
        [*x - crowd[0] + drift, *y - crowd[1], *z - crowd[2]].map(|place| wrap(place, 0.0..p.side));
}

pub fn model() -> Model {
    let create = |_, p: &Params, random: &mut Random| {
        let [x, y, z] = [(); 3].map(|()| random.uniform(0.0..p.side));
        Midge { x, y, z }
    };
    let model =
        Model::builder::<Params>("swarm").space::<Midge>(|p| Space::wrapped(0.0..p.side, 10.0));
    model.agents(|p| p.agents, create).then(show).then(dodge).build()
}
