//! Deals out a device's memory. Commands run in order, so a block can be used again at once.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use crate::locking::lock;

/// The start and the end of each free run. They never touch.
type Gaps = Arc<Mutex<BTreeMap<u32, u32>>>;

pub(super) struct Heap {
    gaps: Gaps,
    /// The end of all that was ever used.
    pub extent: u32,
}

/// Words of the device's memory, until it is dropped.
#[derive(Default)]
pub(crate) struct Block {
    pub address: u32,
    pub words: u32,
    gaps: Gaps,
}

impl Heap {
    pub fn new(most_words: u32) -> Self {
        Self { gaps: Arc::new(BTreeMap::from([(0, most_words)]).into()), extent: 0 }
    }

    pub fn take(&mut self, words: u64) -> Option<Block> {
        let (words, mut gaps) = (u32::try_from(words).ok()?, lock(&self.gaps));
        if words == 0 {
            return Some(Block::default());
        }
        let (&address, &end) = gaps.iter().find(|(start, end)| *end - *start >= words)?;
        gaps.remove(&address);
        gaps.extend((address + words < end).then_some((address + words, end)));
        self.extent = self.extent.max(address + words);
        Some(Block { address, words, gaps: self.gaps.clone() })
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if self.words > 0 {
            let (mut gaps, end) = (lock(&self.gaps), self.address + self.words);
            let end = gaps.remove(&end).unwrap_or(end);
            let before =
                gaps.range(..self.address).next_back().filter(|(_, end)| **end == self.address);
            let start = before.map_or(self.address, |(start, _)| *start);
            gaps.insert(start, end);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_that_are_given_back_join_up_again() {
        let mut heap = Heap::new(10);
        let [first, second, third] = [3, 3, 3].map(|words| heap.take(words).unwrap());
        assert_eq!([first.address, second.address, third.address, heap.extent], [0, 3, 6, 9]);
        drop((first, third));
        assert!(heap.take(5).is_none());
        drop(second);
        assert_eq!(heap.take(10).unwrap().address, 0);
    }
}
