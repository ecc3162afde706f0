//! Working memory that each thread keeps, so that a warm step allocates nothing.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::mem;
use std::ops::{Deref, DerefMut};

thread_local! {
    /// Each is a `Vec<Vec<T>>`: the spare vectors of one type.
    static SHELVES: RefCell<Vec<(TypeId, Box<dyn Any>)>> = const { RefCell::new(Vec::new()) };
}

/// It is not generic, as every model has many types of scratch.
fn with_shelf(ty: TypeId, new: fn() -> Box<dyn Any>, access: &mut dyn FnMut(&mut dyn Any)) {
    SHELVES.with_borrow_mut(|shelves| {
        let place = shelves.iter().position(|(known, _)| *known == ty).unwrap_or_else(|| {
            shelves.push((ty, new()));
            shelves.len() - 1
        });
        access(&mut *shelves[place].1);
    });
}

/// Shelves `items` if it `returns` them, and otherwise takes a spare vector for them.
#[inline(never)]
fn trade<T: 'static>(items: &mut Vec<T>, returns: bool) {
    let new = || Box::new(Vec::<Vec<T>>::new()) as _;
    with_shelf(TypeId::of::<T>(), new, &mut |shelf| match shelf.downcast_mut::<Vec<Vec<T>>>() {
        Some(shelf) if returns => shelf.push(mem::take(items)),
        Some(shelf) => *items = shelf.pop().unwrap_or_default(),
        None => unreachable!("a shelf is of its type"),
    });
}

/// A vector whose memory goes back to the thread when it is dropped.
pub struct Scratch<T: 'static>(Vec<T>);

impl<T> Scratch<T> {
    pub fn empty() -> Self {
        let mut items = Vec::new();
        trade(&mut items, false);
        items.clear();
        Self(items)
    }

    /// It holds whatever its memory held last, which saves clearing what will be overwritten.
    pub fn stale(length: usize) -> Self
    where
        T: Copy + Default,
    {
        let mut items = Vec::new();
        trade(&mut items, false);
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
        trade(&mut self.0, true);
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
