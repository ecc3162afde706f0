//! The types that a variable can have, and a copy of a column for the world outside.

use std::fmt::Debug;
use std::ops::Range;

use flambeau_analyser::{Scalar, Type};

use crate::ranks::Wire;

/// `bool`, a float, or an integer of a stated width up to 64 bits.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a number that Flambeau can store",
    note = "use `bool`, `f32`, `f64`, or an integer of a stated width such as `u32` or `i64`"
)]
pub trait Number:
    Copy + Default + Debug + PartialOrd + Send + Sync + 'static + Wire + sealed::Sealed
{
    /// Its type in a model's description.
    #[doc(hidden)]
    const SCALAR: Scalar;
    /// 0, or false.
    const ZERO: Self;
    /// What [`parse`](Self::parse) accepts, for error messages.
    #[doc(hidden)]
    fn expected() -> String;
    /// Reads it as people and spreadsheets write it: an integer may be `1_000`, `1e3` or `1000.0`.
    #[doc(hidden)]
    fn parse(text: &str) -> Option<Self>;
    /// The nearest `f64`.
    fn to_f64(self) -> f64;
    /// The same value as another type, if that can hold it. Only a float type rounds it.
    #[doc(hidden)]
    fn convert<N: Number>(self) -> Option<N>;
    #[doc(hidden)]
    fn from_whole(whole: i128) -> Option<Self>;
    #[doc(hidden)]
    fn from_float(float: f64) -> Option<Self> {
        (float.fract() == 0.0).then(|| Self::from_whole(float as i128))?
    }
    /// The sum, or the nearest that the type holds; for `bool`, whether either is true.
    #[must_use]
    fn saturating_plus(self, other: Self) -> Self;
    /// The difference, likewise; for `bool`, whether it is true and `other` is not.
    #[must_use]
    fn saturating_minus(self, other: Self) -> Self;
    /// Bits that tell it from every other value of its type. All NaNs count as one.
    #[doc(hidden)]
    fn bits(self) -> u64;
    /// Hides the type of `numbers`.
    #[doc(hidden)]
    fn wrap(numbers: Vec<Self>) -> Numbers;
    /// The reverse of [`wrap`](Self::wrap), if the type is right.
    #[doc(hidden)]
    fn view(numbers: &Numbers) -> Option<&[Self]>;
}

mod sealed {
    pub trait Sealed {}

    impl<N: super::Number> Sealed for Vec<N> {}
}

/// Reads a whole number exactly, also where it is written with a fraction of zeros or an exponent.
fn parse_whole(text: &str) -> Option<i128> {
    if let Ok(plain) = text.parse() {
        return Some(plain);
    }
    let text = text.replace('_', "");
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    if !fraction.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let fraction = fraction.trim_end_matches('0');
    let digits: i128 = format!("{whole}{fraction}").parse().ok()?;
    let shift = exponent.parse::<i32>().ok()?.checked_sub(i32::try_from(fraction.len()).ok()?)?;
    let scale = 10_i128.checked_pow(shift.unsigned_abs())?;
    if shift >= 0 {
        digits.checked_mul(scale)
    } else {
        (digits % scale == 0).then_some(digits / scale)
    }
}

macro_rules! numbers {
    ($($variant:ident $ty:ident $kind:ident),*) => {
        /// A vector of any one type of [`Number`].
        #[derive(Clone, Debug, PartialEq)]
        #[expect(missing_docs, reason = "the names say it all")]
        pub enum Numbers { $($variant(Vec<$ty>)),* }

        impl Numbers {
            /// An empty vector.
            pub fn new(scalar: Scalar) -> Self {
                match scalar { $(Scalar::$variant => Self::$variant(Vec::new())),* }
            }

            /// The type of its numbers.
            pub fn scalar(&self) -> Scalar {
                match self { $(Self::$variant(_) => Scalar::$variant),* }
            }
        }

        $(
            impl sealed::Sealed for $ty {}

            impl Number for $ty {
                const SCALAR: Scalar = Scalar::$variant;
                numbers!(@$kind $ty);

                fn wrap(numbers: Vec<Self>) -> Numbers {
                    Numbers::$variant(numbers)
                }

                fn view(numbers: &Numbers) -> Option<&[Self]> {
                    if let Numbers::$variant(numbers) = numbers { Some(numbers) } else { None }
                }
            }
        )*
    };
    (@truth $ty:ident) => {
        const ZERO: Self = false;
        fn expected() -> String { "true or false".into() }
        fn parse(text: &str) -> Option<Self> {
            let is = |word: &str, digit| text.eq_ignore_ascii_case(word) || parse_whole(text) == Some(digit);
            if is("true", 1) { Some(true) } else { is("false", 0).then_some(false) }
        }
        #[inline]
        fn to_f64(self) -> f64 { self.into() }
        fn convert<N: Number>(self) -> Option<N> { N::from_whole(self.into()) }
        fn from_whole(whole: i128) -> Option<Self> { matches!(whole, 0 | 1).then_some(whole == 1) }
        #[inline]
        fn saturating_plus(self, other: Self) -> Self { self | other }
        fn saturating_minus(self, other: Self) -> Self { self & !other }
        fn bits(self) -> u64 { self.into() }
    };
    (@whole $ty:ident) => {
        const ZERO: Self = 0;
        fn expected() -> String { format!("a whole number from {} to {}", $ty::MIN, $ty::MAX) }
        fn parse(text: &str) -> Option<Self> { parse_whole(text)?.try_into().ok() }
        #[inline]
        fn to_f64(self) -> f64 { self as f64 }
        fn convert<N: Number>(self) -> Option<N> { N::from_whole(self.into()) }
        fn from_whole(whole: i128) -> Option<Self> { whole.try_into().ok() }
        #[inline]
        fn saturating_plus(self, other: Self) -> Self { self.saturating_add(other) }
        #[inline]
        fn saturating_minus(self, other: Self) -> Self { self.saturating_sub(other) }
        #[inline]
        fn bits(self) -> u64 { i128::from(self) as u64 }
    };
    (@float $ty:ident) => {
        const ZERO: Self = 0.0;
        fn expected() -> String { format!("a number within the range of {}", stringify!($ty)) }
        fn parse(text: &str) -> Option<Self> {
            let number: Self = text.parse().or_else(|_| text.replace('_', "").parse()).ok()?;
            let overflowed = number.is_infinite() && text.bytes().any(|byte| byte.is_ascii_digit());
            (!overflowed).then_some(number)
        }
        #[inline]
        fn to_f64(self) -> f64 { self.into() }
        fn convert<N: Number>(self) -> Option<N> { N::from_float(self.into()) }
        fn from_whole(whole: i128) -> Option<Self> { Some(whole as Self) }
        fn from_float(float: f64) -> Option<Self> {
            Some(float as Self).filter(|rounded| rounded.is_finite() == float.is_finite())
        }
        #[inline]
        fn saturating_plus(self, other: Self) -> Self { self + other }
        #[inline]
        fn saturating_minus(self, other: Self) -> Self { self - other }
        fn bits(self) -> u64 { if self.is_nan() { u64::MAX } else { self.to_bits().into() } }
    };
}

numbers!(
    Bool bool truth, I8 i8 whole, U8 u8 whole, I16 i16 whole, U16 u16 whole, I32 i32 whole,
    U32 u32 whole, I64 i64 whole, U64 u64 whole, F32 f32 float, F64 f64 float
);

/// Evaluates an expression on the vector inside [`Numbers`], whatever its type.
///
/// ```
/// use flambeau_runtime::{Numbers, with_numbers};
/// assert_eq!(with_numbers!(&Numbers::U8(vec![7, 9]), numbers => numbers.len()), 2);
/// ```
#[macro_export]
macro_rules! with_numbers {
    ($numbers:expr, $name:pat => $body:expr) => {
        match $numbers {
            $crate::Numbers::Bool($name) => $body,
            $crate::Numbers::I8($name) => $body,
            $crate::Numbers::U8($name) => $body,
            $crate::Numbers::I16($name) => $body,
            $crate::Numbers::U16($name) => $body,
            $crate::Numbers::I32($name) => $body,
            $crate::Numbers::U32($name) => $body,
            $crate::Numbers::I64($name) => $body,
            $crate::Numbers::U64($name) => $body,
            $crate::Numbers::F32($name) => $body,
            $crate::Numbers::F64($name) => $body,
        }
    };
}

/// Evaluates an expression in which `$number` is the type that a [`Scalar`] stands for.
macro_rules! with_scalar {
    ($scalar:expr, $number:ident => $body:expr) => {
        with_scalar!($scalar, $number => $body, Bool bool, I8 i8, U8 u8, I16 i16, U16 u16, I32 i32,
            U32 u32, I64 i64, U64 u64, F32 f32, F64 f64)
    };
    ($scalar:expr, $number:ident => $body:expr, $($variant:ident $ty:ty),*) => {
        match $scalar {
            $(flambeau_analyser::Scalar::$variant => {
                type $number = $ty;
                $body
            })*
        }
    };
}
pub(crate) use with_scalar;

/// The type of an agent variable: a [`Number`], or a `Vec` of them.
#[diagnostic::on_unimplemented(
    message = "an agent variable cannot be a `{Self}`",
    note = "use `bool`, `f32`, `f64`, an integer of a stated width such as `u32`, or a `Vec` of one of them"
)]
pub trait Value: Clone + Default + Send + Sync + Wire + 'static + sealed::Sealed {
    /// The number that it is, or is a list of.
    type Element: Number;
    /// Its type in a model's description.
    #[doc(hidden)]
    fn ty() -> Type;
    /// Its numbers.
    fn elements(&self) -> &[Self::Element];
    /// Makes an empty list this many zeros.
    #[doc(hidden)]
    fn pad(&mut self, _length: usize) {}
    /// The reverse of [`elements`](Self::elements).
    fn from_elements(elements: &[Self::Element]) -> Self;
}

#[diagnostic::do_not_recommend]
impl<N: Number> Value for N {
    type Element = N;

    fn ty() -> Type {
        Type::Scalar(N::SCALAR)
    }

    fn elements(&self) -> &[N] {
        std::slice::from_ref(self)
    }

    fn from_elements(elements: &[N]) -> Self {
        elements[0]
    }
}

impl<N: Number> Value for Vec<N> {
    type Element = N;

    fn ty() -> Type {
        Type::List(Box::new(N::ty()))
    }

    fn elements(&self) -> &[N] {
        self
    }

    fn pad(&mut self, length: usize) {
        if self.is_empty() {
            self.resize(length, N::ZERO);
        }
    }

    fn from_elements(elements: &[N]) -> Self {
        elements.to_vec()
    }
}

/// One variable of many agents, detached from any simulation.
#[derive(Clone, Debug, PartialEq)]
pub struct Values {
    /// The numbers of all rows, end to end.
    #[doc(hidden)]
    pub numbers: Numbers,
    /// For a list variable, where in `numbers` each row ends.
    #[doc(hidden)]
    pub ends: Option<Vec<usize>>,
}

impl Values {
    /// No rows yet, if columns can have this type.
    #[doc(hidden)]
    pub fn new(ty: &Type) -> Option<Self> {
        match ty {
            Type::Scalar(scalar) => Some(Self { numbers: Numbers::new(*scalar), ends: None }),
            Type::List(element) => match **element {
                Type::Scalar(scalar) => {
                    Some(Self { numbers: Numbers::new(scalar), ends: Some(Vec::new()) })
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A copy of `rows`.
    pub fn of<T: Value>(rows: &[T]) -> Self {
        if matches!(T::ty(), Type::Scalar(_)) {
            let numbers = rows.iter().map(|row| row.elements()[0]).collect();
            return Self { numbers: T::Element::wrap(numbers), ends: None };
        }
        let mut numbers = Vec::new();
        let ends = rows.iter().map(|row| {
            numbers.extend_from_slice(row.elements());
            numbers.len()
        });
        Self { ends: Some(ends.collect()), numbers: T::Element::wrap(numbers) }
    }

    /// The reverse of [`of`](Self::of), if the type is right.
    pub fn to_vec<T: Value>(&self) -> Option<Vec<T>> {
        let numbers = T::Element::view(&self.numbers).filter(|_| self.ty() == T::ty())?;
        Some((0..self.rows()).map(|row| T::from_elements(&numbers[self.row(row)])).collect())
    }

    /// The type of one row.
    #[doc(hidden)]
    pub fn ty(&self) -> Type {
        let scalar = Type::Scalar(self.numbers.scalar());
        if self.ends.is_some() { Type::List(Box::new(scalar)) } else { scalar }
    }

    /// How many rows there are.
    pub fn rows(&self) -> usize {
        self.ends.as_ref().map_or(with_numbers!(&self.numbers, numbers => numbers.len()), Vec::len)
    }

    /// Where a row lies in `numbers`.
    #[inline]
    #[doc(hidden)]
    pub fn row(&self, row: usize) -> Range<usize> {
        match &self.ends {
            Some(ends) => row.checked_sub(1).map_or(0, |before| ends[before])..ends[row],
            None => row..row + 1,
        }
    }

    /// Appends the rows of `other`, which must have the same type.
    pub(crate) fn append(&mut self, other: &Self) {
        fn extend<N: Number>(numbers: &mut Vec<N>, other: &Numbers) -> usize {
            let before = numbers.len();
            numbers.extend_from_slice(N::view(other).expect("the types are the same"));
            before
        }
        let before = with_numbers!(&mut self.numbers, numbers => extend(numbers, &other.numbers));
        self.ends
            .iter_mut()
            .zip(&other.ends)
            .for_each(|(ends, more)| ends.extend(more.iter().map(|end| before + end)));
    }

    /// The rows that `order` names, in that order.
    #[doc(hidden)]
    pub fn select(&self, order: &[u32]) -> Self {
        let rows = order.iter().map(|&row| row as usize);
        let numbers = with_numbers!(&self.numbers, numbers => Number::wrap(match self.ends {
            Some(_) => rows.clone().flat_map(|row| &numbers[self.row(row)]).copied().collect(),
            None => rows.clone().map(|row| numbers[row]).collect(),
        }));
        let ends = rows.scan(0, |end, row| {
            *end += self.row(row).len();
            Some(*end)
        });
        Self { numbers, ends: self.ends.is_some().then(|| ends.collect()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_numbers_are_read_exactly_or_not_at_all() {
        for text in ["1500", "+1500", "1_500", "1500.0", "1.5e3", "15E+2", "150000e-2"] {
            assert_eq!(u32::parse(text), Some(1500), "{text}");
        }
        assert_eq!(u64::parse("9007199254740993.0"), Some(9_007_199_254_740_993));
        for text in ["", "1.5", "-1", "1e10", "1e999", "nan", "1,5", ".", "e3", ".+5e1"] {
            assert_eq!(u32::parse(text), None, "{text}");
        }
    }

    #[test]
    fn a_float_is_infinite_only_if_it_says_so() {
        assert_eq!(f32::parse("-inf"), Some(f32::NEG_INFINITY));
        assert_eq!((f32::parse("1e39"), f64::parse("1e39")), (None, Some(1e39)));
    }

    #[test]
    fn lists_keep_their_rows_when_reordered() {
        let lists = Values::of(&[vec![1, 2], vec![], vec![3_i16]]).select(&[2, 1, 0]);
        assert_eq!(lists.to_vec(), Some(vec![vec![3_i16], vec![], vec![1, 2]]));
        assert_eq!(lists.to_vec::<i16>(), None);
    }
}
