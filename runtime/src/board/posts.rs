//! A copy of what has been posted on a board, on its way to other simulations.

use super::Sender;
use crate::ranks::Wire;

/// Messages of one type, as bytes, in the order of their staging.
#[derive(Default)]
pub(crate) struct Posts {
    /// The sender and the cell of each.
    ranks: Vec<((u64, u16), [u32; 3])>,
    messages: Vec<u8>,
}

impl Posts {
    pub(super) fn push(&mut self, sender: Sender, cell: [u32; 3], message: &impl Wire) {
        self.ranks.push(((sender.id, sender.agent), cell));
        message.put(&mut self.messages);
    }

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
