//! The traced form of `Option`.

use crate::device::shader::{
    Blank, Leaf, Traced, Val, assign, branch, require, select, unset, variable, when,
};

#[derive(Clone, Copy)]
pub struct Maybe<T> {
    is_some: Val<bool>,
    /// It means nothing where there is none.
    content: T,
}

impl<T: Traced> Traced for Maybe<T> {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        Self { is_some: self.is_some.map_leaves(change), content: self.content.map_leaves(change) }
    }

    fn equals(self, other: Self) -> Val<bool> {
        self.is_some.is(other.is_some) & (!self.is_some | self.content.equals(other.content))
    }
}

impl<T: Blank> Blank for Maybe<T> {
    fn blank() -> Self {
        Self::none()
    }
}

impl<T: Blank> Maybe<T> {
    pub fn none() -> Self {
        Val::of(false).then_some(T::blank())
    }
}

impl Val<bool> {
    pub fn then_some<T>(self, content: T) -> Maybe<T> {
        Maybe { is_some: self, content }
    }

    pub fn then<T: Traced>(self, content: impl FnOnce() -> T) -> Maybe<T> {
        let mut kept = None;
        when(self, || kept = Some(variable(content())));
        self.then_some(kept.expect("a branch records its body"))
    }
}

impl<T: Traced> Maybe<T> {
    pub fn some(content: T) -> Self {
        Val::of(true).then_some(content)
    }

    pub fn content(self) -> T {
        self.content
    }

    pub fn is_some(self) -> Val<bool> {
        self.is_some
    }

    pub fn is_none(self) -> Val<bool> {
        !self.is_some
    }

    pub fn is_some_and(self, holds: impl FnOnce(T) -> Val<bool>) -> Val<bool> {
        self.is_some.and(|| holds(self.content))
    }

    pub fn is_none_or(self, holds: impl FnOnce(T) -> Val<bool>) -> Val<bool> {
        self.is_none().or(|| holds(self.content))
    }

    pub fn copied(self) -> Self {
        self
    }

    pub fn filter(self, holds: impl FnOnce(T) -> Val<bool>) -> Self {
        self.is_some_and(holds).then_some(self.content)
    }

    pub fn map<U: Traced>(self, change: impl FnOnce(T) -> U) -> Maybe<U> {
        self.is_some.then(|| change(self.content))
    }

    pub fn map_or<U: Traced>(self, otherwise: U, change: impl FnOnce(T) -> U) -> U {
        self.map(change).unwrap_or(otherwise)
    }

    pub fn and_then<U: Traced>(self, next: impl FnOnce(T) -> Maybe<U>) -> Maybe<U> {
        let inner = self.map(next).content;
        (self.is_some & inner.is_some).then_some(inner.content)
    }

    pub fn or(self, other: Self) -> Self {
        select(self.is_some, self, other)
    }

    pub fn unwrap_or(self, otherwise: T) -> T {
        select(self.is_some, self.content, otherwise)
    }

    pub fn unwrap_or_else(self, otherwise: impl FnOnce() -> T) -> T {
        branch(self.is_some, || self.content, otherwise)
    }

    pub fn expect(self, fault: &str) -> T {
        require(self.is_some, fault);
        self.content
    }

    pub fn unwrap(self) -> T {
        self.expect("called `Option::unwrap()` on a `None` value")
    }
}

/// A variable that is empty at first, and takes its shape from what it is given.
pub(super) struct Keeper<T> {
    is_some: Val<bool>,
    content: Option<T>,
}

impl<T: Traced> Keeper<T> {
    pub fn new() -> Self {
        Self { is_some: variable(Val::of(false)), content: None }
    }

    /// What it holds at this point. `shape` is any value that it could be given.
    pub fn kept(&mut self, shape: T) -> Maybe<T> {
        self.is_some.then_some(*self.content.get_or_insert_with(|| unset(shape)))
    }

    pub fn keep(&mut self, content: T) {
        assign(self.kept(content), Maybe::some(content));
    }

    pub fn finish(self) -> Maybe<T> {
        let empty = || crate::panics::fail("it searches an array of length 0".into());
        self.is_some.then_some(self.content.unwrap_or_else(empty))
    }
}
