//! Prefix sums.

use crate::device::heap::Block;
use crate::device::queue::{Fault, Queue};
use crate::device::shader::{Val, assign, count_up, load, store, variable};

/// The words that one thread adds up.
const RUN: u32 = 64;

impl Queue {
    /// Replaces each word by the sum of those before it, or by the greatest word.
    pub fn scan(&mut self, counts: &Block) -> Result<(), Fault> {
        let runs = counts.words.div_ceil(RUN);
        let totals = self.allocate(runs.into())?;
        let arguments = [counts.address, counts.words, totals.address];
        self.routine(runs, 0, arguments, |run, [address, words, totals]| {
            let sum = variable(Val::of(0_u32));
            count_up(run * RUN, run * RUN + (words - run * RUN).min(RUN), |word| {
                let count = load(address + word);
                store(address + word, sum);
                assign(sum, sum.saturating_add(count));
            });
            store(totals + run, sum);
        });
        if runs > 1 {
            self.scan(&totals)?;
            self.routine(counts.words, 0, arguments, |word, [address, _, totals]| {
                store(
                    address + word,
                    load::<Val<u32>>(address + word).saturating_add(load(totals + word / RUN)),
                );
            });
        }
        Ok(())
    }
}
