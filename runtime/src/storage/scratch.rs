//! Working memory that each thread keeps, so that a warm step allocates nothing.

use std::any::{Any, TypeId};
use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::mem;
use std::ops::{Deref, DerefMut};

/// Types with the same hash share one of this many lists.
const LISTS: usize = 64;

/// A `Vec<Vec<T>>`: the spare vectors of one type.
type Shelf = (TypeId, Box<dyn Any>);

thread_local! {
    static SHELVES: RefCell<[Vec<Shelf>; LISTS]> =
        const { RefCell::new([const { Vec::new() }; LISTS]) };
}

/// The shelf that goes by the type `K`.
#[inline(always)]
fn with_shelf<K: 'static, T: 'static, R>(access: impl FnOnce(&mut Vec<Vec<T>>) -> R) -> R {
    // It is not generic, as every model has many types of scratch.
    fn find(list: &mut Vec<Shelf>, key: TypeId, new: fn() -> Box<dyn Any>) -> &mut dyn Any {
        let place = list.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
            list.push((key, new()));
            list.len() - 1
        });
        &mut *list[place].1
    }
    // The compiler works out the hash.
    struct Sum(u64);
    impl Hasher for Sum {
        #[inline(always)]
        fn write(&mut self, bytes: &[u8]) {
            self.0 += bytes.first().copied().map_or(0, u64::from);
        }

        #[inline(always)]
        fn finish(&self) -> u64 {
            self.0
        }
    }
    let (key, mut hash) = (TypeId::of::<K>(), Sum(0));
    key.hash(&mut hash);
    SHELVES.with_borrow_mut(|shelves| {
        let list = &mut shelves[hash.finish() as usize % LISTS];
        let shelf = find(list, key, || Box::new(Vec::<Vec<T>>::new()));
        access(shelf.downcast_mut().expect("a shelf is of its type"))
    })
}

#[inline(never)]
fn take<K: 'static, T: 'static>() -> Vec<T> {
    with_shelf::<K, T, _>(|shelf| shelf.pop().unwrap_or_default())
}

#[inline(never)]
fn put_back<K: 'static, T: 'static>(items: &mut Vec<T>) {
    with_shelf::<K, T, _>(|shelf| shelf.push(mem::take(items)));
}

/// A slice that holds whatever its memory held last, which saves clearing what will be overwritten.
pub struct Stale<T: 'static>(Vec<T>, usize);

impl<T: Copy + Default> Stale<T> {
    pub fn new(len: usize) -> Self {
        let mut all = Self(take::<Self, T>(), 0);
        all.resize(len);
        all
    }

    #[inline(always)]
    pub fn from_fn(len: usize, mut item: impl FnMut(usize) -> T) -> Self {
        let mut all = Self::new(len);
        all.iter_mut().enumerate().for_each(|(index, own)| *own = item(index));
        all
    }

    /// Keeps its first items.
    #[inline]
    pub fn resize(&mut self, len: usize) {
        if self.0.len() < len {
            self.0.resize(len, T::default());
        }
        self.1 = len;
    }
}

impl<T> Drop for Stale<T> {
    fn drop(&mut self) {
        put_back::<Self, T>(&mut self.0);
    }
}

impl<T> Deref for Stale<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0[..self.1]
    }
}

impl<T> DerefMut for Stale<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0[..self.1]
    }
}

/// A vector whose memory goes back to the thread when it is dropped.
pub struct Scratch<T: 'static>(Vec<T>);

impl<T> Scratch<T> {
    pub fn empty() -> Self {
        let mut items = take::<Self, T>();
        items.clear();
        Self(items)
    }

    /// It holds whatever its memory held last, and may be longer.
    pub fn at_least(len: usize) -> Self
    where
        T: Copy + Default,
    {
        let mut items = take::<Self, T>();
        items.resize(len.max(items.len()), T::default());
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
        if mem::needs_drop::<T>() {
            self.0.clear();
        }
        put_back::<Self, T>(&mut self.0);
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
