//! Cuts a space into cells, and maps cells to the bins of a table.
//!
//! Cells depend on the space alone, and fix the order in which readers see messages. The table has
//! a bin for each cell or, where that would be too many, is folded so that distant cells share a
//! bin. Its size may depend on the population, because it shows in no result.

use std::array::from_fn;
use std::ops::{Range, RangeInclusive};

use super::{LENGTHS, Space, wrap};
use crate::arithmetic::ROUNDER;

const MOST_CELLS: f64 = i32::MAX as f64;
/// A table has a bin for each cell while there are at most this many cells for each message.
const SPARSEST: f64 = 8.0;
const FEWEST_FOLDED_BINS: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Axis {
    pub start: f64,
    pub end: f64,
    pub cells_per_unit: f64,
    /// The cell that begins at `start`.
    pub first_cell: f64,
    pub last_cell: f64,
}

impl Axis {
    const FLAT: Self =
        Self { start: 0.0, end: 0.0, cells_per_unit: 0.0, first_cell: 0.0, last_cell: 0.0 };

    fn new(space: &Space, axis: usize) -> Self {
        let cell = if space.radius() > 0.0 { space.radius() } else { 1.0 };
        let Some(range) = space.range(axis) else {
            let (first_cell, last_cell) = ((MOST_CELLS / 2.0).ceil(), MOST_CELLS - 1.0);
            return Self { cells_per_unit: 1.0 / cell, first_cell, last_cell, ..Self::FLAT };
        };
        let side = range.end - range.start;
        let cells = (side / cell).floor().clamp(1.0, MOST_CELLS);
        Self {
            start: range.start,
            end: range.end,
            cells_per_unit: cells / side,
            first_cell: 0.0,
            last_cell: cells - 1.0,
        }
    }

    /// Never decreases as `position` grows, which is all that a search relies on.
    #[inline(always)]
    fn cell(&self, position: f64) -> u32 {
        let cell = (position - self.start) * self.cells_per_unit + (self.first_cell - 0.5);
        let cell = if cell < self.last_cell { cell } else { self.last_cell };
        ((if cell > 0.0 { cell } else { 0.0 }) + ROUNDER).to_bits() as u32
    }
}

/// The cells around a point.
pub(crate) struct Block {
    /// Whether they make rows of consecutive bins that share none. They do not where they cross
    /// the edge of a torus or a fold of the table.
    pub regular: bool,
    pub first_bin: u32,
    /// On each axis, the number of cells beyond the first.
    pub further: [u32; 3],
}

/// Cells on one axis, and where a search is as seen from them.
pub(crate) struct Span {
    pub cells: Range<u32>,
    pub centre: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    pub dimensions: usize,
    pub radius: f64,
    pub wrapped: bool,
    pub axes: [Axis; 3],
    /// Covers the rounding of a difference taken round a torus.
    slack: f64,
    /// Below this squared distance, the direct way is the shortest.
    pub(crate) direct_limit: f64,
    /// On a torus, the length of each side and its inverse; otherwise 0.
    pub periods: [[f64; 3]; 2],
    pub(crate) strides: [usize; 3],
    /// A block that is wider than this would meet itself in the table.
    widest: u32,
    bin_mask: u32,
    pub bins: usize,
}

impl Grid {
    /// One cell that holds everything.
    pub fn single_cell() -> Self {
        Self {
            dimensions: 0,
            radius: 0.0,
            wrapped: false,
            axes: [Axis::FLAT; 3],
            slack: 0.0,
            direct_limit: f64::INFINITY,
            periods: [[0.0; 3]; 2],
            strides: [1; 3],
            widest: u32::MAX,
            bin_mask: 0,
            bins: 1,
        }
    }

    pub fn new(space: &Space, dimensions: usize, messages: usize) -> Self {
        let axes =
            from_fn(|axis| if axis < dimensions { Axis::new(space, axis) } else { Axis::FLAT });
        let mut grid = Self {
            dimensions,
            radius: space.radius(),
            wrapped: space.is_wrapped(),
            axes,
            ..Self::single_cell()
        };
        for (index, axis) in axes.iter().enumerate().take(dimensions).filter(|_| space.is_wrapped())
        {
            let side = axis.end - axis.start;
            grid.slack = grid.slack.max(axis.start.abs().max(axis.end.abs()) * 1e-12);
            grid.direct_limit = grid.direct_limit.min((side / 2.0).powi(2));
            (grid.periods[0][index], grid.periods[1][index]) = (side, 1.0 / side);
        }
        let cells = axes.map(|axis| axis.last_cell + 1.0);
        let total: f64 = cells.iter().product();
        if total <= (SPARSEST * messages.max(512) as f64).min(MOST_CELLS) {
            grid.strides = [1.0, cells[0], cells[0] * cells[1]].map(|stride| stride as usize);
            (grid.bins, grid.bin_mask) = (total as usize, u32::MAX);
        } else {
            grid.bins = messages.clamp(FEWEST_FOLDED_BINS, 1 << 31).next_power_of_two();
            grid.bin_mask = (grid.bins - 1) as u32;
            // An odd stride spreads a line of cells along any axis over the whole table.
            let stride = (grid.bins as f64).powf(1.0 / dimensions as f64) as usize | 3;
            grid.strides = [1, stride, stride * stride];
            grid.widest = stride as u32 - 1;
        }
        grid
    }

    /// The same cells in one bin, so that every search looks at every message.
    pub fn without_index(self) -> Self {
        Self { bins: 1, bin_mask: 0, widest: 0, ..self }
    }

    pub(crate) fn is_folded(&self) -> bool {
        self.bin_mask != u32::MAX
    }

    /// Of a table that is not folded, the bins between two places on the last axis.
    pub(crate) fn bins_between(&self, low: f64, high: f64) -> Range<usize> {
        let axis = self.dimensions - 1;
        let [first, last] = [low, high].map(|place| self.axes[axis].cell(place) as usize);
        first * self.strides[axis]..(last + 1) * self.strides[axis]
    }

    /// On a torus, the same place inside the extent.
    #[inline(always)]
    pub fn home_along(&self, axis: usize, position: f64) -> f64 {
        if self.wrapped {
            wrap(position, self.axes[axis].start..self.axes[axis].end)
        } else {
            position
        }
    }

    #[inline(always)]
    fn home<const D: usize>(&self, position: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| if axis < D { self.home_along(axis, position[axis]) } else { 0.0 })
    }

    /// Whether a position is its own [home](Self::home_along).
    #[inline(always)]
    pub(crate) fn holds<const D: usize>(&self, position: [f64; 3]) -> bool {
        let inside = |axis: usize| {
            (position[axis] >= self.axes[axis].start) & (position[axis] < self.axes[axis].end)
        };
        (0..D).fold(true, |all, axis| {
            all & if self.wrapped { inside(axis) } else { position[axis].is_finite() }
        })
    }

    /// The bin of a position that it [holds](Self::holds).
    #[inline(always)]
    pub(crate) fn bin_at_home<const D: usize>(&self, home: [f64; 3]) -> u32 {
        self.bin_of_cell::<D>(from_fn(|axis| self.axes[axis].cell(home[axis])))
    }

    /// The cell of a position, as z, y, x: the first key of the canonical order.
    pub(crate) fn cell(&self, position: [f64; 3]) -> [u32; 3] {
        let home =
            if self.dimensions == 2 { self.home::<2>(position) } else { self.home::<3>(position) };
        [2, 1, 0].map(|axis| self.axes[axis].cell(home[axis]))
    }

    /// The bin of a position with `D` coordinates.
    #[inline(always)]
    pub fn bin<const D: usize>(&self, position: [f64; 3]) -> u32 {
        self.bin_at_home::<D>(self.home::<D>(position))
    }

    #[inline(always)]
    pub(crate) fn bin_of_cell<const D: usize>(&self, cell: [u32; D]) -> u32 {
        let term = |axis: usize| cell[axis].wrapping_mul(self.strides[axis] as u32);
        (1..D).fold(cell[0], |bin, axis| bin.wrapping_add(term(axis))) & self.bin_mask
    }

    /// No message whose distance rounds to `reach` or less is farther than this on any axis.
    #[inline(always)]
    pub fn padded(&self, reach: f64) -> f64 {
        reach * (1.0 + 1e-9) + (self.slack + LENGTHS.start)
    }

    /// The cells within `pad` of `centre`. It has no branch, so that a loop over it vectorises.
    #[inline(always)]
    pub(crate) fn block<const D: usize>(&self, centre: [f64; D], pad: f64) -> Block {
        let (mut lowest, mut further, mut span, mut regular) = ([0; D], [0; 3], 0_u32, true);
        for axis in 0..D {
            let (along, low, high) = (&self.axes[axis], centre[axis] - pad, centre[axis] + pad);
            lowest[axis] = along.cell(low);
            further[axis] = along.cell(high).wrapping_sub(lowest[axis]);
            span = span.wrapping_add(further[axis].wrapping_mul(self.strides[axis] as u32));
            regular &= !self.wrapped | (low >= along.start) & (high < along.end);
            regular &= further[axis] <= self.widest;
        }
        let first_bin = self.bin_of_cell(lowest);
        Block {
            regular: regular & (span < (self.bins as u32).wrapping_sub(first_bin)),
            first_bin,
            further,
        }
    }

    /// On one axis, the cells within `pad` of `centre`, in rising order and each once.
    pub(crate) fn cells_along(
        &self,
        axis: usize,
        centre: f64,
        pad: f64,
    ) -> [Option<RangeInclusive<u32>>; 2] {
        let along = &self.axes[axis];
        if !self.wrapped || axis >= self.dimensions {
            return [Some(along.cell(centre - pad)..=along.cell(centre + pad)), None];
        }
        let (home, side) = (wrap(centre, along.start..along.end), along.end - along.start);
        let (low, high) = (home - pad, home + pad);
        let (up_to, from) = match (low < along.start, high >= along.end) {
            (false, false) => return [Some(along.cell(low)..=along.cell(high)), None],
            (true, false) => (along.cell(high), along.cell(low + side)),
            (false, true) => (along.cell(high - side), along.cell(low)),
            (true, true) => (0, 0),
        };
        let last = along.last_cell as u32;
        if up_to < from { [Some(0..=up_to), Some(from..=last)] } else { [Some(0..=last), None] }
    }

    /// The same for a search that crosses no fold, with the image of `centre` that lies beside each
    /// span. None if the search meets itself round the torus.
    #[inline(always)]
    pub(crate) fn spans_along(&self, axis: usize, centre: f64, pad: f64) -> Option<[Span; 2]> {
        let (along, home) = (&self.axes[axis], self.home_along(axis, centre));
        let (side, last) = (along.end - along.start, along.last_cell as u32);
        let span = |centre: f64| Span {
            cells: along.cell(centre - pad)..along.cell(centre + pad) + 1,
            centre,
        };
        let [low, high] = match (home - pad < along.start, home + pad >= along.end) {
            (true, _) if self.wrapped => [home, home + side].map(span),
            (_, true) if self.wrapped => [home - side, home].map(span),
            _ => return Some([span(home), Span { cells: last..last, centre }]),
        };
        (low.cells.end <= high.cells.start).then_some([low, high])
    }

    /// The shortest way that a direct one stands for. It calls nothing, so that a loop that seldom
    /// needs it can keep its sums in registers.
    #[inline(always)]
    fn shortest<const D: usize>(&self, direct: Way) -> Way {
        let [sides, inverses] = &self.periods;
        let turns = |axis: usize| direct.offset[axis] * inverses[axis] + ROUNDER - ROUNDER;
        Way::new::<D>(from_fn(|axis| {
            direct.offset[axis] - if self.wrapped { turns(axis) * sides[axis] } else { 0.0 }
        }))
    }

    /// The shortest way from one position to another.
    #[inline(always)]
    pub(crate) fn way<const D: usize>(&self, from: [f64; 3], to: [f64; 3]) -> Way {
        let direct = Way::direct::<D>(from, to);
        if direct.squared < self.direct_limit { direct } else { self.shortest::<D>(direct) }
    }
}

/// An offset, and its squared length.
#[derive(Clone, Copy)]
pub(crate) struct Way {
    pub offset: [f64; 3],
    pub squared: f64,
}

impl Way {
    #[inline(always)]
    fn new<const D: usize>([x, y, z]: [f64; 3]) -> Self {
        let plane = x * x + y * y;
        if D == 3 {
            Self { offset: [x, y, z], squared: plane + z * z }
        } else {
            Self { offset: [x, y, 0.0], squared: plane }
        }
    }

    #[inline(always)]
    pub fn direct<const D: usize>(from: [f64; 3], to: [f64; 3]) -> Self {
        Self::new::<D>(from_fn(|axis| to[axis] - from[axis]))
    }
}
