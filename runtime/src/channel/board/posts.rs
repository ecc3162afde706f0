//! Copies of the messages of a board, on their way to other simulations or to a GPU.

use super::{Board, Head};
use crate::ranks::Wire;
use crate::storage::Records;

/// Messages of one type, as bytes, in the order of their staging.
#[derive(Default)]
pub(crate) struct Posts {
    /// The sender and the cell of each.
    ranks: Vec<((u64, u16), [u32; 3])>,
    messages: Vec<u8>,
}

impl Posts {
    pub fn append(&mut self, mut other: Self) {
        self.ranks.append(&mut other.ranks);
        self.messages.append(&mut other.messages);
    }

    /// By sender, then by cell or key, then as posted. Staging keeps no other order of a sender's.
    pub fn into_ordered(self) -> Vec<u8> {
        let size = self.messages.len().checked_div(self.ranks.len()).unwrap_or(1);
        let mut all: Vec<_> = self.ranks.iter().zip(self.messages.chunks(size)).collect();
        all.sort_by_key(|(rank, _)| **rank);
        all.into_iter().flat_map(|(_, message)| message).copied().collect()
    }
}

impl Wire for Posts {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.ranks.put(bytes);
        self.messages.put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        Self { ranks: Wire::take(bytes), messages: Wire::take(bytes) }
    }
}

impl Board {
    /// The cell or key of each message, which depends on no table.
    fn cells(&self, heads: &[Head], messages: Records<'_>) -> Vec<[u32; 3]> {
        if let Some(topology) = &self.topology {
            let (keys, _) = topology.keys(heads, messages);
            return keys.iter().map(|&key| [0, (key >> 32) as u32, key as u32]).collect();
        }
        let (position, is_placed) = (self.format.positions(messages), self.grid.dimensions > 0);
        let cell = |index| if is_placed { self.grid.cell(position(index)) } else { [0; 3] };
        (0..heads.len()).map(cell).collect()
    }

    /// Appends the staged messages, for another simulation.
    pub fn copy_posts(&self, posts: &mut Posts) {
        for bucket in 0..self.staged.len() {
            self.staged.look_into(bucket, |heads, messages| {
                for (index, cell) in self.cells(heads, messages).into_iter().enumerate() {
                    let sender = heads[index].sender;
                    posts.ranks.push(((sender.id, sender.agent), cell));
                    messages.put(index, &mut posts.messages);
                }
            });
        }
    }

    /// For readers on a GPU, the messages in order, each behind its key.
    pub fn export(&self) -> Vec<u8> {
        let (board, mut bytes) = (self.read(), Vec::new());
        let (messages, senders) = board.columns();
        let heads: Vec<Head> = senders.iter().copied().map(Head::new).collect();
        let mut order: Vec<(_, usize)> =
            self.cells(&heads, messages).into_iter().zip(0..).collect();
        order.sort_unstable();
        for (key, index) in order {
            ((0_u32, key), senders[index]).put(&mut bytes);
            messages.put(index, &mut bytes);
        }
        bytes
    }
}
