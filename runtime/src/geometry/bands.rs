//! Convolves a large field where it lies, in bands of rows.
//!
//! That takes half the memory traffic of filling a second buffer. Only the rows on the rims of the
//! bands go there, so that the neighbouring band finds their old values.

use std::ops::Range;

use super::Real;
use crate::simd::{Prefilter, Vectorised};
use crate::storage::{SharedVec, Stale};
use crate::{Lattice, Weights};

const ROWS: usize = 32;
/// With fewer bands too few slots have work, and fewer cells stay in the cache anyway.
const FEWEST_BANDS: usize = 16;
const FEWEST_CELLS: u64 = 1 << 18;

/// The number of bands; 0 where a second buffer is better.
pub(crate) fn bands(lattice: &Lattice) -> usize {
    let bands = (lattice.sides()[1] as usize).div_ceil(ROWS);
    let is_worth_it = bands >= FEWEST_BANDS
        && lattice.cells() >= FEWEST_CELLS
        && lattice.reach() as usize <= ROWS / 4;
    if is_worth_it { bands } else { 0 }
}

pub(crate) struct Bands<'b, T> {
    pub lattice: Lattice,
    /// As [`Weights::factored`] gives them.
    pub weights: &'b (Weights, f64),
    /// The cells that this rank works on, which are whole rows.
    pub own: Range<usize>,
    pub column: &'b SharedVec<T>,
    pub rims: &'b SharedVec<T>,
}

impl<T: Real> Bands<'_, T> {
    fn width(&self) -> usize {
        self.lattice.sides()[0] as usize
    }

    fn rows(&self, band: usize) -> Range<usize> {
        let own = self.own.start / self.width()..self.own.end / self.width();
        own.start.max(band * ROWS)..own.end.min((band + 1) * ROWS)
    }

    /// The first pass, over all own `cells`.
    pub fn keep_rims(&self, cells: Range<usize>) {
        let (width, radius) = (self.width(), self.weights.0.radius());
        for y in cells.start / width..cells.end.div_ceil(width) {
            let band = self.rows(y / ROWS);
            if y < band.start + radius || y + radius >= band.end {
                let part = cells.start.max(y * width)..cells.end.min((y + 1) * width);
                self.rims.write(part.clone()).copy_from_slice(&self.column.read(part));
            }
        }
    }
}

/// The second pass, for one band.
impl<T: Real> Vectorised for (Bands<'_, T>, usize) {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let (bands, band) = self;
        let (rows, width, radius) =
            (bands.rows(band), bands.width(), bands.weights.0.radius() as i32);
        if rows.is_empty() {
            return;
        }
        let (cells, side) = (rows.start * width..rows.end * width, 2 * radius + 1);
        let (mut values, mut ring) =
            (bands.column.write(cells.clone()), Stale::<T>::new(side as usize * width));
        let (weights, factor) = (&bands.weights.0, T::nearest(bands.weights.1));
        let binding = |y: i32| y.rem_euclid(side) as usize * width;
        let first_cell = |y: i32| bands.lattice.find([0, y]).map(|[_, y]| y as usize * width);
        for newest in rows.start as i32 - radius..rows.end as i32 + radius {
            let old = &mut ring[binding(newest)..][..width];
            match first_cell(newest) {
                Some(first) if cells.contains(&first) => {
                    scale(old, factor, &values[first - cells.start..][..width])
                }
                Some(first) if bands.own.contains(&first) => {
                    scale(old, factor, &bands.rims.read(first..first + width))
                }
                Some(first) => scale(old, factor, &bands.column.read(first..first + width)),
                None => {}
            }
            let y = newest - radius;
            if y >= rows.start as i32 {
                let row = |dy: i32| first_cell(y + dy).map(|_| &ring[binding(y + dy)..][..width]);
                let new = &mut values[y as usize * width - cells.start..][..width];
                weights.apply_to_line(&bands.lattice, row, 0, new, (radius as usize + 1) * width);
            }
        }
    }
}

#[inline(always)]
fn scale<T: Real>(products: &mut [T], factor: T, values: &[T]) {
    for (product, &value) in products.iter_mut().zip(values) {
        *product = factor * value;
    }
}
