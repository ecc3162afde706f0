//! The conditions on transitions.

use std::marker::PhantomData;

use super::Function;
use super::function::Declared;

/// An expression over functions `F` that return `bool`.
pub(crate) enum Test<F> {
    Function(F),
    Not(Box<Self>),
    And(Box<Self>, Box<Self>),
    Or(Box<Self>, Box<Self>),
    Every {
        period: u64,
        phase: u64,
    },
    /// Never part of another.
    Otherwise,
}

/// A test of agents of type `A`.
pub struct Condition<A>(pub(super) Test<Declared<bool>>, PhantomData<fn(A)>);

/// A [`Condition`], or the name of a `#[function(A)]` that returns `bool`.
#[diagnostic::on_unimplemented(
    message = "this is not a condition for `{A}`",
    note = "put `#[function({A})]` on a function that returns `bool`, and pass its name"
)]
pub trait IntoCondition<A>: Sized {
    #[doc(hidden)]
    fn into_condition(self) -> Condition<A>;

    /// Both hold. `other` is tested only where this one does.
    fn and(self, other: impl IntoCondition<A>) -> Condition<A> {
        Condition(Test::And(boxed(self), boxed(other)), PhantomData)
    }

    /// At least one holds. `other` is tested only where this one does not.
    fn or(self, other: impl IntoCondition<A>) -> Condition<A> {
        Condition(Test::Or(boxed(self), boxed(other)), PhantomData)
    }
}

fn boxed<A>(condition: impl IntoCondition<A>) -> Box<Test<Declared<bool>>> {
    Box::new(condition.into_condition().0)
}

impl<A> IntoCondition<A> for Condition<A> {
    fn into_condition(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<A, F: FnOnce() -> Function<A, bool>> IntoCondition<A> for F {
    fn into_condition(self) -> Condition<A> {
        Condition(Test::Function(self().declared), PhantomData)
    }
}

/// Holds where `condition` does not.
pub fn not<A>(condition: impl IntoCondition<A>) -> Condition<A> {
    Condition(Test::Not(boxed(condition)), PhantomData)
}

/// Holds in the steps that leave the remainder `phase` when divided by `period`. Steps count from 1.
pub fn every<A>(period: u64, phase: u64) -> Condition<A> {
    Condition(Test::Every { period, phase }, PhantomData)
}
