use flambeau::{Setup, Values, models};

use crate::{advance, assert_apart, cells, column, figure, standing_at, start};

fn garden(side: u32, bugs: &[[i32; 2]], sizes: &[f64], predators: &[[i32; 2]]) -> Setup {
    let setup = Setup::new().set("width", side).set("height", side).set("mortality", 0);
    setup
        .start_with("bug", standing_at(bugs).with("size", Values::of(sizes)))
        .start_with("predator", standing_at(predators))
}

#[test]
fn the_largest_bug_gets_the_cell_that_all_want() {
    let corners = [[0, 0], [4, 0], [0, 4], [4, 4]];
    let mut contests = 0;
    for seed in 0..40 {
        let mut sizes = [1.0, 2.0, 3.0, 4.0];
        sizes.rotate_left(seed % 4);
        let mut simulation =
            start(models::stupidmodel::model(), garden(5, &corners, &sizes, &[]).seed(seed as u64));
        let production = column::<f64>(simulation.world(), "habitat.production");
        let mut best: Vec<usize> = (0..25).collect();
        best.sort_by(|&a, &b| production[b].total_cmp(&production[a]));
        // A bug that already stands on a good cell keeps it.
        if best[..4].iter().all(|cell| ![0, 4, 20, 24].contains(cell)) {
            assert_eq!(
                cells(advance(&mut simulation, 1), "bug"),
                sizes.map(|size| best[4 - size as usize])
            );
            contests += 1;
        }
    }
    assert!(contests > 10);
}

#[test]
fn a_bug_splits_into_five_nearby_and_those_without_room_die() {
    for (side, young) in [(21, 5..6), (2, 1..4)] {
        let middle = side as i32 / 2;
        let mut simulation =
            start(models::stupidmodel::model(), garden(side, &[[middle; 2]], &[10.0], &[]));
        let world = advance(&mut simulation, 1);
        let sizes = column::<f64>(world, "bug.size");
        assert!(young.contains(&sizes.len()) && sizes.iter().all(|&size| size == 0.0), "{sizes:?}");
        let parent =
            column::<f64>(world, "habitat.food").iter().position(|&food| food == 0.0).unwrap()
                as u32;
        let is_near = |cell: u32| {
            (cell % side).abs_diff(parent % side).max((cell / side).abs_diff(parent / side)) <= 3
        };
        assert!(cells(world, "bug").into_iter().all(|cell| is_near(cell as u32)));
        assert_apart(world, "bug");
    }
}

#[test]
fn a_predator_takes_a_bug_unless_another_is_there_and_then_the_run_ends() {
    let mut one = start(models::stupidmodel::model(), garden(2, &[[0, 0]], &[1.0], &[[1, 1]]));
    let world = advance(&mut one, 50);
    let eaten_at =
        column::<f64>(world, "habitat.food").iter().position(|&food| food == 0.0).unwrap();
    assert_eq!(
        (world.step(), figure(world, "bug"), cells(world, "predator")),
        (1, 0.0, vec![eaten_at])
    );
    let mut two =
        start(models::stupidmodel::model(), garden(1, &[[0, 0]], &[1.0], &[[0, 0], [0, 0]]));
    assert_eq!(figure(advance(&mut two, 50), "bug"), 1.0);
}

#[test]
fn no_cell_ever_holds_two_bugs_and_food_only_changes_hands() {
    let crowded =
        Setup::new().set("agents", 500).set("width", 40).set("height", 30).set("production", 0.4);
    let mut simulation = start(models::stupidmodel::model(), crowded);
    let production = column::<f64>(simulation.world(), "habitat.production");
    for _ in 0..150 {
        let (food, bugs) =
            (column::<f64>(simulation.world(), "habitat.food"), figure(simulation.world(), "bug"));
        let world = advance(&mut simulation, 1);
        assert_apart(world, "bug");
        let left = column::<f64>(world, "habitat.food");
        let grazed = (0..left.len()).filter(|&cell| left[cell] != food[cell] + production[cell]);
        assert_eq!(
            grazed
                .inspect(|&cell| assert_eq!(
                    left[cell],
                    (food[cell] + production[cell] - 1.0).max(0.0)
                ))
                .count() as f64,
            bugs
        );
    }
    assert!(
        column::<u64>(simulation.world(), "bug.id").iter().all(|&id| id >= 500)
            && figure(simulation.world(), "bug") > 100.0
    );
}
