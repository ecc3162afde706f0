//! The conditions on transitions.

use std::marker::PhantomData;

use super::function::Declared;
use super::{Agent, Count, Entity, Function, Read};
use crate::device::traced::Val;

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

impl Test<Declared<bool>> {
    /// The name of its first function.
    pub(super) fn first_name(&self) -> Option<&str> {
        match self {
            Self::Function(function) => Some(&function.name),
            Self::Not(inner) => inner.first_name(),
            Self::And(left, right) | Self::Or(left, right) => {
                left.first_name().or(right.first_name())
            }
            Self::Every { .. } | Self::Otherwise => None,
        }
    }
}

/// A test of agents of type `A`. Where `A` is globals or `()`, it is a global condition.
pub struct Condition<A>(pub(crate) Test<Declared<bool>>, PhantomData<fn(A)>);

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
impl<A> IntoCondition<A> for Function<A, bool> {
    fn into_condition(self) -> Condition<A> {
        Condition(Test::Function(self.declared), PhantomData)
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
    Condition(Test::Not(boxed(condition)), PhantomData)
}

/// Holds in the steps that leave the remainder `phase` when divided by `period`. Steps count from 1.
pub fn every<A>(period: u64, phase: u64) -> Condition<A> {
    Condition(Test::Every { period, phase }, PhantomData)
}

/// Holds where a `bool` variable is true.
pub fn is<A: Entity>(variable: &str) -> Condition<A> {
    let is = Function::new::<(Read<bool>, ())>(variable, &[variable], |(&holds, ())| holds);
    is.following(|opening| opening.take::<Val<bool>>()).into_condition()
}

/// Holds when no agent of a type is left.
pub fn extinct<A: Agent>() -> Condition<()> {
    let name = format!("no_{}", A::NAME);
    Function::new::<(Count<A>, ())>(&name, &[""], |(count, ())| *count == 0).into_condition()
}
