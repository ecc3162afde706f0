//! Where on the lattice a function runs, and the cells around that.
#![expect(
    unsafe_code,
    reason = "a test of the bounds for each cell would keep loops from vectorising"
)]

use std::ops::Range;

use super::lattice::around;
use crate::Lattice;
use crate::panics::fail;

const NEIGHBOURS: [[i32; 2]; 8] =
    [[-1, -1], [0, -1], [1, -1], [-1, 0], [1, 0], [-1, 1], [0, 1], [1, 1]];

/// A cell within the lattice's reach. A [`View`](crate::View) gives its value: `heat[site]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    cell: [i32; 2],
    offset: [i32; 2],
    index: usize,
    /// Those of its lattice. It is more than `index`.
    cells: usize,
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

    /// Its value in a field. The test is the same for all sites, and so leaves their loop.
    #[inline(always)]
    pub(crate) fn of<T>(self, values: &[T]) -> &T {
        #[cold]
        fn foreign() -> ! {
            fail("it reads a site of another lattice".into())
        }
        if self.cells > values.len() {
            foreign();
        }
        // SAFETY: only a `Here` makes sites, from its own cell, which is on the lattice, from what
        // the lattice has found, and from offsets within a reach in which there is no edge.
        unsafe { values.get_unchecked(self.index) }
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
    /// Those of the lattice.
    cells: usize,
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
        Site { cell: self.cell, offset: [0; 2], index: self.index, cells: self.cells }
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

    /// The number of the lattice's cells.
    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        self.cells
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
        let (mut cell, [width, height]) =
            ([self.cell[0] + offset[0], self.cell[1] + offset[1]], self.lattice.sides());
        let mut index = self
            .index
            .wrapping_add_signed(offset[1] as isize * width as isize + offset[0] as isize);
        if !self.interior && (cell[0] as u32 >= width || cell[1] as u32 >= height) {
            if !self.lattice.is_wrapped() {
                return None;
            }
            cell = [around(cell[0], width as i32), around(cell[1], height as i32)];
            index = cell[1] as usize * width as usize + cell[0] as usize;
        }
        Some(Site { cell, offset, index, cells: self.cells })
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
                        if self.numbers.contains(&(4 * four + $way))
                            && let Some(site) = self.here.reached((self.offset)(4 * four + $way))
                        {
                            state = step(state, site);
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

impl Here {
    /// The cell must be on the lattice.
    #[inline(always)]
    pub(crate) fn new(lattice: Lattice, cell: [i32; 2]) -> Self {
        assert!(lattice.contains(cell), "a function runs on the lattice");
        let is_clear = |axis: usize| {
            (cell[axis] as u32).wrapping_sub(lattice.reach())
                < lattice.sides()[axis].saturating_sub(2 * lattice.reach())
        };
        Self {
            lattice,
            cell,
            index: lattice.number(cell) as usize,
            cells: lattice.sides()[0] as usize * lattice.sides()[1] as usize,
            interior: is_clear(0) & is_clear(1),
        }
    }
}

/// Some consecutive cells of a field, cut where a line or its interior ends.
pub(crate) struct Stretches {
    lattice: Lattice,
    /// The number of the cell of row 0.
    first: usize,
    rows: Range<usize>,
    /// The cell of the next row.
    next: [usize; 2],
}

/// Cells of one line, each with its row. In the `INTERIOR`, a neighbour is at a fixed offset.
pub(crate) struct Stretch<const INTERIOR: bool> {
    /// What row 0 would be, if the line went on to the left. It says whether they are interior.
    origin: Here,
    rows: Range<usize>,
}

impl Stretches {
    /// The cells whose numbers are `first` plus each of `rows`.
    #[inline(always)]
    pub fn new(lattice: Lattice, first: usize, rows: Range<usize>) -> Self {
        let ([width, height], start) = (lattice.sides(), first + rows.start);
        assert!(first + rows.end <= width as usize * height as usize, "they are on the lattice");
        Self { lattice, first, rows, next: [start % width as usize, start / width as usize] }
    }
}

impl Iterator for Stretches {
    type Item = Stretch<false>;

    #[inline(always)]
    fn next(&mut self) -> Option<Stretch<false>> {
        let Self { lattice, first, rows: Range { start, end }, next: [x, y] } = *self;
        if start >= end {
            return None;
        }
        let (width, height) = (lattice.sides()[0] as usize, lattice.sides()[1] as usize);
        let reach = lattice.reach() as usize;
        let has_interior = y >= reach && y + reach < height && 2 * reach < width;
        let interior = has_interior && x >= reach && x + reach < width;
        let stop = match (interior, has_interior && x < reach) {
            (true, _) => width - reach,
            (_, true) => reach,
            _ => width,
        };
        let rows = start..end.min(start + (stop - x));
        (self.rows.start, self.next) =
            (rows.end, if stop == width { [0, y + 1] } else { [stop, y] });
        let cell = [x.wrapping_sub(start) as i32, y as i32];
        Some(Stretch {
            origin: Here { lattice, cell, index: first, cells: width * height, interior },
            rows,
        })
    }
}

impl Stretch<false> {
    /// With the reach known to be at least 1, the usual test of that leaves the loop.
    #[inline(always)]
    pub fn interior(&self) -> Option<Stretch<true>> {
        let Self { origin, rows } = self;
        (origin.interior && origin.lattice.reach() >= 1)
            .then(|| Stretch { origin: *origin, rows: rows.clone() })
    }
}

impl<const INTERIOR: bool> Iterator for Stretch<INTERIOR> {
    type Item = (usize, Here);

    #[inline(always)]
    fn next(&mut self) -> Option<(usize, Here)> {
        let (row, Here { cell: [x, y], index, .. }) = (self.rows.next()?, self.origin);
        let cell = [x.wrapping_add(row as i32), y];
        Some((row, Here { cell, index: index + row, interior: INTERIOR, ..self.origin }))
    }
}
