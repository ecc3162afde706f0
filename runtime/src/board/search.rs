//! Finds the candidates of many searches before the modeller's code looks at any.
//!
//! A vector sieve over rounded positions drops nearly all messages that are too far, and never one
//! that is near. The exact test is left to [`Near`]'s iterator, so the sieve shows in no result.

use std::array::from_fn;
use std::ops::Range;

use super::grid::Span;
use super::lookup::Lookups;
use super::{Board, Grid, Indexed, Near, Sender, Sights};
use crate::Message;
use crate::simd::{Ball, LANES, Sieve, Simd, Vectorised};
use crate::storage::{Reading, Scratch};

/// A batch ends after this many searches or candidates, so that it stays in the first-level cache.
const BATCH_SEARCHES: usize = 128;
const BATCH_CANDIDATES: usize = 2048;

#[derive(Clone, Copy)]
pub(super) struct Query {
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
    pub sights: Option<&'q Sights>,
}

impl Queries<'_> {
    #[inline(always)]
    fn get<const D: usize>(&self, index: usize, radius: f64) -> Query {
        let centre = from_fn(|axis| if axis < D { self.centres[axis][index] } else { 0.0 });
        Query { centre, reach: self.reaches.get(index).copied().unwrap_or(radius) }
    }
}

/// Where each search of a batch looks. Column by column, so that working it out vectorises.
struct Plan<const D: usize> {
    /// [`IRREGULAR`] if the search has no regular block.
    first_bins: [u32; BATCH_SEARCHES],
    further: [[u32; BATCH_SEARCHES]; D],
    centres: [[f32; BATCH_SEARCHES]; D],
    radii_squared: [f32; BATCH_SEARCHES],
}

const IRREGULAR: u32 = u32::MAX;

impl<const D: usize> Plan<D> {
    #[inline(always)]
    fn new(grid: &Grid, queries: Queries<'_>, batch: Range<usize>) -> Self {
        let (grid, count) = (grid.clone(), batch.len().min(BATCH_SEARCHES));
        let centres: [&[f64]; D] = from_fn(|axis| &queries.centres[axis][batch.start..][..count]);
        let usual = [grid.radius; BATCH_SEARCHES];
        let reaches = &queries.reaches.get(batch).unwrap_or(&usual)[..count];
        let mut plan = Self {
            first_bins: [0; BATCH_SEARCHES],
            further: [[0; BATCH_SEARCHES]; D],
            centres: [[0.0; BATCH_SEARCHES]; D],
            radii_squared: [0.0; BATCH_SEARCHES],
        };
        for search in 0..count {
            let (centre, pad) =
                (from_fn(|axis| centres[axis][search]), grid.padded(reaches[search]));
            let (block, ball) = (grid.block::<D>(centre, pad), rounded_ball(centre, pad));
            plan.first_bins[search] = if block.regular { block.first_bin } else { IRREGULAR };
            plan.radii_squared[search] = ball.radius_squared;
            for axis in 0..D {
                plan.further[axis][search] = block.further[axis];
                plan.centres[axis][search] = ball.centre[axis];
            }
        }
        plan
    }
}

/// The searches of one chunk of agents, answered in order.
pub struct Searches<'b, M: 'static> {
    grid: &'b Grid,
    board: Indexed<'b, M>,
    starts: Reading<'b, u32>,
    axes: [Reading<'b, f32>; 3],
    simd: Simd,
    queries: Queries<'b>,
    lookups: Lookups<'b>,
    /// The first query of the current batch.
    first: usize,
    /// How many of the batch have been handed out.
    taken: usize,
    batch: Batch,
}

struct Batch {
    /// Indices of messages, and room for more.
    candidates: Scratch<u32>,
    /// Where the candidates of each search start, and then their number.
    starts: [usize; BATCH_SEARCHES + 1],
    searches: usize,
}

impl<'b, M: Message> Searches<'b, M> {
    /// `sight` tells this board from the function's others that have a topology.
    pub(crate) fn new(board: &'b Board<M>, queries: Queries<'b>, sight: usize, simd: Simd) -> Self {
        let (ranges, ends, first): (&[_], &[_], _) = queries
            .sights
            .map_or((&[], &[], 0), |sights| (&sights.ranges, &sights.ends, sight * sights.readers));
        let start = first.checked_sub(1).map_or(0, |before| ends[before]);
        Self {
            lookups: Lookups {
                table: board.table,
                keys: board.keys.read_all(),
                ranges,
                start,
                ends: ends[first..].iter(),
            },
            grid: &board.grid,
            board: board.read(),
            starts: board.starts.read_all(),
            axes: from_fn(|axis| board.axes[axis].read_all()),
            simd,
            queries,
            first: 0,
            taken: 0,
            batch: Batch {
                candidates: Scratch::empty(),
                starts: [0; BATCH_SEARCHES + 1],
                searches: 0,
            },
        }
    }

    /// The answer to the next query.
    #[inline(always)]
    pub(crate) fn next(&mut self, reader: Sender) -> Near<'_, M> {
        if M::DIMENSIONS == 0 {
            self.lookups.next(&self.starts, &mut self.batch.candidates);
            let query = Query { centre: [0.0; 3], reach: 0.0 };
            return Near::new(self.grid, &self.board, &self.batch.candidates, query, reader);
        }
        if self.taken == self.batch.searches {
            self.next_batch();
        }
        let (index, radius, batch) = (self.first + self.taken, self.grid.radius, &self.batch);
        let query = if M::DIMENSIONS == 2 {
            self.queries.get::<2>(index, radius)
        } else {
            self.queries.get::<3>(index, radius)
        };
        let candidates = &batch.candidates[batch.starts[self.taken]..batch.starts[self.taken + 1]];
        self.taken += 1;
        Near::new(self.grid, &self.board, candidates, query, reader)
    }

    #[inline(never)]
    fn next_batch(&mut self) {
        self.first += self.taken;
        self.taken = 0;
        self.simd.dispatch(self);
    }

    #[inline(always)]
    fn fill<const D: usize>(&mut self, sieve: impl Sieve) {
        let (grid, starts, strides) = (self.grid, &*self.starts, self.grid.strides);
        let batch = self.first..self.queries.centres[0].len().min(self.first + BATCH_SEARCHES);
        let plan = Plan::<D>::new(grid, self.queries, batch.clone());
        let (messages, _) = self.board.columns();
        // With one length, the axes need one bounds check.
        let axes: [&[f32]; D] = from_fn(|axis| &self.axes[axis][..messages.len() + LANES]);
        let Batch { candidates, starts: ends, searches } = &mut self.batch;
        let (mut count, mut done) = (0, 0);
        while done < batch.len().min(BATCH_SEARCHES) && count < BATCH_CANDIDATES {
            let further =
                |axis: usize| plan.further.get(axis).map_or(0, |further| further[done] as usize);
            if plan.first_bins[done] == IRREGULAR {
                let query = self.queries.get::<D>(batch.start + done, grid.radius);
                count = match sift_round_edge(grid, sieve, axes, starts, query, candidates, count) {
                    Some(count) => count,
                    None => {
                        search_irregular::<M, D>(grid, messages, starts, query, candidates, count)
                    }
                };
            } else {
                let centre = from_fn(|axis| plan.centres[axis][done]);
                let ball = Ball { centre, radius_squared: plan.radii_squared[done] };
                for layer in 0..further(2) + 1 {
                    let mut bin = plan.first_bins[done] as usize + layer * strides[2];
                    for _ in 0..further(1) + 1 {
                        let (from, to) =
                            (starts[bin] as usize, starts[bin + further(0) + 1] as usize);
                        make_room(candidates, count + (to - from));
                        count += sieve.sift(ball, axes, from, to, &mut candidates[count..]);
                        bin += strides[1];
                    }
                }
            }
            done += 1;
            ends[done] = count;
        }
        *searches = done;
    }
}

impl<M: Message> Vectorised for &mut Searches<'_, M> {
    #[inline(always)]
    fn run(self, sieve: impl Sieve) {
        if M::DIMENSIONS == 2 { self.fill::<2>(sieve) } else { self.fill::<3>(sieve) }
    }
}

#[inline(always)]
fn make_room(candidates: &mut Vec<u32>, count: usize) {
    #[cold]
    fn grow(candidates: &mut Vec<u32>, count: usize) {
        candidates.resize(count + count / 2 + 32 * LANES, 0);
    }
    if candidates.len() < count + LANES {
        grow(candidates, count);
    }
}

/// A ball that holds all that the exact one does, although centre and points are rounded to `f32`.
#[inline(always)]
fn rounded_ball<const D: usize>(centre: [f64; D], pad: f64) -> Ball<D> {
    let centre: [f32; D] = from_fn(|axis| centre[axis] as f32);
    let magnitude = centre.iter().fold(0.0, |sum, part| sum + part.abs());
    let radius = pad as f32 * (1.0 + 1e-5) + magnitude * (2.0 * f32::EPSILON) + 1e-17;
    Ball { centre, radius_squared: radius * radius }
}

/// Appends to the first `count` candidates those of a search that crosses the edge of a torus, as a
/// quarter do on a small one. Returns the new count, or none for a search that it cannot make.
#[inline(always)]
fn sift_round_edge<const D: usize>(
    grid: &Grid,
    sieve: impl Sieve,
    axes: [&[f32]; D],
    starts: &[u32],
    query: Query,
    candidates: &mut Vec<u32>,
    mut count: usize,
) -> Option<usize> {
    if grid.is_folded() {
        return None;
    }
    let pad = grid.padded(query.reach);
    let along = |axis: usize| grid.spans_along(axis, query.centre[axis], pad);
    let (xs, ys) = (along(0)?, along(1)?);
    let zs = if D == 3 { along(2)? } else { [0..1, 0..0].map(|cells| Span { cells, centre: 0.0 }) };
    for layers in &zs {
        for z in layers.cells.clone() {
            for lines in &ys {
                for y in lines.cells.clone() {
                    let line = z as usize * grid.strides[2] + y as usize * grid.strides[1];
                    for run in xs.iter().filter(|run| !run.cells.is_empty()) {
                        let centre = [run.centre, lines.centre, layers.centre];
                        let ball = rounded_ball(from_fn(|axis| centre[axis]), pad);
                        let from = starts[line + run.cells.start as usize] as usize;
                        let to = starts[line + run.cells.end as usize] as usize;
                        make_room(candidates, count + (to - from));
                        count += sieve.sift(ball, axes, from, to, &mut candidates[count..]);
                    }
                }
            }
        }
    }
    Some(count)
}

/// The same for any search, without the sieve.
#[inline(never)]
fn search_irregular<M: Message, const D: usize>(
    grid: &Grid,
    messages: &[M],
    starts: &[u32],
    query: Query,
    candidates: &mut Vec<u32>,
    mut count: usize,
) -> usize {
    let first = count;
    let position = |index: u32| messages[index as usize].position();
    let mut look_in = |first_bin: u32, last_bin: u32| {
        let run = starts[first_bin as usize]..starts[last_bin as usize + 1];
        make_room(candidates, count + run.len());
        for index in run {
            candidates[count] = index;
            count += usize::from(
                grid.way::<D>(query.centre, position(index)).squared <= query.reach * query.reach,
            );
        }
    };
    let spans: [_; 3] =
        from_fn(|axis| grid.cells_along(axis, query.centre[axis], grid.padded(query.reach)));
    let along = |axis: usize| spans[axis].iter().flatten().cloned();
    let cells =
        |axis| along(axis).map(|span| f64::from(span.end() - span.start() + 1)).sum::<f64>();
    if cells(0) * cells(1) * cells(2) >= grid.bins as f64 {
        look_in(0, grid.bins as u32 - 1);
    } else {
        for (z, y) in along(2).flatten().flat_map(|z| along(1).flatten().map(move |y| (z, y))) {
            for span in along(0) {
                let [low, high] = [*span.start(), *span.end()].map(|x| grid.bin_of_cell([x, y, z]));
                if low <= high {
                    look_in(low, high);
                } else {
                    look_in(low, grid.bins as u32 - 1);
                    look_in(0, high);
                }
            }
        }
    }
    if !grid.is_folded() {
        return count;
    }
    // Bins of a folded table are not in the order of their cells, and may have been seen twice.
    let mut found: Scratch<_> =
        candidates[first..count].iter().map(|&l| (grid.cell(position(l)), l)).collect();
    found.sort_unstable();
    found.dedup();
    candidates[first..].iter_mut().zip(found.iter()).for_each(|(slot, (_, index))| *slot = *index);
    first + found.len()
}
