//! Finds the messages near a point, among those that are sorted by their cells.

use std::array::from_fn;

use super::boards::Shelf;
use super::{Span, Val};
use crate::device::shader::{
    argument, assign, branch, read, repeat_while, require, select, variable,
};
use crate::geometry::AXES;
use crate::geometry::{Axis, Grid};

/// Above every cell.
const BEYOND: u32 = u32::MAX;

impl crate::wrap {
    #[doc(hidden)]
    pub fn on_gpu(position: Val<f64>, range: Span<f64>) -> Val<f64> {
        wrap(position, range)
    }
}

fn wrap(position: Val<f64>, range: Span<f64>) -> Val<f64> {
    let from_outside = || {
        let wrapped = range.start + (position - range.start).rem_euclid(range.end - range.start);
        select(wrapped.ge(range.end), range.start, wrapped)
    };
    branch(range.contains(position), || position, from_outside)
}

pub(super) fn check_finite(axis: usize, place: Val<f64>) {
    require(place.is_finite(), &format!("`{}` is not finite, but a position must be", AXES[axis]));
}

#[derive(Clone, Copy)]
struct Scale {
    extent: Span<f64>,
    cells_per_unit: Val<f64>,
    first_cell: Val<f64>,
    last_cell: Val<f64>,
}

impl Scale {
    fn of(axis: &Axis) -> Self {
        let [start, end, cells_per_unit, first_cell, last_cell] =
            argument([axis.start, axis.end, axis.cells_per_unit, axis.first_cell, axis.last_cell]);
        Self { extent: Span::new(start, end, false), cells_per_unit, first_cell, last_cell }
    }

    fn side(self) -> Val<f64> {
        self.extent.end - self.extent.start
    }

    fn cell(self, position: Val<f64>) -> Val<u32> {
        let cell = (position - self.extent.start) * self.cells_per_unit + (self.first_cell - 0.5);
        cell.min(self.last_cell).max(0.0).round_ties_even().cast()
    }
}

/// The cells that a search covers on one axis: two closed spans, which may be the same.
#[derive(Clone, Copy)]
struct Cover([[Val<u32>; 2]; 2]);

impl Cover {
    /// The least of them from `cell` on.
    fn least_from(self, cell: Val<u32>) -> Val<u32> {
        let within =
            |later, [first, last]: [Val<u32>; 2]| select(cell.le(last), cell.max(first), later);
        self.0.into_iter().rev().fold(Val::of(BEYOND), within)
    }
}

/// The traced form of a [`Grid`].
#[derive(Clone, Copy)]
pub(super) struct Space {
    axes: [Option<Scale>; 3],
    wrapped: bool,
    pub radius: Val<f64>,
    slack: Val<f64>,
}

impl Space {
    pub fn of(grid: &Grid) -> Self {
        Self {
            axes: from_fn(|axis| (axis < grid.dimensions).then(|| Scale::of(&grid.axes[axis]))),
            wrapped: grid.wrapped,
            radius: argument(grid.radius),
            slack: argument(grid.padded(0.0)),
        }
    }

    fn home(self, axis: Scale, position: Val<f64>) -> Val<f64> {
        if self.wrapped { wrap(position, axis.extent) } else { position }
    }

    /// As z, y, x.
    pub fn cell(self, position: [Val<f64>; 3]) -> [Val<u32>; 3] {
        [2, 1, 0].map(|axis| {
            self.axes[axis].map_or(Val::of(0), |along| along.cell(self.home(along, position[axis])))
        })
    }

    /// The shortest way from one position to another, and then its squared length.
    pub fn way(self, from: [Val<f64>; 3], to: [Val<f64>; 3]) -> [Val<f64>; 4] {
        let [x, y, z] = from_fn(|axis| match (self.axes[axis], to[axis] - from[axis]) {
            (Some(along), direct) if self.wrapped => {
                direct - (direct / along.side()).round_ties_even() * along.side()
            }
            (_, direct) => direct,
        });
        [x, y, z, x * x + y * y + z * z]
    }

    fn cover(self, axis: usize, centre: Val<f64>, pad: Val<f64>) -> Cover {
        let zero = Val::of(0);
        let Some(along) = self.axes[axis] else { return Cover([[zero; 2]; 2]) };
        let home = self.home(along, centre);
        let (low, high) = (home - pad, home + pad);
        let direct = [[along.cell(low), along.cell(high)]; 2];
        if !self.wrapped {
            return Cover(direct);
        }
        let (below, above) = (low.lt(along.extent.start), high.ge(along.extent.end));
        let up_to = select(
            below & above,
            Val::of(BEYOND - 1),
            along.cell(select(above, high - along.side(), high)),
        );
        let from = along.cell(select(below, low + along.side(), low));
        Cover(select(below | above, [[zero, up_to], [from, Val::of(BEYOND - 1)]], direct))
    }

    /// Visits the entries in the cells within `reach`, in order. It jumps from each entry outside
    /// them to the next cell inside, so empty lines cost nothing.
    pub fn search(
        self,
        shelf: Shelf,
        centre: [Val<f64>; 3],
        reach: Val<f64>,
        visit: impl FnOnce(Val<u32>),
    ) {
        let pad = reach * (1.0 + 1e-9) + self.slack;
        let covers = [2, 1, 0].map(|axis| self.cover(axis, centre[axis], pad));
        let first = covers.map(|cover| cover.0[0][0]);
        let next = variable(shelf.seek(Val::of(0), first));
        repeat_while(
            || shelf.has(next),
            || {
                let (index, cell) = (read(next), shelf.key(next));
                let [z, y, x]: [Val<u32>; 3] = from_fn(|axis| covers[axis].least_from(cell[axis]));
                let (in_layer, in_line) = (z.is(cell[0]), z.is(cell[0]) & y.is(cell[1]));
                let inside = || {
                    assign(next, index + 1);
                    visit(index);
                };
                let goal = [z, select(in_layer, y, first[1]), select(in_line, x, first[2])];
                branch(in_line & x.is(cell[2]), inside, || assign(next, shelf.seek(index, goal)));
            },
        );
    }
}
