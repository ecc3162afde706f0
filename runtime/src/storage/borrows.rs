//! In a debug build, checks each borrow against the others, so that a fault in the task graph is a
//! panic. In any other it is nothing.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

const LISTS: usize = cfg!(debug_assertions) as usize;

#[derive(Clone, PartialEq)]
struct Borrow {
    range: Range<usize>,
    exclusive: bool,
}

#[derive(Default)]
pub(super) struct Borrows([Mutex<Vec<Borrow>>; LISTS]);

pub(super) struct BorrowGuard<'b> {
    _entries: [Entry<'b>; LISTS],
}

struct Entry<'b>(&'b Mutex<Vec<Borrow>>, Borrow);

impl Borrows {
    #[inline(always)]
    pub fn register(&self, range: Range<usize>, exclusive: bool) -> BorrowGuard<'_> {
        let borrow = Borrow { range, exclusive };
        BorrowGuard { _entries: self.0.each_ref().map(|list| Entry::new(list, borrow.clone())) }
    }
}

impl<'b> Entry<'b> {
    fn new(list: &'b Mutex<Vec<Borrow>>, own: Borrow) -> Self {
        let conflicts = |other: &Borrow| {
            (own.exclusive || other.exclusive)
                && other.range.start.max(own.range.start) < other.range.end.min(own.range.end)
        };
        let mut others = list.lock().unwrap_or_else(PoisonError::into_inner);
        assert!(!others.iter().any(conflicts), "two tasks use rows {:?} at once", own.range);
        others.push(own.clone());
        Self(list, own)
    }
}

impl Drop for Entry<'_> {
    fn drop(&mut self) {
        let mut borrows = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(place) = borrows.iter().position(|borrow| *borrow == self.1) {
            borrows.swap_remove(place);
        }
    }
}
