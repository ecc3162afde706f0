//! A stable merge sort. In each pass every entry finds its place by a binary search of the other
//! run, so no thread's work grows with the number of equal keys.

use super::Entries;
use crate::device::heap::Block;
use crate::device::queue::{Fault, Queue};
use crate::device::shader::{
    Val, assign, branch, load, read, repeat_while, select, store, variable,
};

/// The first from `start` to `end` for which `holds` is false, if it is false for all after that.
pub(crate) fn partition_point(
    start: Val<u32>,
    end: Val<u32>,
    holds: impl FnOnce(Val<u32>) -> Val<bool>,
) -> Val<u32> {
    let (low, high) = variable((start, end));
    repeat_while(
        || low.lt(high),
        || {
            let middle = low + ((high - low) >> 1);
            assign(
                (low, high),
                select(holds(middle), (middle + 1, read(high)), (read(low), middle)),
            );
        },
    );
    low
}

/// Whether the words of an entry that `order` names come before `key`. If equal, `tie` tells.
pub(crate) fn precedes(
    entry: Val<u32>,
    order: &[u32],
    key: &[Val<u32>],
    tie: Val<bool>,
) -> Val<bool> {
    let ([first, later @ ..], [wanted, rest @ ..]) = (order, key) else { return tie };
    let word: Val<u32> = load(entry + *first);
    branch(word.is(*wanted), || precedes(entry, later, rest, tie), || word.lt(*wanted))
}

impl Queue {
    /// A copy of blocks, end to end.
    pub fn joined(&mut self, parts: &[&Block]) -> Result<Block, Fault> {
        let whole = self.allocate(parts.iter().map(|part| u64::from(part.words)).sum())?;
        parts.iter().fold(whole.address, |target, part| {
            self.routine(part.words, 0, [part.address, target], |word, [source, target]| {
                store(target + word, load::<Val<u32>>(source + word));
            });
            target + part.words
        });
        Ok(whole)
    }

    /// All slots, by the words that `order` names; and the words of each.
    pub(super) fn sorted(
        &mut self,
        mut all: Vec<Entries>,
        order: &'static [u32],
    ) -> Result<(Block, u32), Fault> {
        let Some(stride) = all.first().map(|entries| entries.outlet.stride()) else {
            return Ok((Block::default(), 1));
        };
        let entries = match all.len() {
            1 => all.remove(0).block,
            _ => self.joined(&all.iter().map(|entries| &entries.block).collect::<Vec<_>>())?,
        };
        drop(all);
        let slots = entries.words / stride;
        let mut addresses = self.numbered(slots.into(), 1, [entries.address, stride])?;
        for level in 0..u64::from(slots).next_power_of_two().ilog2() {
            let merged = self.allocate(slots.into())?;
            let arguments = [addresses.address, merged.address, slots, level];
            self.routine(slots, order.as_ptr().addr(), arguments, move |slot, arguments| {
                merge(slot, arguments, order)
            });
            addresses = merged;
        }
        let sorted = self.allocate(entries.words.into())?;
        self.routine(
            entries.words,
            0,
            [addresses.address, sorted.address, stride],
            |word, [addresses, target, stride]| {
                let entry: Val<u32> = load(addresses + word / stride);
                store(target + word, load::<Val<u32>>(entry + word % stride));
            },
        );
        Ok((sorted, stride))
    }
}

fn merge(slot: Val<u32>, [source, target, slots, level]: [Val<u32>; 4], order: &[u32]) {
    let (entry, width) = (load::<Val<u32>>(source + slot), Val::of(1_u32) << level);
    let key: Vec<Val<u32>> = order.iter().map(|&word| load(entry + word)).collect();
    let (other, is_second) = (((slot & !(width - 1)) ^ width).min(slots), (slot & width).gt(0));
    let place = partition_point(other, other + width.min(slots - other), |rival| {
        precedes(load(source + rival), order, &key, is_second)
    });
    store(target + (slot & !width) + (place - other), entry);
}
