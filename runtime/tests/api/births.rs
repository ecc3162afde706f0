//! Births, deaths and arrays.

use flambeau::prelude::*;
use flambeau::{Population, Setup, Values};

use crate::{agreed, assert_contains, refusal};

#[derive(Agent)]
struct Plant {
    parent: u64,
    litter: u32,
    aged: u32,
}

#[derive(Agent, Message)]
struct Seed {
    x: f64,
    y: f64,
    near: u64,
}

#[function(Plant)]
fn breed(id: &u64, plants: Births<Plant>, death: Death) {
    (0..*id as u32 % 3).for_each(|litter| plants.add(Plant { parent: *id, litter, aged: 0 }));
    if id % 4 == 1 {
        death.die();
    }
}

#[function(Plant)]
fn age(id: &u64, aged: &mut u32) {
    assert!(id % 4 != 1 || *aged == 0 && *id >= 50);
    *aged += 1;
}

fn plants() -> flambeau::ModelBuilder<()> {
    Model::builder("plants").agents(|()| 50, |_, (), _| Plant { parent: 0, litter: 0, aged: 0 })
}

#[test]
fn the_newborn_are_numbered_by_their_parents_and_no_id_comes_again() {
    let mut expected: Vec<(u64, u64, u32)> = (0..50).map(|id| (id, 0, 0)).collect();
    let mut ids = 50..;
    // Long enough for the population to outgrow its tables.
    for _ in 0..7 {
        let litters = expected
            .iter()
            .flat_map(|&(id, ..)| (0..id as u32 % 3).map(move |litter| (id, litter)));
        let born: Vec<_> =
            litters.zip(&mut ids).map(|((parent, litter), id)| (id, parent, litter)).collect();
        expected.retain(|(id, ..)| id % 4 != 1);
        expected.extend(born);
    }
    let world = agreed(&plants().then(breed).build(), Setup::new(), 7);
    let [ids, parents] = ["id", "parent"].map(|name| world.column::<u64>("plant", name).unwrap());
    let litters = world.column::<u32>("plant", "litter").unwrap();
    assert_eq!(
        (0..ids.len()).map(|row| (ids[row], parents[row], litters[row])).collect::<Vec<_>>(),
        expected
    );
}

#[test]
fn the_dead_do_nothing_more_and_the_newborn_wait_for_the_next_stage() {
    let ages = |model: Model| {
        let world = agreed(&model, Setup::new(), 1);
        let ages = world.column::<u32>("plant", "aged").unwrap();
        (ages.len(), ages.iter().sum::<u32>())
    };
    assert_eq!(ages(plants().then(breed).then(age).build()), (37 + 49, 37));
    assert_eq!(ages(plants().then(breed).then_if(every(1, 0), age).build()), (37 + 49, 37));
    assert_eq!(ages(plants().then(breed).settle().then(age).build()), (37 + 49, 37 + 49));
}

#[function(Plant)]
fn sow(seeds: Births<Seed>, random: Random, Step(step): Step) {
    (1..step).for_each(|_| seeds.add(Seed { x: random.unit(), y: random.unit(), near: 0 }));
}

#[function(Seed)]
fn show(x: &f64, y: &f64, seeds: Post<Seed>) {
    seeds.post(Seed { x: *x, y: *y, near: 0 });
}

#[function(Seed)]
fn crowd(near: &mut u64, seeds: Near<Seed>, death: Death) {
    *near = seeds.others().fold(*near, |hash, seed| hash.wrapping_mul(31) ^ seed.sender());
    if seeds.count() > 5 {
        death.die();
    }
}

#[test]
fn a_type_that_is_first_born_in_the_run_is_sorted_and_searched() {
    let model = plants()
        .space::<Seed>(|()| Space::wrapped(0.0..1.0, 0.03))
        .then(sow)
        .then(show)
        .then(crowd)
        .build();
    let counts: Vec<usize> =
        agreed(&model, Setup::new(), 18).counts().map(|(_, count)| count).collect();
    assert!(counts[0] == 50 && (850..5000).contains(&counts[1]), "{counts:?}");
}

#[test]
fn new_ids_stay_above_those_of_a_start_state() {
    let start = |ids: &[u64]| {
        Setup::new()
            .start_with("plant", Population::new("given", ids.len()).with("id", Values::of(ids)))
    };
    let model = plants().then(breed).build();
    assert_eq!(
        agreed(&model, start(&[902, 4]), 1).column::<u64>("plant", "id").unwrap(),
        [4, 902, 903, 904, 905]
    );
    assert_contains(
        &refusal(&model, start(&[u64::MAX, 4]), 1),
        &["births and deaths of plant", "step 1", "no id is left"],
    );
}

#[derive(Parameters)]
struct Params {
    #[parameter(default = 3)]
    genes: u64,
    extra: u64,
}

#[derive(Agent)]
struct Cell {
    genes: Vec<u8>,
}

#[function(Cell)]
fn divide(genes: &mut [u8], cells: Births<Cell>, p: &Params) {
    genes[0] += 1;
    cells.add(Cell { genes: [genes, &vec![0; p.extra as usize][..]].concat() });
}

#[function(Cell)]
fn stretch(id: &u64, genes: &mut Vec<u8>) {
    genes.extend((*id == 1).then_some(9));
}

#[test]
fn an_array_has_its_length_wherever_it_comes_from() {
    let cells = || {
        Model::builder::<Params>("cells")
            .agents(|_| 2, |_, _, _| Cell { genes: Vec::new() })
            .length::<Cell>("genes", |p| p.genes)
    };
    let model = cells().then(divide).build();
    let world = agreed(&model, Setup::new().set("genes", 2), 2);
    assert_eq!(world.column::<Vec<u8>>("cell", "genes").unwrap(), vec![vec![2, 0]; 8]);

    let given = Population::new("cell.csv", 2)
        .with("genes", Values::of(&[vec![1_u8, 2, 3], vec![4]]))
        .with_lines(vec![2, 3]);
    assert_contains(
        &refusal(&model, Setup::new().start_with("cell", given), 1),
        &["cell.csv: line 3: `genes` has 1 elements", "fixed at 3"],
    );
    assert_contains(
        &refusal(&model, Setup::new().set("extra", 1), 1),
        &["in a newborn, `genes` has 4 elements"],
    );
    assert_contains(
        &refusal(&cells().then(stretch).build(), Setup::new(), 1),
        &["`cell.stretch`", "id 1", "has 4 elements"],
    );
    assert_contains(&refusal(&model, Setup::new().set("genes", 1_u64 << 50), 1), &["of memory"]);
    assert_contains(
        &refusal(&cells().length::<Cell>("gene", |_| 1).build(), Setup::new(), 1),
        &["no variable `gene`", "`genes`"],
    );
}
