//! Numbers the items of all members in one run, so that one task serves them all.

use std::ops::Range;

#[derive(Clone, Default)]
pub(crate) struct Stack {
    /// Where the items of each member start, and then their number.
    starts: Vec<usize>,
}

impl Stack {
    pub fn fill(&mut self, lengths: impl Iterator<Item = usize>) {
        self.starts.clear();
        self.starts.push(0);
        lengths.for_each(|length| self.starts.push(self.len() + length));
    }

    pub fn len(&self) -> usize {
        self.starts.last().copied().unwrap_or(0)
    }

    /// The members that `chunk` covers, each with its own items in it.
    pub fn parts(&self, chunk: Range<usize>) -> impl Iterator<Item = (usize, Range<usize>)> {
        let first = self.starts.partition_point(|&start| start <= chunk.start) - 1;
        let members = (first..).zip(self.starts[first..].windows(2));
        members
            .take_while(move |(_, ends)| ends[0] < chunk.end)
            .map(move |(member, ends)| {
                (member, chunk.start.max(ends[0]) - ends[0]..chunk.end.min(ends[1]) - ends[0])
            })
            .filter(|(_, items)| !items.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chunk_is_cut_at_members_and_skips_empty_ones() {
        let mut stack = Stack::default();
        stack.fill([0, 3, 0, 0, 4, 2, 0].into_iter());
        assert_eq!(stack.parts(1..8).collect::<Vec<_>>(), [(1, 1..3), (4, 0..4), (5, 0..1)]);
        assert_eq!(stack.parts(3..7).collect::<Vec<_>>(), [(4, 0..4)]);
    }
}
