//! StupidModel 16, with the bugs sorted by size each step. The figure is the number of bugs.

use crate::{Random, Step};

#[derive(Clone, Copy)]
struct Bug {
    cell: usize,
    size: f64,
}

/// The cells of the bounded grid within `reach` of one.
fn block(cell: usize, reach: usize, [width, height]: [usize; 2]) -> impl Iterator<Item = usize> {
    let span = move |at: usize, side: usize| at.saturating_sub(reach)..(at + reach + 1).min(side);
    span(cell / width, height)
        .flat_map(move |y| span(cell % width, width).map(move |x| y * width + x))
}

pub fn model(agents: usize, mut random: Random) -> Step {
    let sides = [25.1, 11.3].map(|factor| (factor * (agents as f64).sqrt()).round() as usize);
    let cells = sides[0] * sides[1];
    let production: Vec<f64> = (0..cells).map(|_| 0.01 * random.unit()).collect();
    let (mut food, mut has_bug, mut hunters) =
        (vec![0.0f64; cells], vec![false; cells], vec![0u8; cells]);
    let mut bugs = Vec::new();
    for _ in 0..agents {
        let cell = random.free_cell(&has_bug);
        has_bug[cell] = true;
        bugs.push(Bug { cell, size: 0.05 + 0.1 * random.unit() });
    }
    let mut predators: Vec<usize> =
        (0..cells * 200 / 28_363).map(|_| random.below(cells)).collect();
    predators.iter().for_each(|&cell| hunters[cell] += 1);
    Box::new(move || {
        food.iter_mut().zip(&production).for_each(|(food, more)| *food += more);
        bugs.sort_unstable_by(|a, b| b.size.total_cmp(&a.size));
        for bug in &mut bugs {
            has_bug[bug.cell] = false;
            let richer = |best: usize, cell: usize| {
                if food[cell] > food[best] && !has_bug[cell] { cell } else { best }
            };
            bug.cell = block(bug.cell, 4, sides).fold(bug.cell, richer);
            has_bug[bug.cell] = true;
        }
        let mut young = Vec::new();
        bugs.retain_mut(|bug| {
            let eaten = food[bug.cell].min(1.0);
            (food[bug.cell], bug.size) = (food[bug.cell] - eaten, bug.size + eaten);
            for _ in 0..if bug.size >= 10.0 { 5 } else { 0 } {
                let near: Vec<usize> = block(bug.cell, 3, sides).collect();
                if let Some(cell) =
                    (0..5).map(|_| near[random.below(near.len())]).find(|&cell| !has_bug[cell])
                {
                    has_bug[cell] = true;
                    young.push(Bug { cell, size: 0.0 });
                }
            }
            has_bug[bug.cell] = bug.size < 10.0 && random.unit() >= 0.05;
            has_bug[bug.cell]
        });
        bugs.append(&mut young);
        for home in &mut predators {
            let (mut near, mut count) = ([0; 9], 0);
            block(*home, 1, sides).for_each(|cell| (near[count], count) = (cell, count + 1));
            random.shuffle(&mut near[..count]);
            let goal = near[..count].iter().copied().find(|&cell| has_bug[cell]).unwrap_or(near[0]);
            hunters[*home] -= 1;
            if !has_bug[goal] || hunters[goal] == 0 {
                (*home, has_bug[goal]) = (goal, false);
            }
            hunters[*home] += 1;
        }
        bugs.retain(|bug| has_bug[bug.cell]);
        bugs.len() as f64
    })
}
