//! Where a kernel leaves its entries for a channel. Each row has slots of its own, so their order
//! is the order of the rows and no thread waits for another.

use crate::device::shader::{
    Leaf, Val, assign, branch, is_repeated, load, store, supplied, variable, when, with_tape,
};
use crate::device::{Opening, Outlet};

#[derive(Clone, Copy)]
pub(super) struct Outbox {
    index: usize,
    address: Val<u32>,
    next: Val<u32>,
    is_counting: Val<bool>,
}

impl Opening<'_> {
    pub(super) fn outbox(&mut self, channel: usize) -> Outbox {
        let index = with_tape(|tape| {
            tape.outlets.push(Outlet { channel, header: 1, scalars: Vec::new(), most: Some(0) });
            tape.outlets.len() - 1
        });
        let (address, most, counts, is_counted, is_counting) = supplied(move |supply| {
            let posting = &supply.postings[index];
            let counts = posting.counts.as_ref().map_or(0, |counts| counts.address);
            (
                posting.block.address,
                posting.outlet.most.unwrap_or(0),
                counts,
                posting.counts.is_some(),
                supply.is_counting,
            )
        });
        let thread = self.row.thread;
        let next = variable(branch(is_counted, || load(counts + thread), || thread * most));
        self.endings.push(Box::new(move || {
            when(is_counting & is_counted, || _ = store(counts + thread, next))
        }));
        Outbox { index, address, next, is_counting }
    }
}

impl Outbox {
    /// `keys` are for sorting. All entries of an outbox have one shape.
    pub fn put(self, keys: &[Val<u32>], entry: Vec<Leaf>) {
        let is_repeated = is_repeated();
        let stride = with_tape(|tape| {
            let outlet = &mut tape.outlets[self.index];
            outlet.header = 1 + keys.len() as u32;
            outlet.scalars = entry.iter().map(|leaf| leaf.scalar).collect();
            outlet.most = outlet.most.filter(|_| !is_repeated).map(|most| most + 1);
            outlet.stride()
        });
        when(!self.is_counting, || {
            let (address, header) = (
                self.address + self.next * stride,
                [Val::of(0)].into_iter().chain(keys.iter().copied()),
            );
            header
                .map(|word| word.0)
                .chain(entry)
                .fold(0, |words, leaf| words + store(address + words, leaf));
        });
        assign(self.next, self.next + 1);
    }
}
