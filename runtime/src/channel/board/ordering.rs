//! Moves staged messages to where readers find them, in their canonical order.

use super::{Board, Head};
use crate::channel::buckets::Sorted;
use crate::panics::fail;
use crate::simd::{LANES, Prefilter, Vectorised};
use crate::storage::{RecordBuffer, Scratch};

/// Bins up to this size are sorted by insertion.
const SMALL_BIN: u32 = 24;

/// Orders one bucket.
impl Vectorised for (&Board, usize) {
    #[inline(always)]
    fn run(self, _: impl Prefilter) {
        let (board, bucket) = self;
        board.staged.drain(
            bucket,
            #[inline(always)]
            |sorted| board.store(sorted),
        );
    }
}

impl Board {
    /// Drops the last messages, and makes room for the staged ones.
    pub(super) fn make_room(&self) {
        let count = self.staged.lay_out();
        let Ok(end) = u32::try_from(count) else {
            fail(format!("{count} messages were posted, but a board holds at most {}", u32::MAX))
        };
        self.messages.resize(count);
        self.senders.resize_with(count, Default::default);
        self.axes[..self.grid.dimensions]
            .iter()
            .for_each(|axis| axis.resize_with(count + LANES, || 0.0));
        self.keys.resize_with(if self.table.folded { count } else { 0 }, || 0);
        self.starts.resize_with(self.table.bins + 1, || 0);
        self.starts.reshape(|starts| starts[self.table.bins] = end);
    }

    #[inline(always)]
    fn store(&self, sorted: Sorted<'_, Head, RecordBuffer>) {
        let Sorted { entries: heads, cargo, order, bins, starts, places } = sorted;
        let (rank, mut largest) = (|index: u32| heads[index as usize].rank(), 0);
        for ((first, &start), &end) in
            self.starts.write(bins).iter_mut().zip(starts).zip(&starts[1..])
        {
            (*first, largest) = (places.start as u32 + start, largest.max(end - start));
        }
        if heads.is_empty() {
            return;
        }
        if largest > SMALL_BIN {
            sort_large_bins(order, starts, &rank);
        }
        if largest > 1 {
            sort_nearly_sorted(order, rank);
        }
        let (messages, order) = (cargo.records(), &*order);
        self.messages.gather(places.start, messages, order);
        for (sender, &index) in self.senders.write(places.clone()).iter_mut().zip(order) {
            *sender = heads[index as usize].sender;
        }
        if let Some(topology) = self.topology.as_ref().filter(|_| self.table.folded) {
            let (keys, _) = topology.keys(heads, messages);
            for (key, &index) in self.keys.write(places.clone()).iter_mut().zip(order) {
                *key = keys[index as usize];
            }
        }
        for (axis, &field) in self.format.axes[..self.grid.dimensions].iter().enumerate() {
            let (exact, along) = (messages.numbers::<f64>(field), self.grid.axes[axis]);
            let mut rounded = self.axes[axis].write(places.clone());
            for (rounded, &index) in rounded.iter_mut().zip(order) {
                *rounded = exact.get(index as usize) as f32;
            }
            if !self.grid.wrapped {
                continue;
            }
            // Rounding keeps the order, so only those that reach an end can lie beyond it.
            let (start, end) = (along.start as f32, along.end as f32);
            if rounded.iter().fold(false, |any, &place| any | (place <= start) | (place >= end)) {
                for (rounded, &index) in rounded.iter_mut().zip(order) {
                    *rounded = self.grid.home_along(axis, exact.get(index as usize)) as f32;
                }
            }
        }
    }
}

fn sort_large_bins(order: &mut [u32], starts: &[u32], rank: &dyn Fn(u32) -> u128) {
    let mut keys = Scratch::empty();
    for ends in starts.windows(2).filter(|ends| ends[1] - ends[0] > SMALL_BIN) {
        let bin = &mut order[ends[0] as usize..ends[1] as usize];
        // The bin, which all have alike, makes way for the index.
        keys.clear();
        keys.extend(bin.iter().map(|&index| rank(index) << 32 | u128::from(index)));
        keys.sort_unstable();
        bin.iter_mut().zip(keys.iter()).for_each(|(index, &key)| *index = key as u32);
    }
}

/// A stable insertion sort.
#[inline(always)]
fn sort_nearly_sorted(order: &mut [u32], rank: impl Fn(u32) -> u128) {
    let mut highest = 0;
    for next in 0..order.len() {
        let (index, own) = (order[next], rank(order[next]));
        if own >= highest {
            highest = own;
            continue;
        }
        let mut place = next;
        while place > 0 && own < rank(order[place - 1]) {
            order[place] = order[place - 1];
            place -= 1;
        }
        order[place] = index;
    }
}
