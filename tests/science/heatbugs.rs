use flambeau::{Setup, models};

use crate::{advance, cells, column, figure, start};

const SIDE: usize = 40;

fn block(cell: usize) -> impl Iterator<Item = usize> + Clone {
    (0..9).map(move |n| {
        (cell / SIDE + SIDE + n / 3 - 1) % SIDE * SIDE + (cell + SIDE + n % 3 - 1) % SIDE
    })
}

#[test]
fn heat_follows_the_formula_and_bugs_follow_the_heat() {
    let mut simulation =
        start(models::heatbugs::model(), Setup::new().set("agents", 60).set("side", SIDE));
    let [ideals, outputs] =
        ["bug.ideal", "bug.output"].map(|name| column::<f64>(simulation.world(), name));
    let (mut off_course, mut capped) = (0, 0);
    for _ in 0..200 {
        let (old, from) =
            (column::<f64>(simulation.world(), "heat.heat"), cells(simulation.world(), "bug"));
        let world = advance(&mut simulation, 1);
        let mut warmed = old.clone();
        for (bug, to) in cells(world, "bug").into_iter().enumerate() {
            let sign = (ideals[bug] - old[from[bug]]).signum();
            let best = block(from[bug])
                .filter(|&cell| cell != from[bug])
                .map(|cell| sign * old[cell])
                .fold(f64::MIN, f64::max);
            assert!(block(from[bug]).any(|cell| cell == to));
            off_course += usize::from(to == from[bug] || sign * old[to] != best);
            capped += usize::from(warmed[to] + outputs[bug] > 32_000.0);
            warmed[to] = (warmed[to] + outputs[bug]).min(32_000.0);
        }
        for (cell, heat) in column::<f64>(world, "heat.heat").into_iter().enumerate() {
            assert!(
                (heat - 0.993 * block(cell).map(|cell| warmed[cell]).sum::<f64>() / 9.0).abs()
                    < 1e-9
            );
        }
    }
    // A tenth of 12,000 moves are random, and 8 in 9 of those miss the best cell.
    assert!((950..1170).contains(&off_course) && capped > 0, "{off_course} {capped}");
    assert!(figure(simulation.world(), "unhappiness_mean") < 8000.0);
}
