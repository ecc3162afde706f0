//! Moving to free cells.

use std::collections::HashSet;

use flambeau::prelude::*;
use flambeau::{ModelBuilder, Setup, World};

use crate::{agreed, assert_contains, refusal};

#[derive(Agent)]
struct Car {
    x: i32,
    y: i32,
    stranded: bool,
}

fn street(cars: u64) -> ModelBuilder<()> {
    let model = Model::builder("street").lattice(|()| Lattice::wrapped([10, 3]));
    model.agents(
        move |()| cars,
        |id, (), _| Car { x: (id % 10) as i32, y: (id / 10) as i32, stranded: false },
    )
}

fn cells(world: &World) -> Vec<[i32; 2]> {
    let [xs, ys] = ["x", "y"].map(|axis| world.column::<i32>("car", axis).unwrap());
    xs.into_iter().zip(ys).map(Into::into).collect()
}

#[function(Car)]
fn park(id: &u64, choice: Move, Round(round): Round) {
    choice.to([round as i32 - 1, 2], *id as f64);
}

#[function(Car)]
fn follow(x: &i32, y: &i32, choice: Move) {
    choice.to([x + 1, *y], 0.0);
}

#[function(Car)]
fn note(stranded: &mut bool, Stranded(waiting): Stranded, cars: Crowd<Car>) {
    *stranded = waiting;
    assert_eq!(cars.value(), 1);
}

#[test]
fn the_highest_priority_moves_and_the_rest_choose_again_until_the_bound() {
    let world = agreed(&street(5).move_in_rounds(park, 3).then(note).build(), Setup::new(), 1);
    assert_eq!(cells(&world), [[0, 0], [1, 0], [2, 2], [1, 2], [0, 2]]);
    assert_eq!(world.column::<bool>("car", "stranded").unwrap(), [true, true, false, false, false]);
}

#[test]
fn a_cell_is_free_in_the_round_after_it_is_left() {
    let world = agreed(&street(4).move_in_rounds(follow, 99).then(note).build(), Setup::new(), 1);
    assert_eq!(cells(&world), [[1, 0], [2, 0], [3, 0], [4, 0]]);
    assert_eq!(world.figure("car_follow_rounds").unwrap().to_f64(), 4.0);
}

#[function(Car)]
fn is_odd(id: &u64) -> bool {
    id % 2 == 1
}

#[test]
fn scattering_moves_only_the_chosen_and_fills_no_cell_twice() {
    for (cars, moved) in [(0, 0), (28, 14), (30, 0)] {
        let model = street(cars).scatter_if(is_odd).then(note).build();
        let [before, after] = [0, 1].map(|steps| cells(&agreed(&model, Setup::new(), steps)));
        assert_eq!(after.iter().collect::<HashSet<_>>().len(), cars as usize);
        assert_eq!(
            (0..after.len())
                .filter(|&id| before[id] != after[id])
                .inspect(|id| assert_eq!(id % 2, 1))
                .count(),
            moved
        );
    }
}

#[test]
fn a_handle_without_its_pattern_is_refused() {
    let refused = |model: ModelBuilder<()>| refusal(&model.build(), Setup::new(), 1);
    assert_contains(&refused(street(1).then(follow)), &["`car.follow`", "need `move_in_rounds`"]);
    for model in [street(1).move_in_rounds(park, 9), street(1).scatter_if(is_odd)] {
        assert_contains(&refused(model.then(follow)), &["`car.follow`", "need `move_in_rounds`"]);
    }
    assert_contains(
        &refused(street(1).then(note).move_in_rounds(follow, 9)),
        &["`car.note` uses `crowd of car`", "nothing has worked out"],
    );
    assert_contains(&refused(street(1).move_in_rounds(note, 9)), &["takes no `Move`"]);
    assert_contains(
        &refused(street(1).when(every::<()>(2, 0), |stage| stage.move_in_rounds(follow, 9))),
        &["cannot hold another"],
    );
}
