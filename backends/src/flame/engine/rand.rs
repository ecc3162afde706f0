//! glibc's `rand()`, so that a seed gives FLAME-I's numbers on any system: each number is the sum
//! of those 3 and 31 places before it.

const LAG: usize = 31;
const SHORT_LAG: usize = 3;
const WARM_UP: usize = 310;

#[derive(Clone)]
pub(super) struct Rand {
    /// A ring of the last numbers.
    recent: [u32; LAG],
    oldest: usize,
}

impl Rand {
    pub fn new(seed: u32) -> Self {
        let mut word = i64::from(seed.max(1) as i32);
        let recent = std::array::from_fn(|index| {
            word = if index == 0 { word } else { (16_807 * word).rem_euclid(i32::MAX.into()) };
            word as u32
        });
        let mut rand = Self { recent, oldest: SHORT_LAG };
        (0..WARM_UP).for_each(|_| _ = rand.draw());
        rand
    }

    pub fn draw(&mut self) -> u32 {
        let oldest = self.oldest;
        let near = if oldest < SHORT_LAG { oldest + LAG - SHORT_LAG } else { oldest - SHORT_LAG };
        self.recent[oldest] = self.recent[oldest].wrapping_add(self.recent[near]);
        self.oldest = if oldest + 1 == LAG { 0 } else { oldest + 1 };
        self.recent[oldest] >> 1
    }

    /// The oldest first.
    pub fn state(&self) -> Vec<u32> {
        [&self.recent[self.oldest..], &self.recent[..self.oldest]].concat()
    }

    pub fn from_state(state: &[u32]) -> Option<Self> {
        Some(Self { recent: state.try_into().ok()?, oldest: 0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_gives_the_numbers_of_glibc_also_after_a_checkpoint() {
        for (seed, expected) in [(0, 1_804_289_383), (1, 1_804_289_383), (42, 71_876_166)] {
            assert_eq!(Rand::new(seed).draw(), expected);
        }
        let mut rand = Rand::new(1);
        assert_eq!([rand.draw(), rand.draw()], [1_804_289_383, 846_930_886]);
        assert_eq!(Rand::from_state(&rand.state()).unwrap().draw(), 1_681_692_777);
    }
}
