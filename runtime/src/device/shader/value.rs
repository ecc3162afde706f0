//! A symbolic number of a known type, and its operators.

use std::marker::PhantomData;
use std::ops;

use flambeau_analyser::Scalar;

use super::{Leaf, branch};
use crate::Number;

/// The types that a kernel computes with.
#[diagnostic::on_unimplemented(message = "a `{Self}` cannot be used on a GPU")]
pub trait Primitive: Copy + Send + Sync + 'static {
    const SCALAR: Scalar;

    fn to_bits(self) -> u64;
}

#[diagnostic::do_not_recommend]
impl<N: Number> Primitive for N {
    const SCALAR: Scalar = N::SCALAR;

    fn to_bits(self) -> u64 {
        self.bits()
    }
}

impl Primitive for usize {
    const SCALAR: Scalar = Scalar::U64;

    fn to_bits(self) -> u64 {
        self as u64
    }
}

pub trait Numeric: Primitive {}

pub trait Float: Numeric {}

pub trait Integer: Numeric {
    type Unsigned: Integer;
}

macro_rules! kinds {
    ($($float:ty),*; $($integer:ty: $unsigned:ty),*) => {
        $(impl Numeric for $float {} impl Float for $float {})*
        $(impl Numeric for $integer {} impl Integer for $integer { type Unsigned = $unsigned; })*
    };
}

kinds!(f32, f64; i8: u8, u8: u8, i16: u16, u16: u16, i32: u32, u32: u32, i64: u64, u64: u64, usize: usize);

/// The traced form of a number.
pub struct Val<T>(pub(crate) Leaf, PhantomData<T>);

/// A symbolic number, or a constant.
pub trait Operand<T>: Copy {
    fn val(self) -> Val<T>;
}

impl<T: Primitive> Operand<T> for Val<T> {
    fn val(self) -> Self {
        self
    }
}

impl<T: Primitive> Operand<T> for T {
    fn val(self) -> Val<T> {
        Val::of(self)
    }
}

macro_rules! comparisons {
    ($($name:ident $operator:literal),*) => {$(
        pub fn $name(self, other: impl Operand<T>) -> Val<bool> {
            self.0.compare($operator, other.val().0)
        }
    )*};
}

impl<T: Primitive> Val<T> {
    pub(crate) fn new(leaf: Leaf) -> Self {
        debug_assert_eq!(leaf.scalar, T::SCALAR);
        Self(leaf, PhantomData)
    }

    pub fn of(number: T) -> Self {
        Self::new(Leaf::constant(T::SCALAR, number.to_bits()))
    }

    pub fn cast<U: Primitive>(self) -> Val<U> {
        Val::new(self.0.cast(U::SCALAR))
    }

    pub fn from<S: Primitive>(source: Val<S>) -> Self
    where
        T: From<S>,
    {
        source.cast()
    }

    pub fn into<U: Primitive + From<T>>(self) -> Val<U> {
        self.cast()
    }

    comparisons!(is "==", is_not "!=", lt "<", le "<=", gt ">", ge ">=");
}

impl Val<bool> {
    pub fn and(self, other: impl FnOnce() -> Self) -> Self {
        branch(self, other, || Self::of(false))
    }

    pub fn or(self, other: impl FnOnce() -> Self) -> Self {
        branch(self, || Self::of(true), other)
    }
}

macro_rules! operators {
    ($($bound:ident $trait:ident $method:ident $operator:literal),*) => {$(
        impl<T: $bound, R: Operand<T>> ops::$trait<R> for Val<T> {
            type Output = Self;

            fn $method(self, other: R) -> Self {
                Self::new(self.0.binary($operator, other.val().0))
            }
        }
    )*};
}

operators!(
    Numeric Add add "+", Numeric Sub sub "-", Numeric Mul mul "*", Numeric Div div "/", Numeric Rem rem "%",
    Primitive BitAnd bitand "&", Primitive BitOr bitor "|", Primitive BitXor bitxor "^"
);

macro_rules! shifts {
    ($($trait:ident $method:ident $operator:literal),*) => {$(
        impl<T: Integer, D: Integer> ops::$trait<Val<D>> for Val<T> {
            type Output = Self;

            fn $method(self, distance: Val<D>) -> Self {
                Self::new(self.0.shift($operator, distance.0))
            }
        }

        impl<T: Integer> ops::$trait<u32> for Val<T> {
            type Output = Self;

            fn $method(self, distance: u32) -> Self {
                Self::new(self.0.shift($operator, Val::of(distance).0))
            }
        }
    )*};
}

shifts!(Shl shl "<<", Shr shr ">>");

impl<T: Primitive> ops::Not for Val<T> {
    type Output = Self;

    fn not(self) -> Self {
        Self::new(self.0.not())
    }
}

impl<T: Numeric> ops::Neg for Val<T> {
    type Output = Self;

    fn neg(self) -> Self {
        Self::new(self.0.negated())
    }
}
