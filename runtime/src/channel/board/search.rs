//! Answers the searches of a chunk of agents. Their candidates are found in batches, in tight loops,
//! before the modeller's code looks at any.

use std::array::from_fn;
use std::mem;

use super::candidates::Finder;
use super::lookup::Lookups;
use super::{Board, Indexed, Sights};
use crate::geometry::Grid;
use crate::simd::{LANES, Simd};
use crate::storage::{Reading, Scratch};

/// A batch ends after this many searches or candidates, so that it stays in the first-level cache.
pub(super) const BATCH_SEARCHES: usize = 128;
pub(super) const BATCH_CANDIDATES: usize = 2048;

#[derive(Clone, Copy)]
pub(crate) struct Query {
    pub centre: [f64; 3],
    pub reach: f64,
}

/// Where a chunk of agents search, and how far.
#[derive(Clone, Copy, Default)]
pub(crate) struct Queries<'q> {
    /// One slice for each axis.
    pub centres: [&'q [f64]; 3],
    /// Empty where all see as far as the space's radius.
    pub reaches: &'q [f64],
    /// For each board with a topology, the keys that they see.
    pub sights: &'q [Sights],
}

impl Queries<'_> {
    #[inline(always)]
    pub(super) fn get<const D: usize>(&self, index: usize, radius: f64) -> Query {
        let centre = from_fn(|axis| if axis < D { self.centres[axis][index] } else { 0.0 });
        Query { centre, reach: self.reaches.get(index).copied().unwrap_or(radius) }
    }
}

/// The candidates of some consecutive searches.
pub(super) struct Batch {
    /// Indices of messages, and room for more.
    pub candidates: Scratch<u32>,
    /// Where the candidates of each search start, and then their number.
    pub starts: [usize; BATCH_SEARCHES + 1],
}

/// Makes `items` longer than `count` by at least [`LANES`].
#[inline(always)]
pub(super) fn make_room<T: Copy + Default>(items: &mut Vec<T>, count: usize) {
    #[cold]
    fn grown<T: Copy + Default>(mut items: Vec<T>, count: usize) -> Vec<T> {
        items.resize(count + count / 2 + 32 * LANES, T::default());
        items
    }
    if items.len() < count + LANES {
        *items = grown(mem::take(items), count);
    }
}

/// A board, lent to the searches of one chunk.
struct Index<'b> {
    board: &'b Board,
    lent: Indexed<'b>,
    starts: Reading<'b, u32>,
    axes: [Option<Reading<'b, f32>>; 3],
    keys: Reading<'b, u64>,
    sights: Option<&'b Sights>,
    queries: Queries<'b>,
    simd: Simd,
}

impl Index<'_> {
    /// Fills `batch` from the search `first` on, and returns the number of its searches.
    fn fill(&self, first: usize, batch: &mut Batch) -> usize {
        let Self { board: Board { grid, format, .. }, starts, queries, .. } = self;
        if let Some(sights) = self.sights {
            let (table, keys, done) = (self.board.table(), &*self.keys, &mut 0);
            self.simd.dispatch(Lookups { table, starts, keys, sights, first, batch, done });
            return *done;
        }
        let positions = format.positions(self.lent.columns().0);
        let axes = self.axes.each_ref().map(|axis| axis.as_deref().unwrap_or_default());
        let position = &|index: u32| positions(index as usize);
        Finder { grid, starts, axes, position, queries: *queries, simd: self.simd }
            .fill(first, batch)
    }
}

/// The searches of one chunk of agents.
pub struct Searches<'b> {
    index: Index<'b>,
    batch: Batch,
}

impl<'b> Searches<'b> {
    /// `sight` tells this board from the function's others that have a topology.
    pub(crate) fn new(board: &'b Board, queries: Queries<'b>, sight: usize, simd: Simd) -> Self {
        let index = Index {
            board,
            lent: board.read(),
            starts: board.starts.read_all(),
            axes: from_fn(|axis| {
                (axis < board.grid.dimensions).then(|| board.axes[axis].read_all())
            }),
            keys: board.keys.read_all(),
            sights: queries.sights.get(sight).filter(|_| board.topology.is_some()),
            queries,
            simd,
        };
        let candidates = Scratch::at_least(BATCH_CANDIDATES);
        Self { index, batch: Batch { candidates, starts: [0; BATCH_SEARCHES + 1] } }
    }

    /// The board, and the answers of its searches.
    #[inline(always)]
    pub(crate) fn answers(&mut self) -> (&Indexed<'_>, Answers<'_>) {
        let Self { index, batch } = self;
        (&index.lent, Answers { index, batch, search: 0, taken: 0, searches: 0 })
    }
}

/// Hands out the answers in order.
pub struct Answers<'s> {
    index: &'s Index<'s>,
    batch: &'s mut Batch,
    /// The number of the next search in the chunk, and in the batch.
    search: usize,
    taken: usize,
    /// Of the batch.
    searches: usize,
}

impl<'s> Answers<'s> {
    #[inline(always)]
    pub(crate) fn grid(&self) -> &'s Grid {
        &self.index.board.grid
    }

    /// The next search, which has this many coordinates, and its candidates.
    #[inline(always)]
    pub(crate) fn next(&mut self, dimensions: usize) -> (Query, &[u32]) {
        if self.taken == self.searches {
            (self.taken, self.searches) = (0, self.index.fill(self.search, self.batch));
        }
        let (queries, Batch { candidates, starts }) = (&self.index.queries, &*self.batch);
        let query = match dimensions {
            0 => Query { centre: [0.0; 3], reach: 0.0 },
            2 => queries.get::<2>(self.search, self.index.board.grid.radius),
            _ => queries.get::<3>(self.search, self.index.board.grid.radius),
        };
        let place = self.taken % BATCH_SEARCHES;
        (self.search, self.taken) = (self.search + 1, self.taken + 1);
        (query, &candidates[starts[place]..starts[place + 1]])
    }

    /// Instead of that, the candidates of the next few searches, and where those of each start.
    pub(crate) fn next_batch(&mut self) -> (&[u32], &[usize]) {
        let searches = self.index.fill(self.search, self.batch);
        self.search += searches;
        (&self.batch.candidates, &self.batch.starts[..=searches])
    }
}
