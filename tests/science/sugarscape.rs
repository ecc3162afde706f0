use flambeau::{Setup, World, models};

use crate::{Dice, advance, assert_apart, cells, column, figure, start};

const SIDE: usize = 50;

fn gini(wealth: &[i32]) -> f64 {
    let differences: i64 =
        wealth.iter().flat_map(|a| wealth.iter().map(move |b| i64::from((a - b).abs()))).sum();
    differences as f64 / (2.0 * wealth.len() as f64 * f64::from(wealth.iter().sum::<i32>()))
}

fn in_sight(cell: usize, vision: usize) -> impl Iterator<Item = (usize, usize)> {
    let (x, y) = (cell % SIDE, cell / SIDE);
    let ways = move |far| {
        [(far, 0), (SIDE - far, 0), (0, far), (0, SIDE - far)]
            .map(|(dx, dy)| (far, (y + dy) % SIDE * SIDE + (x + dx) % SIDE))
    };
    [(0, cell)].into_iter().chain((1..=vision).flat_map(ways))
}

struct Ant {
    cell: usize,
    sugar: i32,
    metabolism: i32,
    vision: usize,
    years_left: usize,
}

/// Epstein and Axtell's own way: one ant after another, in random order.
fn serial_wealth(capacity: &[u8], seed: u64, steps: usize) -> Vec<i32> {
    let (mut dice, mut crop, mut taken) =
        (Dice(seed), capacity.to_vec(), vec![false; capacity.len()]);
    let new_ant = |dice: &mut Dice, taken: &mut [bool]| {
        let cell =
            std::iter::repeat_with(|| dice.below(SIDE * SIDE)).find(|&cell| !taken[cell]).unwrap();
        taken[cell] = true;
        Ant {
            cell,
            sugar: 5 + dice.below(21) as i32,
            metabolism: 1 + dice.below(4) as i32,
            vision: 1 + dice.below(6),
            years_left: 60 + dice.below(41),
        }
    };
    let mut ants: Vec<Ant> = (0..400).map(|_| new_ant(&mut dice, &mut taken)).collect();
    for _ in 0..steps {
        crop.iter_mut().zip(capacity).for_each(|(crop, &most)| *crop = most.min(*crop + 1));
        ants = dice.shuffled(ants);
        for ant in &mut ants {
            taken[ant.cell] = false;
            let free =
                dice.shuffled(in_sight(ant.cell, ant.vision).filter(|&(_, cell)| !taken[cell]));
            ant.cell = free
                .into_iter()
                .max_by_key(|&(far, cell)| (crop[cell], usize::MAX - far))
                .unwrap()
                .1;
            ant.sugar += i32::from(std::mem::take(&mut crop[ant.cell])) - ant.metabolism;
            ant.years_left -= 1;
            taken[ant.cell] = ant.sugar > 0 && ant.years_left > 0;
            if !taken[ant.cell] {
                *ant = new_ant(&mut dice, &mut taken);
            }
        }
    }
    ants.into_iter().map(|ant| ant.sugar).collect()
}

#[test]
fn wealth_is_skewed_and_as_unequal_as_in_a_serial_sugarscape() {
    const SEEDS: u64 = 12;
    let (mut ginis, mut means) = ([0.0; 2], [0.0; 2]);
    for seed in 0..SEEDS {
        let mut simulation = start(models::sugarscape::model(), Setup::new().seed(seed));
        let world = advance(&mut simulation, 250);
        let mut wealth = column::<i32>(world, "ant.sugar");
        wealth.sort_unstable();
        assert!(figure(world, "ant_sugar_mean") > 1.2 * f64::from(wealth[200]));
        assert!((figure(world, "gini") - gini(&wealth)).abs() < 1e-12);
        for (kind, wealth) in
            [wealth, serial_wealth(&column(world, "land.capacity"), seed, 250)].iter().enumerate()
        {
            ginis[kind] += gini(wealth) / SEEDS as f64;
            means[kind] += f64::from(wealth.iter().sum::<i32>()) / 400.0 / SEEDS as f64;
        }
    }
    assert!(
        (ginis[0] - ginis[1]).abs() < 0.02 && (means[0] / means[1] - 1.0).abs() < 0.1,
        "{ginis:?} {means:?}"
    );
}

fn grown(world: &World, field: &str) -> Vec<u8> {
    let [crop, capacity] =
        ["crop", "capacity"].map(|name| world.column::<u8>(field, name).unwrap());
    crop.into_iter().zip(capacity).map(|(crop, most)| most.min(crop + 1)).collect()
}

#[test]
fn no_cell_ever_holds_two_ants_and_all_sugar_is_accounted_for() {
    for (replace, agents) in [(true, 2000), (false, 400)] {
        let mut simulation = start(
            models::sugarscape::model(),
            Setup::new()
                .set("agents", agents)
                .set("width", SIDE)
                .set("height", SIDE)
                .set("replace", replace),
        );
        for _ in 0..99 {
            let world = simulation.world();
            let (crop, ids, from) =
                (grown(world, "land"), column::<u64>(world, "ant.id"), cells(world, "ant"));
            let ([sugar, metabolism], vision) = (
                ["ant.sugar", "ant.metabolism"].map(|name| column::<i32>(world, name)),
                column::<u32>(world, "ant.vision"),
            );
            let world = advance(&mut simulation, 1);
            assert_apart(world, "ant");
            let (left, mut survivors) = (column::<u8>(world, "land.crop"), 0);
            for ((id, to), wealth) in column::<u64>(world, "ant.id")
                .into_iter()
                .zip(cells(world, "ant"))
                .zip(column::<i32>(world, "ant.sugar"))
            {
                let Ok(ant) = ids.binary_search(&id) else { continue };
                assert!(
                    in_sight(from[ant], vision[ant] as usize).any(|(_, cell)| cell == to)
                        && crop[to] >= crop[from[ant]]
                );
                assert_eq!(
                    (wealth, left[to]),
                    (sugar[ant] + i32::from(crop[to]) - metabolism[ant], 0)
                );
                survivors += usize::from(crop[to] > 0);
            }
            // What else is gone, the ants ate that then died.
            let eaten = (0..crop.len())
                .filter(|&cell| left[cell] != crop[cell])
                .inspect(|&cell| assert_eq!(left[cell], 0))
                .count();
            assert!((survivors..=ids.len()).contains(&eaten));
        }
        assert_eq!(figure(simulation.world(), "ant") == f64::from(agents), replace);
    }
}

#[test]
fn bidding_cells_lose_no_ant_and_no_sugar_in_a_few_rounds() {
    let mut simulation = start(models::sugarscape_bids::model(), Setup::new());
    let ants = |world: &World| {
        column::<u32>(world, "cell.sugar").into_iter().zip(column::<u8>(world, "cell.metabolism"))
    };
    assert!(
        (1900..2200).contains(&ants(simulation.world()).filter(|(sugar, _)| *sugar > 0).count())
    );
    for _ in 0..40 {
        let world = simulation.world();
        let fed = ants(world).zip(grown(world, "cell")).map(|((sugar, needs), crop)| {
            (
                if sugar > 0 { (sugar + u32::from(crop)).saturating_sub(needs.into()) } else { 0 },
                needs,
            )
        });
        let mut before: Vec<(u32, u8)> = fed.collect();
        let world = advance(&mut simulation, 1);
        let mut after: Vec<(u32, u8)> = ants(world).collect();
        let stayed = before
            .iter()
            .zip(&after)
            .filter(|(before, after)| before.0 > 0 && before == after)
            .count();
        for ants in [&mut before, &mut after] {
            ants.retain(|(sugar, _)| *sugar > 0);
            ants.sort_unstable();
        }
        assert_eq!(before, after);
        assert!(
            stayed * 20 < after.len() && (2.0..9.0).contains(&figure(world, "resolved_rounds"))
        );
    }
}
