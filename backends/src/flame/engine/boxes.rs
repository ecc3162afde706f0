//! Finds the messages in a box, in FLAME-I's order: that of the leaves of its k-d tree.

use std::cmp::Ordering;

/// So few are looked at one by one.
const BUCKET: usize = 12;

#[derive(Clone, Copy)]
struct Point {
    place: [f64; 3],
    message: u32,
}

pub(super) struct Tree {
    dimensions: usize,
    leaves: Vec<Point>,
    /// For the first leaf of each right half, the last coordinate of the left.
    splits: Vec<f64>,
}

impl Tree {
    pub fn new(dimensions: usize, places: impl Iterator<Item = [f64; 3]>) -> Self {
        // Adding 0 makes -0 sort as 0.
        let point =
            |(place, message): ([f64; 3], _)| Point { place: place.map(|x| x + 0.0), message };
        let mut leaves: Vec<Point> = places.zip(0..).map(point).collect();
        let mut splits = vec![0.0; leaves.len()];
        divide(&mut leaves, &mut splits, dimensions, 0);
        Self { dimensions, leaves, splits }
    }

    pub fn search(&self, bounds: &[[f64; 3]; 2], found: &mut Vec<u32>) {
        found.clear();
        self.descend(0, self.leaves.len(), 0, bounds, found);
    }

    fn descend(
        &self,
        mut first: usize,
        mut count: usize,
        mut axis: usize,
        bounds: &[[f64; 3]; 2],
        found: &mut Vec<u32>,
    ) {
        let [low, high] = bounds;
        while count > BUCKET {
            let (left, next) =
                (count.div_ceil(2), if axis + 1 == self.dimensions { 0 } else { axis + 1 });
            let split = self.splits[first + left];
            // A NaN leads to both sides.
            match (low[axis] > split, high[axis] < split) {
                (false, true) => count = left,
                (skips_left, _) => {
                    if !skips_left {
                        self.descend(first, left, next, bounds, found);
                    }
                    (first, count) = (first + left, count - left);
                }
            }
            axis = next;
        }
        for Point { place, message } in &self.leaves[first..first + count] {
            let within = |axis: usize| (low[axis] <= place[axis]) & (place[axis] <= high[axis]);
            if within(0) & within(1) & within(2) {
                found.push(*message);
            }
        }
    }
}

/// FLAME-I sorts stably at each level, so ties are in the order of the levels above.
fn divide(points: &mut [Point], splits: &mut [f64], dimensions: usize, depth: usize) {
    if points.len() < 2 {
        return;
    }
    let (axis, left) = (depth % dimensions, points.len().div_ceil(2));
    let tie = |a: &Point, b: &Point| {
        let above = (1..dimensions.min(depth + 1)).map(|up| (depth - up) % dimensions);
        let mut orders = above.map(|axis| a.place[axis].total_cmp(&b.place[axis]));
        orders.find(|order| order.is_ne()).unwrap_or(a.message.cmp(&b.message))
    };
    let compare = |a: &Point, b: &Point| -> Ordering {
        a.place[axis].total_cmp(&b.place[axis]).then_with(|| tie(a, b))
    };
    splits[left] = points.select_nth_unstable_by(left - 1, compare).1.place[axis];
    let (points, splits) = (points.split_at_mut(left), splits.split_at_mut(left));
    divide(points.0, splits.0, dimensions, depth + 1);
    divide(points.1, splits.1, dimensions, depth + 1);
}

#[cfg(test)]
mod tests {
    use flambeau_runtime::Random;

    use super::*;

    fn by_stable_sorts(points: &mut [(u32, [f64; 3])], dimensions: usize, depth: usize) {
        if points.len() > 1 {
            points.sort_by(|a, b| a.1[depth % dimensions].total_cmp(&b.1[depth % dimensions]));
            let (left, right) = points.split_at_mut(points.len().div_ceil(2));
            [left, right].into_iter().for_each(|half| by_stable_sorts(half, dimensions, depth + 1));
        }
    }

    #[test]
    fn a_search_gives_the_order_of_repeated_stable_sorts_with_many_ties() {
        let mut random = Random::new(1, "boxes");
        for (dimensions, count) in [(2, 0), (2, 1), (2, 13), (2, 500), (3, 37), (3, 700)] {
            let mut place =
                || [0, 1, 2].map(|axis| (random.bits() % 7 * u64::from(axis < dimensions)) as f64);
            let mut points: Vec<_> = (0..count).map(|message| (message, place())).collect();
            let tree = Tree::new(dimensions, points.iter().map(|point| point.1));
            by_stable_sorts(&mut points, dimensions, 0);
            for centre in (0..50).map(|_| place()) {
                let (bounds, mut found) =
                    ([-1.0, 1.0].map(|side| centre.map(|x| x + side)), Vec::new());
                tree.search(&bounds, &mut found);
                let is_near =
                    |place: [f64; 3]| (0..3).all(|axis| (place[axis] - centre[axis]).abs() <= 1.0);
                let expected = points.iter().filter(|point| is_near(point.1)).map(|point| point.0);
                assert_eq!(found, expected.collect::<Vec<_>>());
            }
        }
    }
}
