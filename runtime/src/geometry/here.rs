//! Where on the lattice a function runs, and the cells around that.

use std::ops::Range;

use crate::Lattice;
use crate::panics::fail;

const NEIGHBOURS: [[i32; 2]; 8] =
    [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// A cell within the lattice's reach. A [`View`](crate::View) gives its value: `heat[site]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    cell: [i32; 2],
    offset: [i32; 2],
    pub(crate) index: usize,
}

impl Site {
    /// Its coordinates.
    #[inline(always)]
    pub fn cell(self) -> [i32; 2] {
        self.cell
    }

    /// The way to it from where the function runs.
    #[inline(always)]
    pub fn offset(self) -> [i32; 2] {
        self.offset
    }

    /// The number of steps to it along the axes.
    #[inline(always)]
    pub fn steps(self) -> u32 {
        self.offset[0].unsigned_abs() + self.offset[1].unsigned_abs()
    }

    /// Its number on the lattice, which can be the key of a [`Claim`](crate::Claim).
    #[inline(always)]
    pub fn number(self) -> u64 {
        self.index as u64
    }
}

impl From<Site> for [i32; 2] {
    #[inline(always)]
    fn from(site: Site) -> Self {
        site.cell
    }
}

/// The cell on which a function runs: an agent's `x` and `y` as it begins, or a field's own cell.
///
/// Cells beyond a bounded lattice are left out. On a torus that is narrower than a neighbourhood,
/// a cell comes once for each offset that leads to it.
#[derive(Clone, Copy, Debug)]
pub struct Here {
    lattice: Lattice,
    cell: [i32; 2],
    index: usize,
    /// Whether no edge is within reach.
    interior: bool,
}

impl Here {
    /// The lattice.
    #[inline(always)]
    pub fn lattice(&self) -> Lattice {
        self.lattice
    }

    /// The coordinates of the cell.
    #[inline(always)]
    pub fn cell(&self) -> [i32; 2] {
        self.cell
    }

    /// The cell itself.
    #[inline(always)]
    pub fn site(&self) -> Site {
        Site { cell: self.cell, offset: [0; 2], index: self.index }
    }

    /// The cell at an offset, if there is one.
    #[inline(always)]
    pub fn at(&self, offset: [i32; 2]) -> Option<Site> {
        self.check_reach(offset[0].unsigned_abs().max(offset[1].unsigned_abs()));
        self.reached(offset)
    }

    /// The eight cells around it, row by row.
    #[inline(always)]
    pub fn neighbours(&self) -> impl Iterator<Item = Site> + Clone + use<> {
        self.check_reach(1);
        self.sites(
            8,
            #[inline(always)]
            |number| NEIGHBOURS[number as usize % 8],
        )
    }

    /// The square of cells up to `radius` away on each axis, itself included, row by row.
    #[inline(always)]
    pub fn block(&self, radius: u32) -> impl Iterator<Item = Site> + Clone + use<> {
        let radius = self.check_reach(radius);
        let mut next = [-radius; 2];
        self.sites(
            (2 * radius as u64 + 1).pow(2),
            #[inline(always)]
            move |_| {
                let [dx, dy] = next;
                next = if dx == radius { [-radius, dy + 1] } else { [dx + 1, dy] };
                [dx, dy]
            },
        )
    }

    /// The cell itself and those up to `radius` away along the four axes, the nearest first.
    #[inline(always)]
    pub fn cross(&self, radius: u32) -> impl Iterator<Item = Site> + Clone + use<> {
        const WAYS: [[i32; 2]; 4] = [[0, -1], [-1, 0], [1, 0], [0, 1]];
        self.sites(
            4 * self.check_reach(radius) as u64 + 1,
            #[inline(always)]
            |number| {
                let ([dx, dy], distance) =
                    (WAYS[number as usize % 4], (number / 4) as i32 + i32::from(number % 4 > 0));
                [dx * distance, dy * distance]
            },
        )
    }

    #[inline(always)]
    fn sites<F: FnMut(u64) -> [i32; 2]>(&self, count: u64, offset: F) -> Sites<F> {
        Sites { here: *self, numbers: 0..count, offset }
    }

    #[inline(always)]
    fn check_reach(&self, distance: u32) -> i32 {
        #[cold]
        fn too_far(distance: u32, reach: u32) -> ! {
            fail(format!(
                "it looks {distance} cells away, but the lattice's reach is {reach}; raise that with `with_reach`"
            ))
        }
        if distance > self.lattice.reach() {
            too_far(distance, self.lattice.reach());
        }
        distance as i32
    }

    #[inline(always)]
    fn reached(&self, offset: [i32; 2]) -> Option<Site> {
        if self.interior {
            return Some(self.inside(offset));
        }
        let cell = self.lattice.find([self.cell[0] + offset[0], self.cell[1] + offset[1]])?;
        Some(Site { cell, offset, index: self.lattice.number(cell) as usize })
    }

    #[inline(always)]
    fn inside(&self, offset: [i32; 2]) -> Site {
        let shift = offset[1] as isize * self.lattice.sides()[0] as isize + offset[0] as isize;
        Site {
            cell: [self.cell[0] + offset[0], self.cell[1] + offset[1]],
            offset,
            index: self.index.wrapping_add_signed(shift),
        }
    }
}

/// The sites at a series of offsets. Unlike a chain of adapters, it is always inlined.
#[derive(Clone)]
struct Sites<F> {
    here: Here,
    numbers: Range<u64>,
    offset: F,
}

impl<F: FnMut(u64) -> [i32; 2]> Iterator for Sites<F> {
    type Item = Site;

    #[inline(always)]
    fn next(&mut self) -> Option<Site> {
        loop {
            if let Some(site) = self.here.reached((self.offset)(self.numbers.next()?)) {
                return Some(site);
            }
        }
    }

    #[inline(always)]
    fn fold<B, G: FnMut(B, Site) -> B>(mut self, mut state: B, mut step: G) -> B {
        if self.here.interior {
            // Four at a time, so that each knows its direction when it is compiled.
            for four in self.numbers.start / 4..self.numbers.end.div_ceil(4) {
                macro_rules! each {
                    ($($way:literal)*) => {$(
                        if self.numbers.contains(&(4 * four + $way)) {
                            state = step(state, self.here.inside((self.offset)(4 * four + $way)));
                        }
                    )*};
                }
                each!(0 1 2 3);
            }
            return state;
        }
        for site in self {
            state = step(state, site);
        }
        state
    }
}

/// The cells of a chunk of rows.
#[derive(Clone, Copy)]
pub struct Places<'c> {
    pub(crate) lattice: Lattice,
    pub(crate) cells: [&'c [i32]; 2],
}

impl Places<'_> {
    /// The indices of the cell of a row that may not exist, and of the cells above and below it.
    #[inline(always)]
    pub(crate) fn column_at(&self, row: usize) -> Option<[usize; 3]> {
        let width = self.lattice.sides()[0] as usize;
        let index = (*self.cells[1].get(row)? as usize)
            .wrapping_mul(width)
            .wrapping_add(*self.cells[0].get(row)? as usize);
        Some([index.wrapping_sub(width), index, index.wrapping_add(width)])
    }

    #[inline(always)]
    pub(crate) fn here(&self, row: usize) -> Here {
        let (lattice, cell) = (self.lattice, [self.cells[0][row], self.cells[1][row]]);
        let reach = lattice.reach();
        let clear = |axis: usize| {
            (cell[axis] as u32).wrapping_sub(reach)
                < lattice.sides()[axis].saturating_sub(2 * reach)
        };
        Here { lattice, cell, index: lattice.number(cell) as usize, interior: clear(0) & clear(1) }
    }
}
