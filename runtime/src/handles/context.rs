//! The parameters of a function that tell it about the run as a whole.

use std::marker::PhantomData;
use std::ops::Deref;

use flambeau_analyser::Kind;

use super::{Argument, Row};
use crate::model::{Bindings, Call, Declarations, Role, Schema};
use crate::storage::Reading;
use crate::{Agent, Value};

/// The number of the current step, from 1; 0 at the start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step(pub u64);

/// The number of the current round of a loop, from 1; 1 outside loops.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Round(pub u64);

macro_rules! counter {
    ($ty:ident, $field:ident) => {
        impl Argument for $ty {
            type Open<'c> = Self;
            type Cursor<'o> = Self;
            type Item<'a> = Self;

            fn declare(_: &str, _: &mut Declarations) {}

            #[inline(always)]
            fn open(call: &Call<'_>, _: &mut Bindings<'_>) -> Self {
                Self(call.scene.moment.$field)
            }

            #[inline(always)]
            fn cursor(open: &mut Self, _: usize) -> Self {
                *open
            }

            #[inline(always)]
            fn item(cursor: &mut Self, _: Row) -> Self {
                *cursor
            }
        }
    };
}

counter!(Step, step);
counter!(Round, round);

/// The number of agents of type `A` as the stage began.
pub struct Count<A>(u64, PhantomData<fn(A)>);

impl<A> Deref for Count<A> {
    type Target = u64;

    #[inline(always)]
    fn deref(&self) -> &u64 {
        &self.0
    }
}

impl<A: Agent> Argument for Count<A> {
    type Open<'c> = u64;
    type Cursor<'o> = u64;
    type Item<'a> = Self;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Count(Some(Schema::of::<A>())));
    }

    #[inline(always)]
    fn open(call: &Call<'_>, bindings: &mut Bindings<'_>) -> u64 {
        call.scene.populations[bindings.take().table]
    }

    #[inline(always)]
    fn cursor<'o>(count: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        *count
    }

    #[inline(always)]
    fn item(count: &mut Self::Cursor<'_>, _: Row) -> Self {
        Self(*count, PhantomData)
    }
}

/// Stands for the [`Count`] of the function's own type.
pub(crate) struct OwnCount;

impl Argument for OwnCount {
    type Open<'c> = u64;
    type Cursor<'o> = u64;
    type Item<'a> = u64;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Count(None));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        call.scene.populations[bindings.take().table]
    }

    #[inline(always)]
    fn cursor<'o>(count: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        *count
    }

    #[inline(always)]
    fn item<'a>(count: &'a mut Self::Cursor<'_>, _: Row) -> Self::Item<'a> {
        *count
    }
}

/// Reads the global variable that the parameter is named after.
#[derive(Clone, Copy)]
pub struct Global<'a, T>(&'a T);

impl<T> Deref for Global<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.0
    }
}

impl<T: Value> Argument for Global<'static, T> {
    type Open<'c> = Reading<'c, T>;
    type Cursor<'o> = &'o T;
    type Item<'a> = Global<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::View(Kind::Globals, T::ty()));
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Reading<'c, T> {
        let binding = bindings.take();
        call.scene.tables[binding.table].column(binding.variable).read(0..1)
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        &open[0]
    }

    #[inline(always)]
    fn item<'a>(value: &'a mut Self::Cursor<'_>, _: Row) -> Global<'a, T> {
        Global(value)
    }
}
