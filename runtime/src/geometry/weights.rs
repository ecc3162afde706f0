//! Convolution: each cell becomes a weighted sum of the cells around it.

use std::array::from_fn;
use std::ops::{Add, Mul, Range};

use crate::simd::{CACHE_LINE, prefetch};
use crate::{Lattice, Number};

/// The cells whose sums are in registers at once.
const SPAN: usize = 32;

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
    /// Asks `weight` for each offset up to `radius` on each axis. It panics above 1,024.
    pub fn new(radius: u16, weight: impl Fn([i32; 2]) -> f64) -> Self {
        assert!(radius <= 1024, "weights have a radius of at most 1024, not {radius}");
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

    pub(crate) fn radius(&self) -> usize {
        self.radius as usize
    }

    /// The weight that all cells of the block have, if they have one.
    fn common(&self) -> Option<f64> {
        let first = self.weights[0];
        self.weights.iter().all(|weight| weight.to_bits() == first.to_bits()).then_some(first)
    }

    /// Weights, and a factor for the old values, that give the same bits. Where all are equal, each
    /// product is then worked out once, and not for each of its blocks.
    pub(crate) fn factored(mut self) -> (Self, f64) {
        let factor = self.common();
        factor.iter().for_each(|_| self.weights.fill(1.0));
        (self, factor.unwrap_or(1.0))
    }

    /// Fills `new` for the cells from `first` on.
    #[inline(always)]
    pub(crate) fn apply<T: Real>(
        &self,
        lattice: &Lattice,
        old: &[T],
        first: usize,
        mut new: &mut [T],
    ) {
        let width = lattice.sides()[0] as usize;
        let (mut x, mut y) = (first % width, (first / width) as i32);
        while !new.is_empty() {
            let line = new.split_off_mut(..new.len().min(width - x)).expect("it is no longer");
            let row = |dy: i32| {
                lattice.find([0, y + dy]).map(|[_, y]| &old[y as usize * width..][..width])
            };
            self.apply_to_line(lattice, row, x, line, 8 * SPAN);
            (x, y) = (0, y + 1);
        }
    }

    /// Fills `new` for the cells of one row from `x` on. `row` gives the old rows above and below
    /// it, where there are any. Every path adds the terms row by row.
    #[inline(always)]
    pub(crate) fn apply_to_line<'o, T: Real>(
        &self,
        lattice: &Lattice,
        row: impl Fn(i32) -> Option<&'o [T]>,
        x: usize,
        new: &mut [T],
        ahead: usize,
    ) {
        let (width, radius, end) = (lattice.sides()[0] as usize, self.radius(), x + new.len());
        let has_all_rows = row(-(radius as i32)).and(row(radius as i32)).is_some();
        let from = if has_all_rows { radius.clamp(x, end) } else { end };
        let inner = from..width.saturating_sub(radius).clamp(from, end);
        for column in (x..inner.start).chain(inner.end..end) {
            new[column - x] = self.at_edge(lattice, &row, column as i32);
        }
        if !inner.is_empty() {
            let row = |line: usize| {
                &row(line as i32 - radius as i32).expect("it has all rows")
                    [inner.start - radius..inner.end + radius]
            };
            self.inside(row, &mut new[inner.start - x..inner.end - x], ahead);
        }
    }

    fn at_edge<'o, T: Real>(
        &self,
        lattice: &Lattice,
        row: impl Fn(i32) -> Option<&'o [T]>,
        x: i32,
    ) -> T {
        let own = row(0).expect("it is the cell's own")[x as usize];
        self.terms().fold(T::ZERO, |sum, ([dx, dy], weight)| {
            let other = row(dy).zip(lattice.find([x + dx, 0])).map(|(row, [x, _])| row[x as usize]);
            sum + T::nearest(weight) * other.unwrap_or(own)
        })
    }

    /// `row` gives each row of the blocks, with the radius to spare at both ends. What lies `ahead`
    /// of each new cell is fetched into the cache meanwhile.
    #[inline(always)]
    fn inside<'o, T: Real>(&self, row: impl Fn(usize) -> &'o [T], new: &mut [T], ahead: usize) {
        const NARROW: usize = 5;
        let side = 2 * self.radius() + 1;
        if side <= NARROW && new.len() >= SPAN {
            let rows: [&[T]; NARROW] = from_fn(
                #[inline(always)]
                |line| if line < side { row(line) } else { &[] },
            );
            let (is_plain_sum, last) = (self.common() == Some(1.0), new.len() - SPAN);
            for span in 0..new.len().div_ceil(SPAN) {
                // The last overlaps the one before.
                let first = last.min(span * SPAN);
                (0..SPAN)
                    .step_by(CACHE_LINE / size_of::<T>())
                    .for_each(|cell| prefetch(new, first + ahead + cell));
                let sums = match is_plain_sum {
                    true => self.span(&rows[..side], first, |_, old| old),
                    false => self.span(&rows[..side], first, |weight, old| weight * old),
                };
                new[first..first + SPAN].copy_from_slice(&sums);
            }
            return;
        }
        new.fill(T::ZERO);
        for (term, &weight) in self.weights.iter().enumerate() {
            for (new, &old) in new.iter_mut().zip(&row(term / side)[term % side..]) {
                *new = *new + T::nearest(weight) * old;
            }
        }
    }

    /// Adds each term to many sums before the next, as one sum would wait for its own last addition.
    #[inline(always)]
    fn span<T: Real>(&self, rows: &[&[T]], first: usize, term: impl Fn(T, T) -> T) -> [T; SPAN] {
        let (mut sums, side) = ([T::ZERO; SPAN], rows.len());
        for (line, row) in rows.iter().enumerate() {
            let blocks = row[first..first + SPAN + side - 1].array_windows::<SPAN>();
            for (old, &weight) in blocks.zip(&self.weights[line * side..]) {
                // An adapter might not be inlined, and would then lack the vector instructions.
                for cell in 0..SPAN {
                    sums[cell] = sums[cell] + term(T::nearest(weight), old[cell]);
                }
            }
        }
        sums
    }
}

fn offsets(radius: i32) -> impl Iterator<Item = [i32; 2]> {
    let span: Range<i32> = -radius..radius + 1;
    span.clone().flat_map(move |dy| span.clone().map(move |dx| [dx, dy]))
}
