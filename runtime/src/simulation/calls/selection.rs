//! Which rows of a chunk a function runs on.

use std::array::from_fn;
use std::ops::Range;

use crate::storage::Scratch;

/// Where runs are shorter than this on average, they are not joined.
const SHORTEST_RUN: u32 = 5;

/// Runs of rows, counted from the first of their chunk.
pub(crate) type Runs = Scratch<Range<usize>>;

pub(crate) fn rows_of(runs: &[Range<usize>]) -> impl Iterator<Item = usize> {
    runs.iter().cloned().flatten()
}

/// Whether to look at all `rows` takes less time than to look at each of `runs`.
pub(crate) fn is_dense(runs: &[Range<usize>], rows: usize) -> bool {
    runs.len() * 16 > rows || runs.first().is_some_and(|run| run.len() * 16 > rows)
}

fn append(runs: &mut Runs, rows: Range<usize>) {
    match runs.last_mut() {
        Some(run) if run.end == rows.start => run.end = rows.end,
        _ => runs.push(rows),
    }
}

/// The rows among `runs` whose flag is `wanted`.
pub(crate) fn runs_flagged(runs: &[Range<usize>], flags: &[bool], wanted: bool) -> Runs {
    let mut kept = Runs::empty();
    for run in runs {
        for (first, block) in run.clone().step_by(64).zip(flags[run.clone()].chunks(64)) {
            let mut bits = if wanted {
                bits_of(block)
            } else {
                !bits_of(block) & u64::MAX >> (64 - block.len())
            };
            // The ends of short runs cannot be foreseen, so each of their rows is a run of its own.
            if bits != 0 && bits.count_ones() < SHORTEST_RUN * (bits & !(bits << 1)).count_ones() {
                kept.extend((0..bits.count_ones()).map(|_| {
                    let row = first + bits.trailing_zeros() as usize;
                    bits &= bits - 1;
                    row..row + 1
                }));
            }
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
    kept
}

/// One bit for each of up to 64 flags.
#[inline(always)]
fn bits_of(flags: &[bool]) -> u64 {
    let Ok(flags) = <&[bool; 64]>::try_from(flags) else {
        return flags.iter().rev().fold(0, |bits, &flag| bits << 1 | u64::from(flag));
    };
    let words: [u64; 8] =
        from_fn(|word| u64::from_le_bytes(from_fn(|byte| flags[8 * word + byte].into())));
    if words.iter().fold(0, |any, word| any | word) == 0 {
        return 0;
    }
    // The product has the lowest bits of all bytes in its highest byte.
    u64::from_le_bytes(words.map(|word| (word.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn flags_select_what_a_test_of_each_row_would(lengths in prop::collection::vec(prop_oneof![0..4_usize, 0..90_usize], 1..40), wanted: bool) {
            let flags: Vec<bool> = lengths.iter().enumerate().flat_map(|(run, &length)| vec![run % 2 == 0; length]).collect();
            let runs = [0..flags.len() / 3, flags.len() / 2..flags.len()];
            prop_assert!(rows_of(&runs_flagged(&runs, &flags, wanted)).eq(rows_of(&runs).filter(|&row| flags[row] == wanted)));
        }
    }
}
