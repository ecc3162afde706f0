//! Moves staged messages to where readers find them, in their canonical order.

use super::{Board, Head};
use crate::channel::sorting::Sorted;
use crate::panics::fail;
use crate::simd::{LANES, Prefilter, Vectorised};

/// Orders one bucket.
impl Vectorised for (&Board, usize) {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let (board, bucket) = self;
        board.staged.drain_sorted(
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
        self.senders.resize(count);
        self.axes[..self.grid.dimensions].iter().for_each(|axis| axis.resize(count + LANES));
        self.keys.resize(if self.table().folded { count } else { 0 });
        self.starts.resize(self.table.bins + 1);
        self.starts.write(self.table.bins..self.table.bins + 1)[0] = end;
    }

    #[inline(always)]
    fn store(&self, mut sorted: Sorted<'_, Head>) {
        sorted.break_ties(|head| head.sender.seniority());
        let Sorted { entries: heads, cargo: messages, order, bins, starts, places } = sorted;
        for (first, &start) in self.starts.write(bins).iter_mut().zip(starts) {
            *first = places.start as u32 + start;
        }
        if heads.is_empty() {
            return;
        }
        let order = &*order;
        self.messages.gather(places.start, messages, order);
        for (sender, &index) in self.senders.write(places.clone()).iter_mut().zip(order) {
            *sender = heads[index as usize].sender;
        }
        if let Some(topology) = self.topology.as_ref().filter(|_| self.table().folded) {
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
