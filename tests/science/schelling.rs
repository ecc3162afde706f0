use std::collections::HashMap;

use flambeau::{Setup, World, models};

use crate::{advance, assert_apart, cells, column, start};

/// For each household, its neighbours of its own group, and all its neighbours.
fn neighbours(world: &World, radius: i32) -> Vec<[usize; 2]> {
    let ([xs, ys], groups) = (
        ["household.x", "household.y"].map(|name| column::<i32>(world, name)),
        column::<u8>(world, "household.group"),
    );
    let town: HashMap<_, _> = (0..xs.len()).map(|id| ((xs[id], ys[id]), groups[id])).collect();
    let around = |id: usize| {
        let ways = (-radius..=radius)
            .flat_map(|dx| (-radius..=radius).map(move |dy| (dx, dy)))
            .filter(|way| *way != (0, 0));
        let seen: Vec<u8> =
            ways.filter_map(|(dx, dy)| town.get(&(xs[id] + dx, ys[id] + dy)).copied()).collect();
        [seen.iter().filter(|&&group| group == groups[id]).count(), seen.len()]
    };
    (0..xs.len()).map(around).collect()
}

#[test]
fn exactly_the_unhappy_move_and_the_groups_part() {
    let large = Setup::new().set("agents", 8000).set("side", 100).set("radius", 2).set("wanted", 8);
    for (setup, radius, wanted) in [(Setup::new(), 1, 3), (large, 2, 8)] {
        let mut simulation = start(models::schelling::model(), setup);
        let mut alike = Vec::new();
        for _ in 0..20 {
            let (seen, homes) =
                (neighbours(simulation.world(), radius), cells(simulation.world(), "household"));
            let [own, all] =
                [0, 1].map(|kind| seen.iter().map(|counts| counts[kind]).sum::<usize>());
            alike.push(own as f64 / all as f64);
            let world = advance(&mut simulation, 1);
            assert_apart(world, "household");
            for ((id, home), happy) in cells(world, "household")
                .into_iter()
                .enumerate()
                .zip(column::<bool>(world, "household.happy"))
            {
                assert_eq!(
                    (happy, home == homes[id]),
                    (seen[id][0] >= wanted, seen[id][0] >= wanted)
                );
            }
        }
        assert!((0.47..0.53).contains(&alike[0]) && alike[19] > 0.7, "{alike:?}");
    }
}
