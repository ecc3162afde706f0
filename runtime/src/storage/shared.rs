//! A vector whose parts are lent to different threads at the same time.
//!
//! The task graph keeps borrows from conflicting. Each is checked all the same, once per chunk, so a
//! fault in the graph is a panic and never a data race.
#![expect(unsafe_code, reason = "the compiler cannot see that two ranges are disjoint")]

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut, Range};
use std::slice;
use std::sync::Mutex;

use crate::locking::lock;
use crate::platform::prefer_huge_pages;

#[derive(Clone, PartialEq)]
struct Borrow {
    range: Range<usize>,
    exclusive: bool,
}

#[derive(Default)]
pub struct SharedVec<T> {
    items: UnsafeCell<Vec<T>>,
    /// Also guards the vector's pointer and length.
    borrows: Mutex<Vec<Borrow>>,
}

// SAFETY: borrows give each item either one writer or only readers, as an `RwLock` per item would.
unsafe impl<T: Send + Sync> Sync for SharedVec<T> {}

impl<T> SharedVec<T> {
    pub fn new() -> Self {
        Self { items: UnsafeCell::default(), borrows: Mutex::default() }
    }

    /// Gives `change` the vector itself. No borrow may be out.
    pub fn reshape<R>(&self, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
        let borrows = lock(&self.borrows);
        assert!(borrows.is_empty(), "a column was reshaped while a task used it");
        // SAFETY: there is no borrow, and none can begin while the lock is held.
        change(unsafe { &mut *self.items.get() })
    }

    /// Gives it this length. New memory comes in huge pages, where the system has them.
    pub fn resize_with(&self, length: usize, blank: fn() -> T) {
        self.reshape(|items| {
            if length > items.capacity() {
                items.reserve(length - items.len());
                prefer_huge_pages(items.spare_capacity_mut());
            }
            items.resize_with(length, blank);
        });
    }

    #[inline(always)]
    pub fn read(&self, range: Range<usize>) -> Reading<'_, T> {
        let length = range.len();
        let (start, guard) = self.lend(Some(range), false);
        Reading { start, length, _guard: guard }
    }

    pub fn read_all(&self) -> Reading<'_, T> {
        let (start, guard) = self.lend(None, false);
        Reading { start, length: guard.borrow.range.end, _guard: guard }
    }

    #[inline(always)]
    pub fn write(&self, range: Range<usize>) -> Writing<'_, T> {
        let length = range.len();
        let (start, guard) = self.lend(Some(range), true);
        Writing { start, length, _guard: guard }
    }

    fn lend(&self, range: Option<Range<usize>>, exclusive: bool) -> (*mut T, BorrowGuard<'_>) {
        let mut borrows = lock(&self.borrows);
        // SAFETY: the lock is held. `len` and `as_mut_ptr` make no reference to the buffer, so
        // the borrows that are out stay valid.
        let items = unsafe { &mut *self.items.get() };
        let borrow = register(&mut borrows, range, items.len(), exclusive);
        (
            items.as_mut_ptr().wrapping_add(borrow.range.start),
            BorrowGuard { borrows: &self.borrows, borrow },
        )
    }
}

/// Adds a borrow on `range` of `length` items, or on them all, unless it conflicts with another.
fn register(
    borrows: &mut Vec<Borrow>,
    range: Option<Range<usize>>,
    length: usize,
    exclusive: bool,
) -> Borrow {
    let range = range.unwrap_or(0..length);
    assert!(range.start <= range.end && range.end <= length, "rows {range:?} do not exist");
    let conflicts = |other: &Borrow| {
        (exclusive || other.exclusive)
            && other.range.start.max(range.start) < other.range.end.min(range.end)
    };
    assert!(!borrows.iter().any(conflicts), "two tasks use rows {range:?} of a column at once");
    let borrow = Borrow { range, exclusive };
    borrows.push(borrow.clone());
    borrow
}

struct BorrowGuard<'v> {
    borrows: &'v Mutex<Vec<Borrow>>,
    borrow: Borrow,
}

impl Drop for BorrowGuard<'_> {
    fn drop(&mut self) {
        let mut borrows = lock(self.borrows);
        if let Some(place) = borrows.iter().position(|borrow| *borrow == self.borrow) {
            borrows.swap_remove(place);
        }
    }
}

/// Items that nobody writes meanwhile.
pub struct Reading<'v, T> {
    start: *const T,
    length: usize,
    _guard: BorrowGuard<'v>,
}

impl<T> Deref for Reading<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `lend` checked the bounds, and the borrow keeps out writers and reshaping.
        unsafe { slice::from_raw_parts(self.start, self.length) }
    }
}

/// Items that nobody else touches meanwhile.
pub struct Writing<'v, T> {
    start: *mut T,
    length: usize,
    _guard: BorrowGuard<'v>,
}

impl<T> Deref for Writing<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: `lend` checked the bounds, and the borrow keeps out everyone else.
        unsafe { slice::from_raw_parts(self.start, self.length) }
    }
}

impl<T> DerefMut for Writing<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `&mut self` keeps out the other slices of this borrow.
        unsafe { slice::from_raw_parts_mut(self.start, self.length) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panics::catch;

    fn four() -> SharedVec<u8> {
        let shared = SharedVec::new();
        shared.reshape(|items| items.extend([1, 2, 3, 4]));
        shared
    }

    #[test]
    fn disjoint_writers_and_overlapping_readers_coexist() {
        let shared = four();
        let (mut left, mut right) = (shared.write(0..2), shared.write(2..4));
        std::mem::swap(&mut left[0], &mut right[1]);
        drop((left, right));
        assert_eq!((&*shared.read_all(), &*shared.read(1..3)), (&[4, 2, 3, 1][..], &[2, 3][..]));
    }

    #[test]
    fn a_conflicting_or_impossible_loan_is_refused() {
        let shared = four();
        let _held = (shared.write(0..2), shared.read(3..4));
        assert!(catch(|| shared.read(1..3)).is_err());
        assert!(catch(|| shared.write(2..4)).is_err());
        assert!(catch(|| shared.read(4..5)).is_err());
        assert!(catch(|| shared.reshape(Vec::clear)).is_err());
        assert_eq!(*shared.write(2..3), [3]);
    }
}
