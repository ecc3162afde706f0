//! Which rows of a chunk a function runs on.

use std::ops::Range;

use crate::storage::Scratch;

/// Runs of rows, counted from the first of their chunk.
pub(super) type Runs = Scratch<Range<usize>>;

pub(super) fn rows_of(runs: &[Range<usize>]) -> impl Iterator<Item = usize> {
    runs.iter().cloned().flatten()
}

fn append(runs: &mut Runs, rows: Range<usize>) {
    match runs.last_mut() {
        Some(run) if run.end == rows.start => run.end = rows.end,
        _ => runs.push(rows),
    }
}

pub(super) fn runs_where(rows: impl Iterator<Item = usize>, holds: impl Fn(usize) -> bool) -> Runs {
    let mut runs = Runs::empty();
    rows.filter(|&row| holds(row)).for_each(|row| append(&mut runs, row..row + 1));
    runs
}

/// The rows among `runs` whose flag is `wanted`. Blocks of equal flags take one test.
pub(super) fn runs_flagged(runs: &[Range<usize>], flags: &[bool], wanted: bool) -> Runs {
    const BLOCK: usize = 64;
    let mut kept = Runs::empty();
    for run in runs {
        for (first, block) in run.clone().step_by(BLOCK).zip(flags[run.clone()].chunks(BLOCK)) {
            match usize::from(block.iter().map(|&flag| u8::from(flag == wanted)).sum::<u8>()) {
                0 => {}
                all if all == block.len() => append(&mut kept, first..first + all),
                _ => {
                    let mut bits = block
                        .iter()
                        .rev()
                        .fold(0, |bits: u64, &flag| bits << 1 | u64::from(flag == wanted));
                    while bits != 0 {
                        let start = bits.trailing_zeros() as usize;
                        append(
                            &mut kept,
                            first + start..first + start + (bits >> start).trailing_ones() as usize,
                        );
                        // Clears the lowest run of ones.
                        bits &= bits.wrapping_add(1 << start);
                    }
                }
            }
        }
    }
    kept
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn flags_select_what_a_test_of_each_row_would(lengths in prop::collection::vec(0..90_usize, 1..12), wanted: bool) {
            let flags: Vec<bool> = lengths.iter().enumerate().flat_map(|(run, &length)| vec![run % 2 == 0; length]).collect();
            let runs = [0..flags.len() / 3, flags.len() / 2..flags.len()];
            prop_assert_eq!(&*runs_flagged(&runs, &flags, wanted), &*runs_where(rows_of(&runs), |row| flags[row] == wanted));
        }
    }
}
