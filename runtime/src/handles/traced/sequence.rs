//! The traced form of `Iterator`. A sequence records a loop around the code that takes its items.

use std::marker::PhantomData;

use super::Maybe;
use super::maybe::Keeper;
use crate::device::shader::{
    Blank, Exit, Integer, Traced, Val, assign, block, leaves, read, variable, when, with_leaves,
};

pub trait Sequence: Sized {
    type Item: Copy;

    fn each(self, body: &mut dyn FnMut(Self::Item));

    fn iter(self) -> Self {
        self
    }

    fn copied(self) -> Self {
        self
    }

    fn for_each(self, mut body: impl FnMut(Self::Item)) {
        self.each(&mut body);
    }

    fn map<U: Copy>(self, mut change: impl FnMut(Self::Item) -> U) -> impl Sequence<Item = U> {
        sequence(move |body| self.for_each(|item| body(change(item))))
    }

    fn filter(
        self,
        mut holds: impl FnMut(Self::Item) -> Val<bool>,
    ) -> impl Sequence<Item = Self::Item> {
        sequence(move |body| self.for_each(|item| when(holds(item), || body(item))))
    }

    fn chain(self, rest: impl IntoSequence<Item = Self::Item>) -> impl Sequence<Item = Self::Item> {
        sequence(move |body| {
            self.each(body);
            rest.into_sequence().each(body);
        })
    }

    fn enumerate(self) -> impl Sequence<Item = (Val<usize>, Self::Item)> {
        sequence(move |body| {
            let next = variable(Val::of(0));
            self.for_each(|item| {
                let number = read(next);
                assign(next, number + 1);
                body((number, item));
            });
        })
    }

    fn fold<S: Traced>(self, first: S, mut step: impl FnMut(S, Self::Item) -> S) -> S {
        let state = variable(first);
        self.for_each(|item| assign(state, step(read(state), item)));
        state
    }

    fn count(self) -> Val<usize> {
        self.fold(Val::of(0), |count, _| count + 1)
    }

    fn sum<S: Blank>(self) -> S
    where
        Self: Sequence<Item = S>,
    {
        self.fold(S::blank(), |sum, terms| {
            with_leaves(sum, |sum, term| sum.binary("+", term), leaves(terms))
        })
    }

    fn min<T: Integer>(self) -> Maybe<Val<T>>
    where
        Self: Sequence<Item = Val<T>>,
    {
        self.fold(Maybe::none(), |least, item| Maybe::some(item.min(least.unwrap_or(item))))
    }

    fn max<T: Integer>(self) -> Maybe<Val<T>>
    where
        Self: Sequence<Item = Val<T>>,
    {
        self.fold(Maybe::none(), |most, item| Maybe::some(item.max(most.unwrap_or(item))))
    }

    fn next(self) -> Maybe<Self::Item>
    where
        Self::Item: Traced,
    {
        let mut first = Keeper::new();
        block(|exit| {
            self.for_each(|item| {
                first.keep(item);
                exit.leave();
            });
        });
        first.finish()
    }

    fn find(self, holds: impl FnMut(Self::Item) -> Val<bool>) -> Maybe<Self::Item>
    where
        Self::Item: Traced,
    {
        self.filter(holds).next()
    }

    fn position(self, mut holds: impl FnMut(Self::Item) -> Val<bool>) -> Maybe<Val<usize>> {
        self.enumerate().filter(|(_, item)| holds(item)).map(|(number, _)| number).next()
    }

    fn any(self, holds: impl FnMut(Self::Item) -> Val<bool>) -> Val<bool> {
        self.filter(holds).map(|_| ()).next().is_some()
    }

    fn all(self, mut holds: impl FnMut(Self::Item) -> Val<bool>) -> Val<bool> {
        !self.any(|item| !holds(item))
    }
}

struct Recorded<T, F>(F, PhantomData<T>);

impl<T: Copy, F: FnOnce(&mut dyn FnMut(T))> Sequence for Recorded<T, F> {
    type Item = T;

    fn each(self, body: &mut dyn FnMut(T)) {
        self.0(body);
    }
}

pub(super) fn sequence<T: Copy>(each: impl FnOnce(&mut dyn FnMut(T))) -> impl Sequence<Item = T> {
    Recorded(each, PhantomData)
}

#[diagnostic::on_unimplemented(message = "on a GPU there is no loop over this")]
pub trait IntoSequence {
    type Item: Copy;

    fn into_sequence(self) -> impl Sequence<Item = Self::Item>;
}

impl<S: Sequence> IntoSequence for S {
    type Item = S::Item;

    fn into_sequence(self) -> impl Sequence<Item = S::Item> {
        self
    }
}

impl<T: Traced> Maybe<T> {
    pub fn iter(self) -> impl Sequence<Item = T> {
        sequence(move |body| when(self.is_some(), || body(self.content())))
    }
}

impl<T: Traced> IntoSequence for Maybe<T> {
    type Item = T;

    fn into_sequence(self) -> impl Sequence<Item = T> {
        self.iter()
    }
}

/// `for`. The body gets the exits for `break` and `continue`.
pub fn each_until_exit<S: IntoSequence>(items: S, mut body: impl FnMut(Exit, Exit, S::Item)) {
    block(|exit| items.into_sequence().for_each(|item| block(|next| body(exit, next, item))));
}
