use std::collections::HashMap;

use flambeau::{Setup, Values, models};

use crate::{advance, cells, column, figure, standing_at, start};

#[test]
fn in_one_cell_each_wolf_takes_one_sheep_while_there_are_any() {
    for (sheep, wolves) in [(5, 2), (2, 5), (0, 1), (3, 0)] {
        let animals =
            |count| standing_at(&vec![[0, 0]; count]).with("energy", Values::of(&vec![9.0; count]));
        let setup = Setup::new().set("side", 1).set("sheep_breeding", 0).set("wolf_breeding", 0);
        let mut simulation = start(
            models::wolf_sheep::model(),
            setup.start_with("sheep", animals(sheep)).start_with("wolf", animals(wolves)),
        );
        let (world, eaten) = (advance(&mut simulation, 1), sheep.min(wolves));
        let mut energies = column::<f64>(world, "wolf.energy");
        energies.sort_by(f64::total_cmp);
        assert_eq!(
            (figure(world, "sheep"), energies),
            ((sheep - eaten) as f64, [vec![8.0; wolves - eaten], vec![21.0; eaten]].concat())
        );
    }
}

#[test]
fn a_tuft_feeds_one_sheep_and_grows_back_in_its_time() {
    let setup = Setup::new().set("agents", 400).set("wolves", 0).set("side", 20).set("regrowth", 4);
    let mut simulation = start(models::wolf_sheep::model(), setup);
    let mut eaten_in = HashMap::new();
    for step in 0..60 {
        let world = simulation.world();
        let (grown, energies, first_lamb) = (
            column::<bool>(world, "grass.grown"),
            column::<f64>(world, "sheep.energy"),
            column::<u64>(world, "sheep.id").pop().unwrap() + 1,
        );
        let ids = column::<u64>(world, "sheep.id");
        let world = advance(&mut simulation, 1);
        let (now_grown, alive) =
            (column::<bool>(world, "grass.grown"), column::<u64>(world, "sheep.id"));
        let eaten: Vec<usize> = (0..400).filter(|&cell| grown[cell] && !now_grown[cell]).collect();
        // Breeding splits energy, so only grass and walking change the survivors' total.
        let kept = alive
            .iter()
            .filter(|&&id| id < first_lamb)
            .map(|id| energies[ids.binary_search(id).unwrap()] - 1.0);
        let total: f64 = column::<f64>(world, "sheep.energy").iter().sum();
        assert!((total - kept.sum::<f64>() - 5.0 * eaten.len() as f64).abs() < 1e-6);
        assert!(cells(world, "sheep").into_iter().all(|cell| !(grown[cell] && now_grown[cell])));
        eaten_in.extend(eaten.into_iter().map(|cell| (cell, step)));
        assert!(eaten_in.iter().all(|(&cell, &when)| now_grown[cell] == (step >= when + 3)));
    }
}

#[test]
fn wolves_and_sheep_live_together_and_the_wolves_lag() {
    let large =
        Setup::new().set("agents", 1000).set("wolves", 500).set("side", 100).set("regrowth", 10);
    let mut simulation = start(
        models::wolf_sheep::model(),
        large.set("sheep_breeding", 0.4).set("wolf_breeding", 0.2),
    );
    let counts: Vec<[f64; 2]> = (0..100)
        .map(|_| {
            let world = advance(&mut simulation, 1);
            ["sheep", "wolf"].map(|name| figure(world, name))
        })
        .collect();
    let peak = |kind: usize| (0..40).max_by_key(|&step| counts[step][kind] as u64).unwrap();
    assert!(counts[99].iter().all(|&count| count > 100.0) && peak(0) < peak(1), "{counts:?}");
}
