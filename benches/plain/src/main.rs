//! Usage: plain MODEL AGENTS STEPS. Prints milliseconds per step, and a figure that shows the work done.
//!
//! Sizes and rules are the bundled models' defaults. Agents act one after another, so conflicts
//! never arise, and the random generator is a cheap one.

mod cells;
mod grazers;
mod schelling;
mod stupidmodel;
mod sugarscape;
mod wealth;

use std::time::Instant;

/// SplitMix64.
pub struct Random(u64);

impl Random {
    fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    fn between(&mut self, low: i32, high: i32) -> i32 {
        low + self.below((high - low + 1) as usize) as i32
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).rev().for_each(|i| items.swap(i, self.below(i + 1)));
    }

    fn free_cell(&mut self, taken: &[bool]) -> usize {
        std::iter::repeat_with(|| self.below(taken.len())).find(|&cell| !taken[cell]).unwrap()
    }
}

/// Takes one step, and returns the figure.
type Step = Box<dyn FnMut() -> f64>;

fn side_for(cells: f64) -> usize {
    cells.sqrt().ceil() as usize
}

fn main() {
    let args: Vec<String> = std::env::args().collect();
    assert!(args.len() == 4, "usage: plain MODEL AGENTS STEPS");
    let [agents, steps]: [usize; 2] = [2, 3].map(|i| args[i].parse().expect("a whole number"));
    let model = match args[1].as_str() {
        "fire" => cells::fire,
        "life" => cells::life,
        "schelling" => schelling::model,
        "stupidmodel" => stupidmodel::model,
        "sugarscape" => sugarscape::model,
        "wealth" => wealth::model,
        "wolf-sheep" => grazers::model,
        other => panic!("no model {other}"),
    };
    let mut step = model(agents, Random(1));
    let start = Instant::now();
    let figure = (0..steps).fold(0.0, |_, _| step());
    println!("{:.5} {figure}", start.elapsed().as_secs_f64() * 1e3 / steps as f64);
}
