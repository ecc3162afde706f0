//! Boards, claims, deposits, births and statistics: gathered on the device, and across the border.

use flambeau::prelude::*;
use flambeau::scheduler::{CPU, Config};
use flambeau::{ModelBuilder, Setup, Simulation};

use crate::{assert_close, assert_exact, assert_same, gpu, on_both, run, run_with};

#[derive(Agent)]
struct Node {
    x: i32,
    y: i32,
    z: i32,
    links: Vec<u64>,
    heard: u64,
}

#[derive(Message)]
struct Note {
    cell: [i32; 3],
    small: i8,
}

fn nodes() -> ModelBuilder<()> {
    let create = |_, (): &(), random: &mut Random| {
        let [x, y, z] = Lattice::wrapped([7, 4, 2]).random_cell(random);
        Node { x, y, z, links: (0..random.below(4)).map(|_| random.below(160)).collect(), heard: 0 }
    };
    Model::builder("nodes").agents(|()| 150, create)
}

#[function(Node, gpu)]
fn speak(x: &i32, y: &i32, z: &i32, heard: &u64, notes: Post<Note>) {
    for turn in 0..heard % 3 {
        notes.post(Note { cell: [*x, *y, *z], small: -(turn as i8) });
    }
}

#[function(Node, gpu)]
fn add(id: &u64, x: &i32, notes: Post<Note>) {
    if !id.is_multiple_of(4) {
        notes.post(Note { cell: [*x, 0, 1], small: *id as i8 });
    }
}

#[function(Node, gpu)]
fn listen(heard: &mut u64, notes: Near<Note>) {
    for note in notes {
        *heard = heard.wrapping_mul(31)
            ^ note.sender()
            ^ (note.small as u64) << 9
            ^ u64::from(note.is_own());
    }
    *heard ^= notes.others().count() as u64;
}

#[function(Node, gpu)]
fn overhear(heard: &mut u64, notes: All<Note>) {
    *heard = notes.others().fold(*heard, |all, note| all.wrapping_mul(31) ^ note.small as u64)
        ^ notes.count() as u64;
}

/// With all on the device, and with each of `routed` on the CPU instead.
#[track_caller]
fn assert_exact_wherever(model: &Model, routed: &[&str], steps: u64) -> Simulation {
    let expected = run(model, Setup::new(), steps).unwrap();
    for function in routed {
        let mixed = run_with(
            Config::default().with_route(function, CPU),
            model,
            Setup::new().device(gpu()),
            steps,
        )
        .unwrap();
        assert!(!mixed.world().gpu_usage().unwrap().tasks.contains(&function.to_string()));
        assert_same([expected.world(), mixed.world()]);
    }
    assert_exact(model, Setup::new(), steps)
}

#[test]
fn messages_come_in_their_order_in_every_topology() {
    let cell = || gpu_key!(|note: &Note| note.cell);
    let place = ["x", "y", "z"];
    for model in [
        nodes().topology(&place, move |()| Cells::moore(Lattice::wrapped([7, 4, 2]), 2, cell())),
        nodes()
            .topology(&place, move |()| Cells::von_neumann(Lattice::bounded([7, 4, 2]), 2, cell())),
        nodes().topology(&["x", "z"], |()| Keyed::by(gpu_key!(|note: &Note| note.cell[0] - 1))),
        nodes().topology(&["links"], |()| Network::<Note>::default()),
    ] {
        let done = assert_exact_wherever(
            &model.then(speak).then(add).then(listen).build(),
            &["node.speak", "node.listen"],
            3,
        );
        assert!(done.world().gpu_usage().unwrap().tasks.iter().any(|task| task.contains("note")));
    }
    let plain = nodes().topology(&["x"], |()| Keyed::by(|note: &Note| note.cell[1]));
    assert_exact(&plain.then(add).then(listen).build(), Setup::new(), 2);
    assert_exact_wherever(&nodes().then(speak).then(add).then(overhear).build(), &["node.add"], 3);
}

#[derive(Agent, Message)]
struct Dot {
    x: f64,
    y: f64,
    z: f64,
    heard: u64,
}

#[function(Dot, gpu)]
fn shine(x: &f64, y: &f64, z: &f64, dots: Post<Dot>) {
    dots.post(Dot { x: *x, y: *y, z: *z, heard: 0 });
}

#[function(Dot, gpu)]
fn sight(id: &u64) -> f64 {
    [0.0, 1.5, 3.7, 30.0][(id % 4) as usize]
}

#[function(Dot, gpu)]
fn look(heard: &mut u64, dots: Near<Dot>) {
    *heard = dots.iter().fold(0, |all: u64, dot| {
        all.wrapping_mul(31) ^ dot.sender() ^ u64::from(dot.offset()[2] > 0.0)
    });
}

#[test]
fn a_search_in_space_finds_the_same_in_the_same_order() {
    for space in [
        Space::wrapped([-3.0..8.0, 0.0..2.0, -9.0..9.0], 1.5),
        Space::bounded(-2.0..2.0, 1.5),
        Space::unbounded(0.01),
    ] {
        let create = |_, (): &(), random: &mut Random| {
            let [x, y, z] = [(); 3].map(|()| random.uniform(-5.0..9.0));
            Dot { x, y, z, heard: 0 }
        };
        let model =
            Model::builder("dots").agents(|()| 200, create).space::<Dot>(move |()| space.clone());
        assert_exact_wherever(
            &model.then(shine).then(look.within(sight)).build(),
            &["dot.shine"],
            1,
        );
    }
}

#[derive(Agent)]
struct Grazer {
    x: i32,
    y: i32,
    weight: u16,
    share: f64,
}

#[derive(Field)]
struct Pasture {
    grass: i8,
}

#[function(Grazer, gpu)]
fn want(weight: &u16, here: Here, patch: Claim) {
    if !weight.is_multiple_of(5) {
        patch.request(
            here.site().number() << 30,
            f64::from(weight % 4),
            f64::from(weight % 3) - 1.0,
        );
    }
}

#[function(Grazer, gpu)]
fn graze(weight: &mut u16, share: &mut f64, patch: Award, grass: Deposit<i8>, random: Random) {
    *weight = weight.wrapping_mul(7)
        ^ patch.rank().unwrap_or(99) as u16
        ^ (patch.key().unwrap_or(1) >> 30) as u16
        ^ grass.value() as u16;
    *share = patch.in_turn(4.0) + 10.0 * patch.demand() + patch.pro_rata(1000.0);
    let (cell, amount) = (grass.lattice().random_cell(&mut random), *weight as i8);
    grass.add(cell, amount);
    match *weight % 4 {
        0 => grass.add_up_to(cell, amount, 20),
        1 => grass.subtract(grass.site(), amount),
        2 => grass.set([cell[0] - 5, cell[1]], amount),
        _ => grass.raise_to(cell, amount),
    }
}

#[function(Grazer, gpu)]
fn breed(x: &i32, y: &i32, weight: &u16, young: Births<Grazer>, death: Death) {
    for child in 0..(weight % 7).saturating_sub(4) {
        young.add(Grazer { x: *y, y: *x, weight: weight / 2 + child, share: -1.0 });
    }
    if weight % 7 < 3 {
        death.die();
    }
}

#[test]
fn claims_deposits_births_and_deaths_are_the_same_on_either_side() {
    let create = |id, (): &(), random: &mut Random| Grazer {
        x: id as i32 % 5,
        y: random.below(5) as i32,
        weight: random.bits() as u16,
        share: 0.0,
    };
    let model = Model::builder("pasture")
        .lattice(|()| Lattice::wrapped([5, 5]))
        .agents(|()| 5000, create)
        .field(|_, (), _| Pasture { grass: 0 });
    let model = model
        .then(want)
        .then(graze)
        .then(breed)
        .settle()
        .when(every::<()>(2, 0), |model| model.then(breed));
    assert_exact_wherever(&model.build(), &["grazer.want", "grazer.graze", "grazer.breed"], 4);
}

#[derive(Agent)]
struct Sample {
    value: f64,
}

#[function(Sample, gpu)]
fn report(value: &f64, values: Tally) {
    values.add(*value);
}

#[test]
fn statistics_and_histograms_are_exact() {
    let draws: [fn(u64, &mut Random) -> f64; 6] = [
        |_, random| random.normal(0.0, 1.0) * 2_f64.powi(random.below(600) as i32 - 300),
        |_, random| 1e9 + random.unit(),
        |id, _| (id as f64 - 20.0) / 10.0,
        |id, _| [-0.0, 1e200, -1e200][id as usize % 3],
        |id, _| [f64::NAN, 5e-324][id as usize % 2],
        |id, _| [f64::NEG_INFINITY, 3.0][id as usize % 2],
    ];
    for draw in draws {
        let model = Model::builder("samples")
            .agents(|()| 999, move |id, (), random| Sample { value: draw(id, random) });
        assert_exact(
            &model.then(report).histogram("values", |()| (-1.0..2.3, 33)).build(),
            Setup::new(),
            2,
        );
    }
}

#[derive(Field)]
struct Slope {
    height: f64,
    rise: f64,
}

#[function(Slope, gpu)]
fn survey(rise: &mut f64, height: View<f64>) {
    let [along, across] = height.gradient();
    *rise = along
        + 10.0 * across
        + height.cross(2).map(|site| height[site] * f64::from(site.steps())).sum::<f64>();
}

#[test]
fn fields_agree_at_the_edges_of_a_bounded_lattice() {
    let model = Model::builder("slope")
        .lattice(|()| Lattice::bounded([6, 3]).with_reach(2))
        .field(|_, (), random| Slope { height: random.unit(), rise: 0.0 });
    let model = model
        .convolve::<Slope>("height", |()| Weights::new(2, |[dx, dy]| f64::from(dx + 3 * dy)))
        .then(survey);
    assert_close(on_both(&model.build(), Setup::new(), 1).each_ref().map(Simulation::world), 1e-12);
}

#[derive(Agent)]
struct Slot {
    alive: bool,
    gravid: bool,
    born: bool,
    parent: u64,
}

/// Equation 3 of Lysenko and D'Souza (2008). It leaves out the slots that the children fill, so
/// few of the living are gravid here.
#[test]
fn the_stochastic_allocator_succeeds_as_often_as_the_paper_says() {
    for (filled, passes) in [(0.5, 1), (0.5, 5), (0.8, 3)] {
        let create = move |_, (): &(), random: &mut Random| {
            let alive = random.chance(filled);
            Slot { alive, gravid: alive && random.chance(0.02), born: false, parent: 0 }
        };
        let model = Model::builder("pool")
            .agents(|()| 100_000, create)
            .allocate_stochastically::<Slot>(passes)
            .build();
        let count = |simulation: &Simulation, name| {
            simulation
                .world()
                .column::<bool>("slot", name)
                .unwrap()
                .into_iter()
                .filter(|&is| is)
                .count() as f64
        };
        let (before, after) =
            (run(&model, Setup::new(), 0).unwrap(), run(&model, Setup::new(), 1).unwrap());
        let (parents, born) = (count(&before, "gravid"), count(&after, "born"));
        assert_eq!(
            (count(&after, "gravid") + born, count(&after, "alive") - born),
            (parents, count(&before, "alive"))
        );
        let expected = 1.0 - f64::powi(filled, passes as i32);
        let error = (expected * (1.0 - expected) / parents).sqrt();
        assert!(
            (born / parents - expected).abs() < 4.0 * error,
            "{born} of {parents}, not {expected}"
        );

        assert_exact(
            &Model::builder("pool")
                .agents(|()| 2000, create)
                .allocate_stochastically::<Slot>(passes)
                .build(),
            Setup::new(),
            1,
        );
    }
}
