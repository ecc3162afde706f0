//! Values whose parts are lent to different threads at the same time, without a lock.
//!
//! The task graph keeps borrows from conflicting: it orders the tasks that touch the same column or
//! channel, and gives each chunk its own rows. No model can borrow what it has not declared. A debug
//! build, in which all tests run, also checks each borrow against the others.
#![expect(unsafe_code, reason = "the compiler cannot see that two ranges are disjoint")]

use std::cell::UnsafeCell;
use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};
use std::{ptr, slice};

use bytemuck::Zeroable;

use super::borrows::{BorrowGuard, Borrows};
use crate::panics::fail;
use crate::platform::prefer_huge_pages;

const WHOLE: Range<usize> = 0..usize::MAX;

/// What nobody writes meanwhile.
pub struct Ref<'v, T: ?Sized>(&'v T, BorrowGuard<'v>);
/// What nobody else touches meanwhile.
pub struct RefMut<'v, T: ?Sized>(&'v mut T, BorrowGuard<'v>);

pub type Reading<'v, T> = Ref<'v, [T]>;
pub type Writing<'v, T> = RefMut<'v, [T]>;

impl<T: ?Sized> Deref for Ref<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        let Self(value, _guard) = self;
        value
    }
}

impl<T: ?Sized> Deref for RefMut<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        let Self(value, _guard) = self;
        value
    }
}

impl<T: ?Sized> DerefMut for RefMut<'_, T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut T {
        self.0
    }
}

/// One value that chunks read, and that changes only while none runs.
#[derive(Default)]
pub(crate) struct SharedCell<T>(UnsafeCell<T>, Borrows);

// SAFETY: it has either one writer or only readers, as in an `RwLock`.
unsafe impl<T: Send + Sync> Sync for SharedCell<T> {}

impl<T> SharedCell<T> {
    pub fn new(value: T) -> Self {
        Self(value.into(), Borrows::default())
    }

    #[inline(always)]
    pub fn read(&self) -> Ref<'_, T> {
        let guard = self.1.register(WHOLE, false);
        // SAFETY: the task graph keeps out writers.
        Ref(unsafe { &*self.0.get() }, guard)
    }

    #[inline(always)]
    pub fn write(&self) -> RefMut<'_, T> {
        let guard = self.1.register(WHOLE, true);
        // SAFETY: the task graph keeps out everyone else.
        RefMut(unsafe { &mut *self.0.get() }, guard)
    }
}

pub struct SharedVec<T> {
    items: UnsafeCell<Vec<T>>,
    /// That of `items`, which only a unique reference to them would give.
    start: AtomicPtr<T>,
    borrows: Borrows,
}

// SAFETY: each item has either one writer or only readers, as an `RwLock` per item would have it.
unsafe impl<T: Send + Sync> Sync for SharedVec<T> {}

impl<T> Default for SharedVec<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> SharedVec<T> {
    pub fn new() -> Self {
        let start = ptr::dangling_mut::<T>().into();
        Self { items: UnsafeCell::default(), start, borrows: Borrows::default() }
    }

    /// Gives `change` the vector itself. No borrow may be out.
    pub fn reshape<R>(&self, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
        /// Notes where the items are, even after a panic.
        struct Moving<'m, T>(&'m mut Vec<T>, &'m AtomicPtr<T>);
        impl<T> Drop for Moving<'_, T> {
            fn drop(&mut self) {
                self.1.store(self.0.as_mut_ptr(), Relaxed);
            }
        }
        let _guard = self.borrows.register(WHOLE, true);
        // SAFETY: the task graph keeps out everyone else.
        let items = Moving(unsafe { &mut *self.items.get() }, &self.start);
        change(items.0)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        // SAFETY: it is not being reshaped, and this makes no reference to the items.
        unsafe { &*self.items.get() }.len()
    }

    #[inline(always)]
    pub fn read(&self, range: Range<usize>) -> Reading<'_, T> {
        let (start, guard) = (self.find(&range), self.borrows.register(range.clone(), false));
        // SAFETY: they exist, and the task graph keeps out writers and reshaping.
        Ref(unsafe { slice::from_raw_parts(start, range.len()) }, guard)
    }

    #[inline(always)]
    pub fn read_all(&self) -> Reading<'_, T> {
        self.read(0..self.len())
    }

    #[inline(always)]
    pub fn write(&self, range: Range<usize>) -> Writing<'_, T> {
        let (start, guard) = (self.find(&range), self.borrows.register(range.clone(), true));
        // SAFETY: they exist, and the task graph keeps out everyone else.
        RefMut(unsafe { slice::from_raw_parts_mut(start, range.len()) }, guard)
    }

    #[inline(always)]
    fn find(&self, range: &Range<usize>) -> *mut T {
        assert!(range.start <= range.end && range.end <= self.len(), "those rows do not exist");
        self.start.load(Relaxed).wrapping_add(range.start)
    }
}

/// A [`SharedVec`] that is written anew after each change of its length. So that change costs
/// nothing, and each page is first touched by the slot that fills it.
pub(crate) struct OutputVec<T> {
    room: SharedVec<T>,
    len: AtomicUsize,
}

impl<T> Default for OutputVec<T> {
    fn default() -> Self {
        Self { room: SharedVec::new(), len: 0.into() }
    }
}

impl<T: Zeroable> OutputVec<T> {
    /// It then holds old items, or zeros.
    pub fn resize(&self, len: usize) {
        if len > self.room.len() {
            self.renew(len + len / 2);
        }
        self.len.store(len, Relaxed);
    }

    /// Sets all items to zero.
    pub fn reset(&self) {
        self.renew(self.room.len());
    }

    fn renew(&self, room: usize) {
        self.room.reshape(|items| {
            // The old memory goes first, so that there never is both.
            *items = Vec::new();
            *items = bytemuck::try_zeroed_vec(room).unwrap_or_else(|()| {
                let megabytes = (room * size_of::<T>()).div_ceil(1_000_000);
                fail(format!("it needs {megabytes} MB more of memory, but this process may not take that much"))
            });
            prefer_huge_pages(&mut items[..room / 3 * 2]);
        });
    }

    #[inline(always)]
    pub fn read(&self, range: Range<usize>) -> Reading<'_, T> {
        self.room.read(range)
    }

    #[inline(always)]
    pub fn read_all(&self) -> Reading<'_, T> {
        self.room.read(0..self.len.load(Relaxed))
    }

    #[inline(always)]
    pub fn write(&self, range: Range<usize>) -> Writing<'_, T> {
        self.room.write(range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
    #[cfg(debug_assertions)]
    fn a_conflicting_or_impossible_borrow_is_refused() {
        use crate::panics::catch;
        let shared = four();
        let _held = (shared.write(0..2), shared.read(3..4));
        assert!(catch(|| shared.read(1..3)).is_err());
        assert!(catch(|| shared.write(2..4)).is_err());
        assert!(catch(|| shared.read(4..5)).is_err());
        assert!(catch(|| shared.reshape(Vec::clear)).is_err());
        assert_eq!(*shared.write(2..3), [3]);
    }
}
