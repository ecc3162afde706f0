//! Convolution: each cell becomes a weighted sum of the cells around it.

use std::array::from_fn;
use std::ops::{Add, Mul, Range};

use crate::{Lattice, Number};

/// `f32` or `f64`.
pub(crate) trait Real: Number + Add<Output = Self> + Mul<Output = Self> {
    fn nearest(value: f64) -> Self;
}

impl Real for f32 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value as Self
    }
}

impl Real for f64 {
    #[inline(always)]
    fn nearest(value: f64) -> Self {
        value
    }
}

/// A weight for each cell of a square block.
///
/// Beyond the edge of a bounded lattice a cell sees its own value, so that nothing flows out.
#[derive(Clone, Debug, PartialEq)]
pub struct Weights {
    radius: u32,
    /// Row by row.
    weights: Vec<f64>,
}

impl Weights {
    /// Asks `weight` for each offset up to `radius` on each axis.
    pub fn new(radius: u16, weight: impl Fn([i32; 2]) -> f64) -> Self {
        let weights = offsets(radius.into()).map(weight).collect();
        Self { radius: radius.into(), weights }
    }

    /// The mean of the block.
    pub fn mean(radius: u16) -> Self {
        Self::new(radius, |_| 1.0 / (2.0 * f64::from(radius) + 1.0).powi(2))
    }

    /// Each cell gives this share of its value to its eight neighbours, in equal parts.
    pub fn diffusion(share: f64) -> Self {
        Self::new(1, |offset| if offset == [0, 0] { 1.0 - share } else { share / 8.0 })
    }

    /// The same with every weight multiplied, which evaporates in the same pass.
    #[must_use]
    pub fn times(mut self, factor: f64) -> Self {
        self.weights.iter_mut().for_each(|weight| *weight *= factor);
        self
    }

    pub(crate) fn check(&self, lattice: &Lattice) -> Result<(), String> {
        if self.radius > lattice.reach() {
            return Err(format!(
                "their radius is {}, but the lattice's reach is {}; raise that with `with_reach`",
                self.radius,
                lattice.reach()
            ));
        }
        let unfit = self.weights.iter().find(|weight| !weight.is_finite());
        unfit.map_or(Ok(()), |weight| Err(format!("one is {weight}, but each must be finite")))
    }

    /// Each offset with its weight, in the order in which the terms are added.
    pub(crate) fn terms(&self) -> impl Iterator<Item = ([i32; 2], f64)> {
        offsets(self.radius as i32).zip(self.weights.iter().copied())
    }

    /// Fills `new` for the cells from `first` on. Every path adds the terms row by row.
    #[inline(always)]
    pub(crate) fn apply<T: Real>(
        &self,
        lattice: &Lattice,
        old: &[T],
        first: usize,
        mut new: &mut [T],
    ) {
        let ([width, height], radius) =
            (lattice.sides().map(|side| side as usize), self.radius as usize);
        let (mut x, mut y) = (first % width, first / width);
        while !new.is_empty() {
            let line = new.split_off_mut(..new.len().min(width - x)).expect("it is no longer");
            let end = x + line.len();
            let has_all_rows = lattice.is_wrapped() || (y >= radius && y + radius < height);
            let from = if has_all_rows { radius.clamp(x, end) } else { end };
            let inner = from..width.saturating_sub(radius).clamp(from, end);
            for column in (x..inner.start).chain(inner.end..end) {
                line[column - x] = self.at_edge(lattice, old, [column as i32, y as i32]);
            }
            if !inner.is_empty() {
                let row = |dy: usize| {
                    let y =
                        (y as isize + dy as isize - radius as isize).rem_euclid(height as isize);
                    &old[y as usize * width..][inner.start - radius..inner.end + radius]
                };
                self.inside(row, &mut line[inner.start - x..inner.end - x]);
            }
            (x, y) = (0, y + 1);
        }
    }

    fn at_edge<T: Real>(&self, lattice: &Lattice, old: &[T], [x, y]: [i32; 2]) -> T {
        self.terms().fold(T::ZERO, |sum, ([dx, dy], weight)| {
            let cell = lattice.find([x + dx, y + dy]).unwrap_or([x, y]);
            sum + T::nearest(weight) * old[lattice.number(cell) as usize]
        })
    }

    /// `row` gives each row of the blocks, with the radius to spare at both ends.
    #[inline(always)]
    fn inside<'o, T: Real>(&self, row: impl Fn(usize) -> &'o [T], new: &mut [T]) {
        let (side, cells) = (2 * self.radius as usize + 1, new.len());
        let source = |term: usize| &row(term / side)[term % side..][..cells];
        if side == 3 {
            let (weights, sources): ([T; 9], [&[T]; 9]) =
                (from_fn(|term| T::nearest(self.weights[term])), from_fn(source));
            let sources = [0, 1, 2, 3, 4, 5, 6, 7, 8].map(
                #[inline(always)]
                |term| &sources[term][..cells],
            );
            for (cell, new) in new.iter_mut().enumerate() {
                *new = (0..9).fold(T::ZERO, |sum, term| sum + weights[term] * sources[term][cell]);
            }
            return;
        }
        new.fill(T::ZERO);
        for (term, &weight) in self.weights.iter().enumerate() {
            for (new, &old) in new.iter_mut().zip(source(term)) {
                *new = *new + T::nearest(weight) * old;
            }
        }
    }
}

fn offsets(radius: i32) -> impl Iterator<Item = [i32; 2]> {
    let span: Range<i32> = -radius..radius + 1;
    span.clone().flat_map(move |dy| span.clone().map(move |dx| [dx, dy]))
}
