//! Which rows of a file a rank keeps.

use flambeau_runtime::{Population, Team};

/// One rank among all.
#[derive(Clone, Copy)]
pub(super) struct Share {
    pub rank: usize,
    pub ranks: usize,
}

impl Share {
    pub fn new(team: Option<&Team>) -> Self {
        Self { rank: team.map_or(0, Team::rank), ranks: team.map_or(1, Team::ranks) }
    }

    /// For a file whose length is not known: the ranks take turns, by blocks.
    pub fn keeps(self, row: usize) -> bool {
        row / 256 % self.ranks == self.rank
    }

    /// For one whose length is: the first row, and their number.
    pub fn of(self, rows: usize) -> (usize, usize) {
        let [start, end] = [self.rank, self.rank + 1]
            .map(|rank| (rows as u128 * rank as u128 / self.ranks as u128) as usize);
        (start, end - start)
    }

    /// Tells `population` that it is the rows `kept` of `whole`.
    pub fn mark(
        self,
        population: Population,
        whole: usize,
        kept: impl Iterator<Item = usize>,
    ) -> Population {
        if self.ranks == 1 {
            population
        } else {
            population.part_of(whole, kept.map(|row| row as u64).collect())
        }
    }
}
