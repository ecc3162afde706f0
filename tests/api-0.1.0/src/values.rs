//! The types that variables, messages and sums may have.

use std::fmt::Debug;

use flambeau::{Number, Payload, Population, Terms, Value, Values};

use crate::{any, implements};

implements!(bool, i8, u8, i16, u16, i32, u32, i64, u64, f32, f64: Number);
implements!(f32, f64, i32, u32, i64, u64, usize, [f64; 2], [[u32; 2]; 3], Money: Terms);
implements!(Values: Clone + Debug + PartialEq + Send + Sync);
implements!(Population: Clone + Debug + Send + Sync);

fn numbers<N: Number, const LENGTH: usize>(number: N) {
    fn plain<T: Copy + Default + Debug + PartialOrd + Send + Sync + 'static>() {}
    fn payload<T: Payload>(payload: T) -> [T; 2] {
        [payload, payload]
    }
    fn value<T: Value<Element = N>, N>() {}
    (plain::<N>(), payload(number), payload([number; LENGTH]));
    (value::<N, N>(), value::<Vec<N>, N>());
    let _: [N; 3] = [N::ZERO, number.saturating_plus(number), number.saturating_minus(number)];
    let _: f64 = number.to_f64();
}

fn values<T: Value>(value: &T, rows: &[T]) {
    fn plain<T: Clone + Default + Send + Sync + 'static, N: Number>() {}
    plain::<T, T::Element>();
    let elements: &[T::Element] = value.elements();
    let _: T = T::from_elements(elements);
    let values: Values = Values::of::<T>(rows);
    let _: Option<Vec<T>> = values.to_vec::<T>();
    let rows: usize = values.rows();
    let _: Population = Population::new(any::<&str>(), rows).with(any::<&str>(), values);
}

#[derive(Clone, Copy)]
struct Money(i64);

impl Terms for Money {
    const ZERO: Self = Self(0);

    fn plus(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

fn sums<T: Terms>(term: T) -> T {
    T::ZERO.plus(term).plus(term)
}
