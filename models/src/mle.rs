//! Multi-level emergence, after Beurier's model as Michel (2024) shows it.
//!
//! Every particle starts on level 1, and rises where its own level is crowded. It is drawn to the
//! level above, and kept at a distance by it, so rings form around the few that have risen. There are
//! three levels, and only the pheromones that some level perceives: the presence of levels 1 and 2,
//! and the attraction and repulsion of 2 and 3. Particles run on the CPU; the pheromones and their
//! gradients are functions of the field.

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Number of particles
    #[parameter(default = 1500)]
    agents: u64,
    /// Side of the torus; by default sqrt(6 agents)
    #[parameter(default = side_for(6.0 * agents as f64), min = 1)]
    side: u32,
    /// The presence above which a particle of level 1 may rise; level 2 needs half as much
    #[parameter(default = 1.0, min = 0.0)]
    crowded: f32,
    /// Chance that it then does, in a step
    #[parameter(default = 0.05, min = 0.0, max = 1.0)]
    mutation: f64,
}

/// Each with the share that a step leaves. What lasts longer reaches further.
const PHEROMONES: [(&str, f64); 6] = [
    ("presence_1", 0.7),
    ("presence_2", 0.85),
    ("attraction_2", 0.95),
    ("attraction_3", 0.99),
    ("repulsion_2", 0.6),
    ("repulsion_3", 0.9),
];
const NOTICED: f32 = 0.05;
const UNBEARABLE: f32 = 0.08;
/// The heading of a particle that perceives nothing.
const ADRIFT: u8 = 4;

#[derive(Agent)]
struct Particle {
    x: i32,
    y: i32,
    #[variable(default = 1)]
    level: u8,
}

#[derive(Field)]
struct Medium {
    attraction_2: f32,
    attraction_3: f32,
    repulsion_2: f32,
    repulsion_3: f32,
    presence_1: f32,
    presence_2: f32,
    /// Where a particle of each level goes from here, from 0 to 8, row by row.
    heading_1: u8,
    heading_2: u8,
}

#[gpu]
fn heading(attraction: View<f32>, repulsion: View<f32>, random: &mut Random) -> u8 {
    let [dx, dy] = if repulsion.value() > UNBEARABLE {
        repulsion.downhill(random).offset()
    } else if attraction.value() > NOTICED {
        attraction.uphill(random).offset()
    } else {
        return ADRIFT;
    };
    (3 * dy + dx + 4) as u8
}

#[function(Medium, gpu)]
fn orient(
    heading_1: &mut u8,
    heading_2: &mut u8,
    attraction_2: View<f32>,
    attraction_3: View<f32>,
    repulsion_2: View<f32>,
    repulsion_3: View<f32>,
    random: Random,
) {
    *heading_1 = heading(attraction_2, repulsion_2, &mut random);
    *heading_2 = heading(attraction_3, repulsion_3, &mut random);
}

#[function(Particle)]
fn react(
    x: &mut i32,
    y: &mut i32,
    level: &mut u8,
    heading_1: View<u8>,
    heading_2: View<u8>,
    presence_1: View<f32>,
    presence_2: View<f32>,
    random: Random,
    p: &Params,
) {
    let (heading, presence) = match *level {
        1 => (heading_1.value(), presence_1.value()),
        2 => (heading_2.value(), 2.0 * presence_2.value()),
        _ => (ADRIFT, 0.0),
    };
    // One that has a leader stays on its level, and the higher levels drift more slowly.
    if heading != ADRIFT {
        let way = [i32::from(heading) % 3 - 1, i32::from(heading) / 3 - 1];
        [*x, *y] = heading_1.at(way).map_or([*x, *y], Site::cell);
    } else if presence > p.crowded && random.chance(p.mutation) {
        *level += 1;
    } else if random.chance(1.0 / f64::from(*level).powi(2)) {
        [*x, *y] = random.choose(heading_1.neighbours()).map_or([*x, *y], Site::cell);
    }
}

#[function(Particle)]
fn emit(
    level: &u8,
    presence_1: Deposit<f32>,
    presence_2: Deposit<f32>,
    attraction_2: Deposit<f32>,
    attraction_3: Deposit<f32>,
    repulsion_2: Deposit<f32>,
    repulsion_3: Deposit<f32>,
) {
    let own: &mut [Deposit<f32>] = match *level {
        1 => &mut [presence_1],
        2 => &mut [presence_2, attraction_2, repulsion_2],
        _ => &mut [attraction_3, repulsion_3],
    };
    own.iter_mut().for_each(|pheromone| pheromone.add(pheromone.cell(), 1.0));
}

/// The model.
pub fn model() -> Model {
    let medium = |p: &Params| Lattice::wrapped([p.side; 2]);
    let model = Model::builder::<Params>("mle")
        .about("Particles that form rings around rings")
        .lattice(medium);
    let model = model.agents(
        |p| p.agents,
        move |_, p, random| {
            let [x, y] = medium(p).random_cell(random);
            Particle { x, y, level: 1 }
        },
    );
    let spread = PHEROMONES
        .into_iter()
        .fold(model.then(orient).then(react).then(emit), |model, (name, kept)| {
            model.convolve::<Medium>(name, move |_| Weights::mean(1).times(kept))
        });
    spread.measure::<Particle>("level").build()
}
