//! Takes in messages, and puts each in the bucket of its cell or key.

use std::array::from_fn;
use std::sync::atomic::Ordering::Relaxed;

use super::{Addressing, Board, Directory, Format, IDS_PER_BIN};
use crate::channel::{Binned, Sender};
use crate::geometry::Grid;
use crate::panics::fail;
use crate::ranks::Wire;
use crate::simd::{Prefilter, Vectorised};
use crate::storage::{RecordBuffer, Records, Strided};

/// The agent type of the messages from other simulations. Their ids count them within the step.
const FOREIGN: u16 = u16::MAX;
/// Positions are copied in blocks of this many, so that finding their bins vectorises.
const BLOCK: usize = 64;

/// What a staged message has besides its fields.
#[derive(Clone, Copy)]
pub struct Head {
    pub(crate) sender: Sender,
    bin: u32,
}

impl Head {
    #[inline(always)]
    pub(crate) fn new(sender: Sender) -> Self {
        Self { sender, bin: 0 }
    }
}

impl Binned for Head {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

/// Messages outside a board.
pub(super) struct Staged {
    pub heads: Vec<Head>,
    pub messages: RecordBuffer,
}

impl Staged {
    pub fn new(format: &Format) -> Self {
        Self { heads: Vec::new(), messages: RecordBuffer::new(&format.layout) }
    }

    /// Appends a sender and its message from the front of `packed`.
    pub fn take(&mut self, packed: &mut &[u8]) {
        self.heads.push(Head::new(Sender::take(packed)));
        self.messages.take(packed);
    }
}

impl Board {
    /// Stages the messages of a chunk. An error has the sender of one that has no place, and why.
    pub fn post(
        &self,
        heads: &mut [Head],
        messages: Records<'_>,
        directory: &Directory,
    ) -> Result<(), (u64, String)> {
        self.stage(heads, messages, Some(directory)).map_err(|lost| {
            let position = self.format.positions(messages)(lost);
            (heads[lost].sender.id, self.misplaced(&position[..self.format.axes.len()]))
        })
    }

    pub(super) fn misplaced(&self, position: &[f64]) -> String {
        let name = &self.format.name;
        match position {
            [] => format!("it posted a `{name}` that has no place in its topology"),
            _ => format!("it posted `{name}` at {position:?}, but a position must be finite"),
        }
    }

    /// Stages the messages of other simulations.
    pub fn admit(&self, mut packed: &[u8]) {
        let mut all = Staged::new(&self.format);
        while !packed.is_empty() {
            all.heads.push(Head::new(Sender { id: all.heads.len() as u64, agent: FOREIGN }));
            all.messages.take(&mut packed);
        }
        if let Err(lost) = self.stage(&mut all.heads, all.messages.records(), None) {
            let (number, name) = (lost + 1, &self.format.name);
            fail(format!(
                "message {number} of this step has no place in the space or topology of `{name}`"
            ));
        }
    }

    /// Stages messages that each lie behind their sender.
    pub(super) fn stage_packed(&self, mut packed: &[u8]) -> Result<(), usize> {
        let mut all = Staged::new(&self.format);
        while !packed.is_empty() {
            all.take(&mut packed);
        }
        self.stage(&mut all.heads, all.messages.records(), None)
    }

    /// An error has the index of the first message without a finite position, or without a key.
    pub(super) fn stage(
        &self,
        heads: &mut [Head],
        messages: Records<'_>,
        directory: Option<&Directory>,
    ) -> Result<(), usize> {
        let mut lost = None;
        if heads.is_empty() {
            return Ok(());
        } else if let Some(topology) = &self.topology {
            let keys;
            (keys, lost) = topology.keys(heads, messages);
            lost.map_or(Ok(()), Err)?;
            let highest = keys.iter().fold(0, |bits, key| bits | key);
            if self.table.folded && highest >= self.table.bins as u64 {
                self.has_far_keys.store(true, Relaxed);
            }
            let table = self.table();
            for (head, &key) in heads.iter_mut().zip(keys.iter()) {
                head.bin = table.bin(key) as u32;
            }
            if let Some(directory) = directory {
                directory.count(Addressing::Recipients, |ids| ids.count_lacking(&keys));
            }
        } else if self.grid.dimensions > 0 {
            self.simd.dispatch(Placing { board: self, heads, messages, lost: &mut lost });
        } else {
            let (width, last) = (IDS_PER_BIN as u64, self.table.bins as u64 - 1);
            heads.iter_mut().for_each(|head| head.bin = (head.sender.id / width).min(last) as u32);
        }
        lost.map_or(Ok(()), Err)?;
        self.staged.stage_with(heads, messages);
        Ok(())
    }
}

struct Placing<'p> {
    board: &'p Board,
    heads: &'p mut [Head],
    messages: Records<'p>,
    lost: &'p mut Option<usize>,
}

impl Vectorised for Placing<'_> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { board: Board { grid, format, .. }, heads, messages, lost } = self;
        let axis = |axis: usize| messages.numbers(format.axes[axis]);
        *lost = match grid.dimensions {
            2 => place::<2>(grid, from_fn(axis), heads),
            _ => place::<3>(grid, from_fn(axis), heads),
        };
    }
}

/// Gives each message the bin of its position. Returns the first whose position is not finite.
#[inline(always)]
fn place<const D: usize>(
    grid: &Grid,
    axes: [Strided<'_, f64>; D],
    heads: &mut [Head],
) -> Option<usize> {
    let (grid, mut block, mut bins) = (grid.clone(), [[0.0; BLOCK]; 3], [0; BLOCK]);
    for (first, heads) in (0..).step_by(BLOCK).zip(heads.chunks_mut(BLOCK)) {
        let (count, mut all_at_home) = (heads.len().min(BLOCK), true);
        for (block, axis) in block.iter_mut().zip(&axes) {
            (first..).zip(&mut block[..count]).for_each(|(at, part)| *part = axis.get(at));
        }
        let position = |index: usize| [block[0][index], block[1][index], block[2][index]];
        for (index, bin) in bins[..count].iter_mut().enumerate() {
            all_at_home &= grid.holds::<D>(position(index));
            *bin = grid.bin_at_home::<D>(position(index));
        }
        for (index, bin) in bins[..if all_at_home { 0 } else { count }].iter_mut().enumerate() {
            if !position(index).iter().all(|part| part.is_finite()) {
                return Some(first + index);
            }
            *bin = grid.bin::<D>(position(index));
        }
        heads.iter_mut().zip(&bins).for_each(|(head, &bin)| head.bin = bin);
    }
    None
}
