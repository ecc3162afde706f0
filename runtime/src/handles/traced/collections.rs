//! The traced forms of ranges, arrays and lists.

use std::marker::PhantomData;
use std::ops::Range;

use super::Maybe;
use super::opening::Opens;
use super::sequence::{IntoSequence, Sequence, sequence};
use crate::device::Opening;
use crate::device::shader::{
    Integer, Leaf, Primitive, Traced, Val, assign, count_up, load, read, repeat_while, require,
    select, variable, when, words_of,
};

const OUT_OF_BOUNDS: &str = "index out of bounds";

#[derive(Clone, Copy)]
pub struct Span<T> {
    pub(super) start: Val<T>,
    pub(super) end: Val<T>,
    is_closed: bool,
}

impl<T: Primitive> Span<T> {
    pub fn new(start: Val<T>, end: Val<T>, is_closed: bool) -> Self {
        Self { start, end, is_closed }
    }

    pub fn contains(self, number: Val<T>) -> Val<bool> {
        number.ge(self.start)
            & if self.is_closed { number.le(self.end) } else { number.lt(self.end) }
    }

    pub fn field(self, name: &str, _: fn(&Range<T>) -> &T) -> Val<T> {
        if name == "start" { self.start } else { self.end }
    }
}

impl<T: Integer> Sequence for Span<T> {
    type Item = Val<T>;

    fn each(self, body: &mut dyn FnMut(Val<T>)) {
        let (next, has_more) = variable((self.start, self.contains(self.start)));
        repeat_while(
            || has_more,
            || {
                let number = read(next);
                assign(next, number + number.like(1.0));
                assign(has_more, if self.is_closed { number } else { next }.lt(self.end));
                body(number);
            },
        );
    }
}

/// What arrays and lists have in common.
pub trait Array: Copy {
    type Element: Traced;

    fn len(self) -> Val<usize>;
    fn iter(self) -> impl Sequence<Item = Self::Element>;
    /// The index must be within the bounds.
    fn within(self, index: Val<usize>) -> Self::Element;

    fn element(self, index: Val<usize>) -> Self::Element {
        require(index.lt(self.len()), OUT_OF_BOUNDS);
        self.within(index)
    }

    /// Runs `change` on the very variables of an element. Only an array can be changed.
    fn update(self, index: Val<usize>, change: impl Fn(Self::Element)) {
        require(index.lt(self.len()), OUT_OF_BOUNDS);
        let mut place = 0;
        self.iter().for_each(|element| {
            when(index.is(place), || change(element));
            place += 1;
        });
    }

    fn get(self, index: Val<usize>) -> Maybe<Self::Element> {
        index.lt(self.len()).then(|| self.within(index))
    }

    fn is_empty(self) -> Val<bool> {
        self.len().is(0)
    }

    fn contains(self, wanted: Self::Element) -> Val<bool> {
        self.iter().any(|element| element.equals(wanted))
    }
}

impl<T: Traced, const N: usize> Array for [T; N] {
    type Element = T;

    fn len(self) -> Val<usize> {
        Val::of(N)
    }

    fn iter(self) -> impl Sequence<Item = T> {
        sequence(move |body| self.into_iter().for_each(body))
    }

    fn within(self, index: Val<usize>) -> T {
        match index.0.known {
            Some(known) => self[(known as usize).min(N - 1)],
            None => {
                (1..N).fold(self[0], |found, place| select(index.is(place), self[place], found))
            }
        }
    }
}

impl<T: Traced, const N: usize> IntoSequence for [T; N] {
    type Item = T;

    fn into_sequence(self) -> impl Sequence<Item = T> {
        Array::iter(self)
    }
}

/// A list variable, which a kernel can only read.
pub struct List<T> {
    address: Val<u32>,
    length: Val<u32>,
    element: PhantomData<T>,
}

impl<T: Primitive> List<T> {
    pub fn slice(self, start: Option<Val<usize>>, end: Option<Val<usize>>) -> Self {
        let (start, end) = (start.unwrap_or(Val::of(0)), end.unwrap_or(self.len()));
        require(start.le(end) & end.le(self.len()), "a slice is out of bounds");
        Self { address: self.address_of(start.cast()), length: (end - start).cast(), ..self }
    }

    fn address_of(self, index: Val<u32>) -> Val<u32> {
        self.address + index * words_of(T::SCALAR)
    }
}

impl<T: Primitive> Traced for List<T> {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        let (address, length) = (self.address, self.length).map_leaves(change);
        Self { address, length, ..self }
    }

    fn equals(self, other: Self) -> Val<bool> {
        self.length
            .is(other.length)
            .and(|| self.iter().enumerate().all(|(place, own)| own.is(other.within(place))))
    }
}

impl<T: Primitive> Array for List<T> {
    type Element = Val<T>;

    fn len(self) -> Val<usize> {
        self.length.cast()
    }

    fn iter(self) -> impl Sequence<Item = Val<T>> {
        sequence(move |body| count_up(0, self.length, |index| body(load(self.address_of(index)))))
    }

    fn within(self, index: Val<usize>) -> Val<T> {
        load(self.address_of(index.cast()))
    }
}

impl<T: Primitive> IntoSequence for List<T> {
    type Item = Val<T>;

    fn into_sequence(self) -> impl Sequence<Item = Val<T>> {
        self.iter()
    }
}

impl<T: Primitive> Opens for List<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let variable = opening.binding().variable;
        let (address, words) = opening.row.list(variable);
        Self { address, length: words / words_of(T::SCALAR), element: PhantomData }
    }
}
