//! Fills and reads columns number by number, with each number as the bits of its own type.

use std::ops::Range;

use flambeau_analyser::Variable;
use flambeau_runtime::{Numbers, Values, with_numbers};

use super::layout::Shape;

/// A number as it lies in memory, widened with zeros.
pub(super) trait Raw: Copy {
    fn raw(self) -> u64;
    fn from_raw(raw: u64) -> Self;
}

macro_rules! raw {
    ($($ty:ty: $to:expr, $from:expr;)*) => {$(
        impl Raw for $ty {
            fn raw(self) -> u64 { $to(self) }
            fn from_raw(raw: u64) -> Self { $from(raw) }
        }
    )*};
    ($($ty:ty as $unsigned:ty),*) => {
        raw!($($ty: |own| own as $unsigned as u64, |raw| raw as $ty;)*);
    };
}

raw!(i8 as u8, u8 as u8, i16 as u16, u16 as u16, i32 as u32, u32 as u32, i64 as u64, u64 as u64);
raw! {
    bool: u64::from, |raw| raw != 0;
    f32: |own: f32| own.to_bits().into(), |raw| f32::from_bits(raw as u32);
    f64: f64::to_bits, f64::from_bits;
}

#[inline]
pub(super) fn raw_at(numbers: &Numbers, index: usize) -> u64 {
    with_numbers!(numbers, numbers => numbers[index].raw())
}

/// The columns of one table, as they grow.
pub(super) struct Filling(pub Vec<Values>);

impl Filling {
    pub fn new(columns: &[Variable]) -> Self {
        let empty = |column: &Variable| Values::new(&column.ty).expect("a layout has only values");
        Self(columns.iter().map(empty).collect())
    }

    #[inline]
    pub fn push(&mut self, column: usize, raw: u64) {
        with_numbers!(&mut self.0[column].numbers, numbers => numbers.push(Raw::from_raw(raw)));
    }

    #[inline]
    pub fn extend(&mut self, column: usize, all: impl Iterator<Item = u64>) {
        fn fill<N: Raw>(numbers: &mut Vec<N>, all: impl Iterator<Item = u64>) {
            numbers.extend(all.map(N::from_raw));
        }
        with_numbers!(&mut self.0[column].numbers, numbers => fill(numbers, all));
    }

    pub fn end_row(&mut self) {
        for Values { numbers, ends } in &mut self.0 {
            ends.iter_mut().for_each(|ends| ends.push(with_numbers!(&*numbers, all => all.len())));
        }
    }
}

/// What is left of one row of a table.
pub(super) struct Row<'c> {
    columns: &'c [Values],
    left: Vec<Range<usize>>,
}

impl<'c> Row<'c> {
    pub fn new(columns: &'c [Values]) -> Self {
        Self { columns, left: Vec::new() }
    }

    pub fn turn_to(&mut self, row: usize) {
        self.left.clear();
        self.left.extend(self.columns.iter().map(|column| column.row(row)));
    }

    /// 0 where the row has no more.
    #[inline]
    pub fn next(&mut self, column: usize) -> u64 {
        self.left[column].next().map_or(0, |index| raw_at(&self.columns[column].numbers, index))
    }

    /// The length of the next dynamic array of this shape.
    pub fn length(&mut self, element: &Shape, sizes: Option<usize>) -> usize {
        match (sizes, element) {
            (Some(sizes), _) => self.next(sizes) as usize,
            (None, Shape::Number { column, .. }) => self.left[*column].len(),
            (None, _) => unreachable!("only numbers do without sizes"),
        }
    }

    /// The most numbers that any column has left.
    pub fn most_left(&self) -> usize {
        self.left.iter().map(Range::len).max().unwrap_or(0)
    }

    /// A column that has numbers left.
    pub fn surplus(&self) -> Option<usize> {
        self.left.iter().position(|left| !left.is_empty())
    }
}
