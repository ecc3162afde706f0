//! Finds the candidates of many searches before the modeller's code looks at any.
//!
//! A vector sieve over rounded positions drops nearly all messages that are too far, and never one
//! that is near. The exact test is left to [`Near`]'s iterator, so the sieve shows in no result.

use std::array::from_fn;

use super::grid::Block;
use super::{Board, Grid, Letter, Near, Sender};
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
    pub centres: &'q [[f64; 3]],
    /// Empty where all see as far as the space's radius.
    pub reaches: &'q [f64],
}

impl Queries<'_> {
    #[inline(always)]
    fn get(&self, index: usize, radius: f64) -> Query {
        Query {
            centre: self.centres[index],
            reach: self.reaches.get(index).copied().unwrap_or(radius),
        }
    }
}

/// The searches of one chunk of agents, answered in order.
pub struct Searches<'b, M: 'static> {
    grid: &'b Grid,
    letters: Reading<'b, Letter<M>>,
    starts: Reading<'b, u32>,
    axes: [Reading<'b, f32>; 3],
    simd: Simd,
    queries: Queries<'b>,
    /// The first query of the current batch.
    first: usize,
    /// How many of the batch have been handed out.
    taken: usize,
    batch: Batch,
}

struct Batch {
    /// Indices of letters, and room for more.
    candidates: Scratch<u32>,
    /// Where the candidates of each search start, and then their number.
    starts: [usize; BATCH_SEARCHES + 1],
    searches: usize,
}

impl<'b, M: Message> Searches<'b, M> {
    pub(crate) fn new(board: &'b Board<M>, queries: Queries<'b>, simd: Simd) -> Self {
        Self {
            grid: &board.grid,
            letters: board.letters.read_all(),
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
        if self.taken == self.batch.searches {
            self.next_batch();
        }
        let (query, batch) =
            (self.queries.get(self.first + self.taken, self.grid.radius), &self.batch);
        let candidates = &batch.candidates[batch.starts[self.taken]..batch.starts[self.taken + 1]];
        self.taken += 1;
        Near::new(self.grid, &self.letters, candidates, query, reader)
    }

    #[inline(never)]
    fn next_batch(&mut self) {
        self.first += self.taken;
        self.taken = 0;
        self.simd.dispatch(self);
    }

    #[inline(always)]
    fn fill<const D: usize>(&mut self, sieve: impl Sieve) {
        let (grid, starts) = (self.grid.clone(), &*self.starts);
        let axes: [&[f32]; D] = from_fn(|axis| &*self.axes[axis]);
        let Batch { candidates, starts: ends, searches } = &mut self.batch;
        let (mut count, mut done) = (0, 0);
        for (index, end) in (self.first..self.queries.centres.len()).zip(&mut ends[1..]) {
            let query = self.queries.get(index, grid.radius);
            let pad = grid.padded(query.reach);
            if let Some(Block { first_bin, further }) = grid.block::<D>(query.centre, pad) {
                let ball = rounded_ball(query.centre, pad);
                for layer in 0..further[2] + 1 {
                    for row in 0..further[1] + 1 {
                        let bin = first_bin + row * grid.strides[1] + layer * grid.strides[2];
                        let (from, to) =
                            (starts[bin] as usize, starts[bin + further[0] + 1] as usize);
                        let room = count + (to - from) + LANES;
                        if candidates.len() < room {
                            grow(candidates, room);
                        }
                        count += sieve.sift(ball, axes, from, to, &mut candidates[count..]);
                    }
                }
            } else {
                count = search_irregular::<M, D>(
                    self.grid,
                    &self.letters,
                    starts,
                    query,
                    candidates,
                    count,
                );
            }
            *end = count;
            done += 1;
            if count >= BATCH_CANDIDATES {
                break;
            }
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

#[cold]
fn grow(candidates: &mut Vec<u32>, room: usize) {
    candidates.resize(room + room / 2 + 256, 0);
}

/// A ball that holds all that the exact one does, although centre and points are rounded to `f32`.
#[inline(always)]
fn rounded_ball<const D: usize>(centre: [f64; 3], pad: f64) -> Ball<D> {
    let centre: [f32; D] = from_fn(|axis| centre[axis] as f32);
    let magnitude = centre.iter().fold(0.0, |sum, part| sum + part.abs());
    let radius = pad as f32 * (1.0 + 1e-5) + magnitude * (2.0 * f32::EPSILON) + 1e-17;
    Ball { centre, radius_squared: radius * radius }
}

/// Appends to the first `count` candidates those of a search that crosses the edge of a torus or a
/// fold of the table. Returns the new count.
#[inline(never)]
fn search_irregular<M: Message, const D: usize>(
    grid: &Grid,
    letters: &[Letter<M>],
    starts: &[u32],
    query: Query,
    candidates: &mut Vec<u32>,
    mut count: usize,
) -> usize {
    let first = count;
    let position = |letter: u32| letters[letter as usize].message.position();
    let mut look_in = |first_bin: u32, last_bin: u32| {
        let run = starts[first_bin as usize]..starts[last_bin as usize + 1];
        if candidates.len() < count + run.len() {
            grow(candidates, count + run.len());
        }
        for letter in run {
            candidates[count] = letter;
            count += usize::from(
                grid.offset::<D>(query.centre, position(letter)).1 <= query.reach * query.reach,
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
    candidates[first..]
        .iter_mut()
        .zip(found.iter())
        .for_each(|(slot, (_, letter))| *slot = *letter);
    first + found.len()
}
