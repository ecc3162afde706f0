//! Working memory that each thread keeps, so that a warm step allocates nothing.

use std::any::Any;
use std::cell::RefCell;
use std::mem;
use std::ops::{Deref, DerefMut};

thread_local! {
    /// Each is a `Vec<Vec<T>>`: the spare vectors of one type.
    static SHELVES: RefCell<Vec<Box<dyn Any>>> = const { RefCell::new(Vec::new()) };
}

fn with_shelf<T: 'static, R>(access: impl FnOnce(&mut Vec<Vec<T>>) -> R) -> R {
    SHELVES.with_borrow_mut(|shelves| {
        if let Some(shelf) = shelves.iter_mut().find_map(|shelf| shelf.downcast_mut()) {
            return access(shelf);
        }
        let mut shelf = Vec::new();
        let result = access(&mut shelf);
        shelves.push(Box::new(shelf));
        result
    })
}

/// A vector whose memory goes back to the thread when it is dropped.
pub struct Scratch<T: 'static>(Vec<T>);

impl<T> Scratch<T> {
    pub fn empty() -> Self {
        let mut items = with_shelf(Vec::pop).unwrap_or_default();
        items.clear();
        Self(items)
    }

    /// It holds whatever its memory held last, which saves clearing what will be overwritten.
    pub fn stale(length: usize) -> Self
    where
        T: Copy + Default,
    {
        let mut items = with_shelf(Vec::pop).unwrap_or_default();
        items.resize(length, T::default());
        Self(items)
    }

    pub fn filled(value: T, length: usize) -> Self
    where
        T: Clone,
    {
        let mut scratch = Self::empty();
        scratch.resize(length, value);
        scratch
    }
}

impl<T> Default for Scratch<T> {
    fn default() -> Self {
        Self::empty()
    }
}

impl<T> FromIterator<T> for Scratch<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut scratch = Self::empty();
        scratch.extend(items);
        scratch
    }
}

impl<T> Drop for Scratch<T> {
    fn drop(&mut self) {
        with_shelf(|shelf| shelf.push(mem::take(&mut self.0)));
    }
}

impl<T> Deref for Scratch<T> {
    type Target = Vec<T>;

    #[inline(always)]
    fn deref(&self) -> &Vec<T> {
        &self.0
    }
}

impl<T> DerefMut for Scratch<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Vec<T> {
        &mut self.0
    }
}
