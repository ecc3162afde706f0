//! Lists to which many threads append at once, without a lock.
#![expect(unsafe_code, reason = "room is reserved first, and filled later")]

use std::mem::{self, MaybeUninit};
use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::{Arc, Mutex};

use super::records::Byte;
use super::{Layout, Records, SharedVec};
use crate::locking::lock;

const OVERFLOWED: usize = 1 << (usize::BITS - 1);

/// Hands out the places of a list in the order in which they are asked for.
#[derive(Default)]
pub(crate) struct Cursor(AtomicUsize);

impl Cursor {
    /// Once one has found no room, none does, so that what overflows is the end of the list.
    #[inline]
    pub fn reserve(&self, count: usize, room: usize) -> Option<Range<usize>> {
        let next = |at: usize| if at + count <= room { at + count } else { at | OVERFLOWED };
        let (Ok(at) | Err(at)) = self.0.fetch_update(Relaxed, Relaxed, |at| Some(next(at)));
        (at + count <= room).then(|| at..at + count)
    }

    /// How many places it has handed out, and whether more were asked for.
    #[inline]
    pub fn get(&self) -> (usize, bool) {
        let at = self.0.load(Acquire);
        (at & !OVERFLOWED, at >= OVERFLOWED)
    }

    #[inline]
    pub fn set(&self, at: usize) {
        self.0.store(at, Release);
    }
}

/// Entries, each with a record as its cargo. It is read only while nobody appends.
pub(crate) struct AppendBuffer<T> {
    cursor: Cursor,
    entries: SharedVec<MaybeUninit<T>>,
    cargo: SharedVec<Byte>,
    layout: Arc<Layout>,
    /// What has found no room. The next reader makes that, and so this is rarely needed again.
    overflow: Mutex<(Vec<MaybeUninit<T>>, Vec<Byte>)>,
}

/// Pages that stay untouched cost nothing.
fn lengthen<T>(items: &mut Vec<MaybeUninit<T>>, len: usize) {
    items.reserve_exact(len.saturating_sub(items.len()));
    // SAFETY: it has the capacity, and these items need no value.
    unsafe { items.set_len(len) };
}

impl<T: Copy> AppendBuffer<T> {
    pub fn with_room(layout: &Arc<Layout>, room: usize) -> Self {
        let (cursor, entries, cargo, overflow) = Default::default();
        let buffer = Self { cursor, entries, cargo, layout: layout.clone(), overflow };
        buffer.make_room(room);
        buffer
    }

    fn make_room(&self, room: usize) {
        self.entries.reshape(|entries| lengthen(entries, room));
        self.cargo.reshape(|cargo| lengthen(cargo, room * self.layout.size()));
    }

    /// Appends those that `order` names, or else all.
    pub fn append(&self, entries: &[T], cargo: Records<'_>, order: Option<&[u32]>) {
        let (count, size) = (order.map_or(entries.len(), <[_]>::len), self.layout.size());
        let bytes = cargo.bytes_as(&self.layout, entries.len());
        let fill = |own: &mut [MaybeUninit<T>], own_cargo: &mut [Byte]| match order {
            Some(order) => {
                own.iter_mut()
                    .zip(order)
                    .for_each(|(own, &at)| _ = own.write(entries[at as usize]));
                cargo.gather(order, own_cargo);
            }
            None => {
                own.write_copy_of_slice(entries);
                own_cargo.copy_from_slice(bytes);
            }
        };
        if let Some(places) = self.cursor.reserve(count, self.entries.len()) {
            let bytes = places.start * size..places.end * size;
            return fill(&mut self.entries.write(places), &mut self.cargo.write(bytes));
        }
        let (own, own_cargo) = &mut *lock(&self.overflow);
        let first = own.len();
        own.resize(first + count, MaybeUninit::uninit());
        own_cargo.resize((first + count) * size, Byte::uninit());
        fill(&mut own[first..], &mut own_cargo[first * size..]);
    }

    #[inline]
    pub fn len(&self) -> usize {
        match self.cursor.get() {
            (len, false) => len,
            (_, true) => self.take_in_overflow(),
        }
    }

    #[cold]
    fn take_in_overflow(&self) -> usize {
        let mut overflow = lock(&self.overflow);
        let ((first, is_left), (entries, cargo)) = (self.cursor.get(), mem::take(&mut *overflow));
        let (len, size) = (first + entries.len(), self.layout.size());
        if is_left {
            self.make_room(2 * len);
            self.entries.write(first..len).copy_from_slice(&entries);
            self.cargo.write(first * size..len * size).copy_from_slice(&cargo);
            self.cursor.set(len);
        }
        len
    }

    #[inline(always)]
    pub fn read<R>(&self, look: impl FnOnce(&[T], Records<'_>) -> R) -> R {
        let len = self.len();
        let (entries, cargo) =
            (self.entries.read(0..len), self.cargo.read(0..len * self.layout.size()));
        // SAFETY: `append` has filled each place that it has reserved, with records of this layout.
        let (entries, cargo) =
            unsafe { (entries.assume_init_ref(), Records::of_bytes(&self.layout, &cargo, len)) };
        look(entries, cargo)
    }

    /// For entries without cargo.
    pub fn retain(&self, mut keeps: impl FnMut(&T) -> bool) {
        assert_eq!(self.layout.size(), 0);
        let (mut entries, mut kept) = (self.entries.write(0..self.len()), 0);
        // SAFETY: as in `read`.
        let entries = unsafe { entries.assume_init_mut() };
        for place in 0..entries.len() {
            entries[kept] = entries[place];
            kept += usize::from(keeps(&entries[kept]));
        }
        self.cursor.set(kept);
    }

    #[inline]
    pub fn clear(&self) {
        if self.len() > 0 {
            self.cursor.set(0);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn each_thread_finds_its_entries_in_order_however_many_overflow() {
        for room in [0, 7, 1000, 4000] {
            let buffer = &AppendBuffer::with_room(Layout::empty(), room);
            thread::scope(|scope| {
                for thread in 0..3 {
                    let all: Vec<_> = (0..1000).map(|number| (thread, number)).collect();
                    let append = |few: &[_]| buffer.append(few, Records::none(few.len()), None);
                    scope.spawn(move || all.chunks(1 + 5 * thread).for_each(append));
                }
            });
            for thread in 0..3 {
                let own = |all: &[(usize, i32)], _: Records<'_>| {
                    Vec::from_iter(all.iter().filter(|it| it.0 == thread).map(|it| it.1))
                };
                assert_eq!(buffer.read(own), Vec::from_iter(0..1000));
            }
        }
    }
}
