//! The size and the edges of a grid.

use std::array::from_fn;

use crate::Random;

/// Leaves room to add an offset to a coordinate.
const LONGEST_SIDE: u32 = 1 << 30;

/// A grid of cells in `D` dimensions. A cell is its coordinates, each counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lattice<const D: usize = 2> {
    sides: [u32; D],
    wrapped: bool,
    reach: u32,
}

/// The side of the smallest square with at least this many cells, and at least one.
pub fn side_for(cells: f64) -> u32 {
    (cells.sqrt().ceil() as u32).max(1)
}

/// The same as `rem_euclid`, without its division where the place is within a side of the edge.
#[inline(always)]
pub(super) fn around(place: i32, side: i32) -> i32 {
    let near = if place < 0 { place + side } else { place - side * i32::from(place >= side) };
    if (near as u32) < side as u32 { near } else { far_around(place, side) }
}

#[cold]
fn far_around(place: i32, side: i32) -> i32 {
    place.rem_euclid(side)
}

impl<const D: usize> Lattice<D> {
    /// A torus: each edge joins the opposite one.
    pub fn wrapped(sides: [u32; D]) -> Self {
        Self { sides, wrapped: true, reach: 1 }
    }

    /// A box, beyond whose edges there is nothing.
    pub fn bounded(sides: [u32; D]) -> Self {
        Self { sides, wrapped: false, reach: 1 }
    }

    /// Lets functions read fields this many cells away on each axis, instead of 1.
    #[must_use]
    pub fn with_reach(self, reach: u32) -> Self {
        Self { reach, ..self }
    }

    /// How many cells away functions may read fields.
    #[inline(always)]
    pub fn reach(&self) -> u32 {
        self.reach
    }

    /// The number of cells along each axis.
    #[inline(always)]
    pub fn sides(&self) -> [u32; D] {
        self.sides
    }

    /// Whether it is a torus.
    #[inline(always)]
    pub fn is_wrapped(&self) -> bool {
        self.wrapped
    }

    /// The number of cells.
    pub fn cells(&self) -> u64 {
        self.sides.iter().fold(1, |cells, &side| cells.saturating_mul(side.into()))
    }

    /// Whether each coordinate is from 0 to below its side.
    #[inline(always)]
    pub fn contains(&self, cell: [i32; D]) -> bool {
        (0..D).fold(true, |inside, axis| inside & ((cell[axis] as u32) < self.sides[axis]))
    }

    /// The cell that coordinates stand for: on a torus there always is one.
    #[inline(always)]
    pub fn find(&self, cell: [i32; D]) -> Option<[i32; D]> {
        if self.contains(cell) {
            return Some(cell);
        }
        std::hint::cold_path();
        self.wrapped.then(|| from_fn(|axis| around(cell[axis], self.sides[axis] as i32)))
    }

    /// The number of a cell that it contains. The first axis counts fastest.
    #[inline(always)]
    pub fn number(&self, cell: [i32; D]) -> u64 {
        (0..D)
            .rev()
            .fold(0, |number, axis| number * u64::from(self.sides[axis]) + cell[axis] as u64)
    }

    /// The reverse of [`number`](Self::number).
    pub fn cell(&self, mut number: u64) -> [i32; D] {
        self.sides.map(u64::from).map(|side| {
            let coordinate = number % side;
            number /= side;
            coordinate as i32
        })
    }

    /// Any cell, each as likely.
    #[inline(always)]
    pub fn random_cell(&self, random: &mut Random) -> [i32; D] {
        let mut cell = [0; D];
        for (place, side) in cell.iter_mut().zip(self.sides) {
            *place = random.below(side.into()) as i32;
        }
        cell
    }

    /// A random cell that no other `index` gets in the same function and step.
    pub fn distinct_cell(&self, index: u64, random: &Random) -> [i32; D] {
        self.cell(random.permuted(index, self.cells()))
    }

    /// Says what is wrong with it, if it may have at most `most_cells`.
    pub(crate) fn check(&self, most_cells: u64) -> Result<(), String> {
        let sides = self.sides;
        if sides.iter().any(|side| !(1..=LONGEST_SIDE).contains(side)) {
            Err(format!("its sides are {sides:?}, but each must be from 1 to {LONGEST_SIDE}"))
        } else if self.cells() > most_cells {
            Err(format!("its sides are {sides:?}, but it may have at most {most_cells} cells"))
        } else if self.reach >= LONGEST_SIDE {
            Err(format!("its reach is {}, but must be below {LONGEST_SIDE}", self.reach))
        } else {
            Ok(())
        }
    }
}
