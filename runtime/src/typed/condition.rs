//! The conditions on transitions and stages.

use std::marker::PhantomData;

use crate::model::{DynamicCondition, Schema};
use crate::{Agent, Entity, Function};

/// A test of agents of type `A`. Where `A` is globals or `()`, it is a global condition.
pub struct Condition<A>(pub(super) DynamicCondition, PhantomData<fn(A)>);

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
        Condition(self.into_condition().0.and(other.into_condition().0), PhantomData)
    }

    /// At least one holds. `other` is tested only where this one does not.
    fn or(self, other: impl IntoCondition<A>) -> Condition<A> {
        Condition(self.into_condition().0.or(other.into_condition().0), PhantomData)
    }
}

impl<A> IntoCondition<A> for Condition<A> {
    fn into_condition(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<A> IntoCondition<A> for Function<A, bool> {
    fn into_condition(self) -> Condition<A> {
        Condition(self.0.into(), PhantomData)
    }
}

#[diagnostic::do_not_recommend]
impl<A, F: FnOnce() -> Function<A, bool>> IntoCondition<A> for F {
    fn into_condition(self) -> Condition<A> {
        self().into_condition()
    }
}

/// Holds where `condition` does not.
pub fn not<A>(condition: impl IntoCondition<A>) -> Condition<A> {
    Condition(!condition.into_condition().0, PhantomData)
}

/// Holds in the steps that leave the remainder `phase` when divided by `period`. Steps count from 1.
pub fn every<A>(period: u64, phase: u64) -> Condition<A> {
    Condition(DynamicCondition::every(period, phase), PhantomData)
}

/// Holds where a `bool` variable is true.
pub fn is<A: Entity>(variable: &str) -> Condition<A> {
    Condition(DynamicCondition::is(variable), PhantomData)
}

/// Holds when no agent of a type is left.
pub fn extinct<A: Agent>() -> Condition<()> {
    Condition(DynamicCondition::extinct(&Schema::of::<A>()), PhantomData)
}
