//! Wolves, sheep and grass, each kind in a new random order each step. The figure is the animals.

use crate::{Random, Step, side_for};

#[derive(Clone, Copy)]
struct Animal {
    cell: usize,
    energy: f64,
}

const NONE: u32 = u32::MAX;

fn any_neighbour(cell: usize, side: usize, random: &mut Random) -> usize {
    const WAYS: [(isize, isize); 8] =
        [(-1, -1), (0, -1), (1, -1), (-1, 0), (1, 0), (-1, 1), (0, 1), (1, 1)];
    loop {
        let (dx, dy) = WAYS[random.below(8)];
        let (x, y) = ((cell % side).wrapping_add_signed(dx), (cell / side).wrapping_add_signed(dy));
        if x < side && y < side {
            return y * side + x;
        }
    }
}

/// Moves, feeds, starves and breeds a herd. `meal` gives the energy found in a cell.
fn live(
    herd: &mut Vec<Animal>,
    side: usize,
    rules: [f64; 2],
    random: &mut Random,
    mut meal: impl FnMut(usize) -> f64,
) {
    let ([least, breeding], mut young) = (rules, Vec::new());
    random.shuffle(herd);
    herd.retain_mut(|animal| {
        animal.cell = any_neighbour(animal.cell, side, random);
        animal.energy += meal(animal.cell) - 1.0;
        let lives = animal.energy >= least;
        if lives && random.unit() < breeding {
            animal.energy /= 2.0;
            young.push(*animal);
        }
        lives
    });
    herd.append(&mut young);
}

pub fn model(agents: usize, mut random: Random) -> Step {
    let side = side_for(agents as f64 * 625.0 / 60.0);
    let mut herd = |count: usize, gain: f64| -> Vec<Animal> {
        let mut animal = || Animal {
            cell: random.below(side * side),
            energy: 1.0 + random.unit() * (2.0 * gain - 1.0),
        };
        (0..count).map(|_| animal()).collect()
    };
    let (mut sheep, mut wolves) = (herd(agents, 5.0), herd(agents - agents / 3, 13.0));
    // The steps until a cell's grass is grown.
    let mut grass: Vec<u8> =
        (0..side * side).map(|_| (random.below(2) * (1 + random.below(20))) as u8).collect();
    let mut first_sheep = vec![NONE; side * side];
    Box::new(move || {
        live(&mut sheep, side, [1.0, 0.2], &mut random, |cell| {
            if grass[cell] > 0 {
                return 0.0;
            }
            grass[cell] = 20;
            5.0
        });
        let link =
            |(animal, row): (&Animal, u32)| std::mem::replace(&mut first_sheep[animal.cell], row);
        let next_sheep: Vec<u32> = sheep.iter().zip(0..).map(link).collect();
        live(&mut wolves, side, [0.0, 0.1], &mut random, |cell| {
            let prey = first_sheep[cell];
            if prey == NONE {
                return 0.0;
            }
            (first_sheep[cell], sheep[prey as usize].energy) = (next_sheep[prey as usize], -1.0);
            13.0
        });
        sheep.iter().for_each(|animal| first_sheep[animal.cell] = NONE);
        sheep.retain(|animal| animal.energy >= 0.0);
        grass.iter_mut().for_each(|steps| *steps = steps.saturating_sub(1));
        std::hint::black_box(grass.iter().filter(|&&steps| steps == 0).count());
        (sheep.len() + wolves.len()) as f64
    })
}
