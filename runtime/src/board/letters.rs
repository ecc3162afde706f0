//! A board's messages, from posting to their canonical order.
//!
//! That order is by cell, then the sender's id, then its agent type, then the order of posting.
//! It depends on no row, chunk or thread.

use std::any::Any;

use super::buckets::Sorted;
use super::{Binned, Buckets, Grid};
use crate::Message;
use crate::panics::fail;
use crate::simd::LANES;
use crate::storage::SharedVec;

/// Bins up to this size are sorted by insertion.
const SMALL_BIN: u32 = 24;

/// An agent, among those of all types.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Sender {
    pub id: u64,
    pub agent: u32,
}

/// A message in its envelope.
#[derive(Clone, Copy)]
pub struct Letter<M> {
    pub(crate) message: M,
    // Not a `Sender`, whose padding the bin fills.
    id: u64,
    agent: u32,
    bin: u32,
}

impl<M> Letter<M> {
    #[inline(always)]
    pub(crate) fn new(message: M, sender: Sender) -> Self {
        Self { message, id: sender.id, agent: sender.agent, bin: 0 }
    }

    #[inline(always)]
    pub(crate) fn sender(&self) -> Sender {
        Sender { id: self.id, agent: self.agent }
    }

    /// Bin, id and agent type, as one number that compares without branches.
    #[inline(always)]
    fn rank(&self) -> u128 {
        u128::from(self.bin) << 96 | u128::from(self.id) << 32 | u128::from(self.agent)
    }
}

impl<M: Copy> Binned for Letter<M> {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

pub(crate) struct Board<M> {
    pub grid: Grid,
    staged: Buckets<Letter<M>>,
    pub(super) letters: SharedVec<Letter<M>>,
    /// For each bin, its first letter; and then their number.
    pub(super) starts: SharedVec<u32>,
    /// The letters' positions, rounded, for the sieve.
    pub(super) axes: [SharedVec<f32>; 3],
}

/// What the framework does to a board without knowing its messages.
pub(crate) trait AnyBoard: Any + Send + Sync {
    fn buckets(&self) -> usize;
    /// Drops the messages of the last step, and makes room for the staged ones.
    fn lay_out(&self);
    /// Moves one bucket of staged messages to where readers find them.
    fn index(&self, bucket: usize);
}

impl<M: Message> Board<M> {
    pub fn new(grid: Grid) -> Self {
        let staged = Buckets::new(grid.bins);
        Self {
            grid,
            staged,
            letters: SharedVec::new(),
            starts: SharedVec::new(),
            axes: Default::default(),
        }
    }

    /// Puts the letters in their bins. Returns the first whose position is not finite.
    #[inline(always)]
    pub fn stage<'l>(&self, letters: &'l mut [Letter<M>]) -> Result<(), &'l Letter<M>> {
        if self.grid.dimensions > 0 {
            let (grid, mut finite) = (self.grid.clone(), true);
            let is_finite =
                |letter: &Letter<M>| letter.message.position().iter().all(|part| part.is_finite());
            for letter in letters.iter_mut() {
                let position = letter.message.position();
                finite &= is_finite(letter);
                letter.bin = if M::DIMENSIONS == 2 {
                    grid.bin::<2>(position)
                } else {
                    grid.bin::<3>(position)
                };
            }
            if !finite {
                return letters.iter().find(|letter| !is_finite(letter)).map_or(Ok(()), Err);
            }
        }
        self.staged.stage(letters);
        Ok(())
    }
}

impl<M: Message> AnyBoard for Board<M> {
    fn buckets(&self) -> usize {
        self.staged.len()
    }

    fn lay_out(&self) {
        let count = self.staged.lay_out();
        let Ok(end) = u32::try_from(count) else {
            fail(format!("{count} messages were posted, but a board holds at most {}", u32::MAX))
        };
        self.letters
            .reshape(|letters| letters.resize(count, Letter::new(M::BLANK, Sender::default())));
        self.axes[..self.grid.dimensions]
            .iter()
            .for_each(|axis| axis.reshape(|axis| axis.resize(count + LANES, 0.0)));
        self.starts.reshape(|starts| {
            starts.resize(self.grid.bins + 1, 0);
            starts[self.grid.bins] = end;
        });
    }

    fn index(&self, bucket: usize) {
        self.staged.drain(bucket, |Sorted { entries, order, bins, starts, places }| {
            let mut first_letters = self.starts.write(bins);
            for (first, ends) in first_letters.iter_mut().zip(starts.windows(2)) {
                *first = places.start as u32 + ends[0];
                if ends[1] - ends[0] > SMALL_BIN {
                    let bin = &mut order[ends[0] as usize..ends[1] as usize];
                    bin.sort_unstable_by_key(|&index| (entries[index as usize].rank(), index));
                }
            }
            let letters = &mut *self.letters.write(places.clone());
            for (filled, &index) in order.iter().enumerate() {
                let (letter, mut place) = (&entries[index as usize], filled);
                while place > 0 && letter.rank() < letters[place - 1].rank() {
                    letters[place] = letters[place - 1];
                    place -= 1;
                }
                letters[place] = *letter;
            }
            for axis in (0..M::DIMENSIONS).take(self.grid.dimensions) {
                let grid = &self.grid;
                for (rounded, letter) in
                    self.axes[axis].write(places.clone()).iter_mut().zip(&*letters)
                {
                    *rounded = grid.home_along(axis, letter.message.position()[axis]) as f32;
                }
            }
        });
    }
}
