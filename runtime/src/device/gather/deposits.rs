//! Makes the deposits on each cell, in the order of the agents' ids.

use flambeau_analyser::{Resource, Scalar};

use super::Entries;
use crate::channel::Change;
use crate::device::queue::Fault;
use crate::device::shader::{
    Cursor, Leaf, Val, assign, load, quit_unless, read, repeat_while, store, variable, words_of,
};
use crate::device::words::scalars_of;
use crate::device::{Host, Residence};

/// By cell, and then by id.
const ORDER: &[u32] = &[0, 1, 3, 2];
const VALUE: u32 = 4;

/// Sorted slots of which the first of each group does the work of all.
#[derive(Clone, Copy)]
pub(super) struct Group<const N: usize> {
    pub address: Val<u32>,
    pub slots: Val<u32>,
    pub stride: Val<u32>,
    /// The words that the entries of a group share, that of an empty slot among them.
    pub shared: [u32; N],
    pub first: Val<u32>,
}

impl<const N: usize> Group<N> {
    fn has(self, slot: Val<u32>) -> Val<bool> {
        let word =
            |slot: Val<u32>, word: u32| load::<Val<u32>>(self.address + slot * self.stride + word);
        let is_alike = || {
            self.shared.into_iter().fold(Val::of(true), |all, shared| {
                all & word(slot, shared).is(word(self.first, shared))
            })
        };
        slot.lt(self.slots).and(is_alike)
    }

    /// Ends the threads of all others. Returns the entry.
    pub fn lead(self) -> Val<u32> {
        let entry = self.address + self.first * self.stride;
        quit_unless(load::<Val<u32>>(entry).is(0) & !self.has(self.first - 1));
        entry
    }

    pub fn each(self, body: impl FnOnce(Val<u32>)) {
        let slot = variable(self.first);
        repeat_while(
            || self.has(slot),
            || {
                body(self.address + slot * self.stride);
                assign(slot, slot + 1);
            },
        );
    }
}

fn changed(old: Leaf, entry: Val<u32>, scalar: Scalar) -> Leaf {
    let mut cursor = Cursor::at(entry + VALUE);
    let (value, limit) = (cursor.leaf(scalar), cursor.leaf(scalar));
    let (sum, (_, change)): (_, (Val<u32>, Val<u8>)) = (old.saturating("+", value), cursor.take());
    let others = [
        (Change::AddUpTo, sum.provided(sum.compare("<", limit), limit)),
        (Change::Subtract, old.saturating("-", value)),
        (Change::Set, value),
        (Change::Raise, value.provided(value.compare(">", old), old)),
    ];
    others.into_iter().fold(sum, |new, (kind, result)| result.provided(change.is(kind as u8), new))
}

impl Residence {
    pub(super) fn deposit(
        &mut self,
        host: &Host<'_>,
        agent: usize,
        column: usize,
        all: Vec<Entries>,
    ) -> Result<(), Fault> {
        let scalar = scalars_of(&host.model.description().agents[agent].variables[column].ty)
            .next()
            .expect("it is a number");
        let (entries, stride) = self.queue.sorted(all, ORDER)?;
        let field = self
            .replicas
            .get_mut(&Resource::Column { agent, variable: column })
            .expect("it has been sent");
        field.is_newer |= entries.words > 0;
        let arguments = [entries.address, entries.words / stride, stride, field.block.address];
        self.queue.routine(
            arguments[1],
            scalar as usize,
            arguments,
            move |first, [address, slots, stride, field]| {
                let group = Group { address, slots, stride, shared: [0, 1], first };
                let cell = field + load::<Val<u32>>(group.lead() + 1) * words_of(scalar);
                let value = variable(Cursor::at(cell).leaf(scalar));
                group.each(|entry| assign(value, changed(read(value), entry, scalar)));
                store(cell, value);
            },
        );
        Ok(())
    }
}
