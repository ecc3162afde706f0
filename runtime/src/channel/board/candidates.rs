//! Finds the candidates of searches in a space.
//!
//! A vector prefilter over rounded positions drops nearly all messages that are too far, and never one
//! that is near. The exact test is left to [`Near`](crate::Near), so the prefilter shows in no result.

use std::array::from_fn;
use std::ops::Range;

use super::search::{BATCH_CANDIDATES, BATCH_SEARCHES, Batch, Queries, Query, make_room};
use crate::geometry::{Grid, Span};
use crate::simd::{Ball, LANES, Prefilter, Simd, Vectorised};
use crate::storage::Scratch;

/// Where each search of a batch looks. Column by column, so that working it out vectorises.
struct Plan<const D: usize> {
    /// [`IRREGULAR`] if the search has no regular block, and behind the last search.
    first_bins: [u32; BATCH_SEARCHES],
    further: [[u32; BATCH_SEARCHES]; D],
    centres: [[f32; BATCH_SEARCHES]; D],
    radii_squared: [f32; BATCH_SEARCHES],
}

const IRREGULAR: u32 = u32::MAX;

impl<const D: usize> Plan<D> {
    const BLANK: Self = Self {
        first_bins: [IRREGULAR; BATCH_SEARCHES],
        further: [[0; BATCH_SEARCHES]; D],
        centres: [[0.0; BATCH_SEARCHES]; D],
        radii_squared: [0.0; BATCH_SEARCHES],
    };
}

struct Planning<'p, const D: usize> {
    finder: &'p Finder<'p>,
    searches: Range<usize>,
    plan: &'p mut Plan<D>,
}

impl<const D: usize> Vectorised for Planning<'_, D> {
    #[inline(always)]
    fn run<P: Prefilter>(self, _: P) {
        let Self { finder: Finder { grid, queries, .. }, searches: batch, plan } = self;
        let (grid, count) = (Grid::clone(grid), batch.len().min(BATCH_SEARCHES));
        let centres: [&[f64]; D] = from_fn(|axis| &queries.centres[axis][batch.start..][..count]);
        let usual = [grid.radius; BATCH_SEARCHES];
        let reaches = &queries.reaches.get(batch).unwrap_or(&usual)[..count];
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
    }
}

/// Appends the messages among `from..to` that pass the prefilter to the first `count` candidates.
/// Returns the new count, or none for want of room.
#[inline(always)]
fn filter_run<const D: usize>(
    prefilter: impl Prefilter,
    ball: Ball<D>,
    axes: [&[f32]; D],
    [from, to]: [u32; 2],
    candidates: &mut [u32],
    mut count: u32,
) -> Option<u32> {
    let mut first = from;
    loop {
        let (start, place) = (first as usize, count as usize);
        let lanes = from_fn(
            #[inline(always)]
            |axis| axes[axis][start..start + LANES].try_into().expect("they are as many"),
        );
        let mask =
            u32::from(prefilter.test(ball, lanes)) & ((1 << (to - first).min(LANES as u32)) - 1);
        prefilter.list(
            mask as u8,
            first,
            candidates.get_mut(place..place + LANES)?.try_into().ok()?,
        );
        count += mask.count_ones();
        if to - first <= LANES as u32 {
            return Some(count);
        }
        first += LANES as u32;
    }
}

/// A board in a space, and the searches of one chunk.
#[derive(Clone, Copy)]
pub(super) struct Finder<'s> {
    pub grid: &'s Grid,
    pub starts: &'s [u32],
    /// The rounded positions, with [`LANES`] to spare.
    pub axes: [&'s [f32]; 3],
    pub position: &'s dyn Fn(u32) -> [f64; 3],
    pub queries: Queries<'s>,
    pub simd: Simd,
}

impl<'s> Finder<'s> {
    /// Fills a batch from the search `first` on, and returns the number of its searches.
    pub fn fill(&self, first: usize, batch: &mut Batch) -> usize {
        if self.grid.dimensions == 2 {
            self.fill_in::<2>(first, batch)
        } else {
            self.fill_in::<3>(first, batch)
        }
    }

    /// Each loop is a function of its own, so that all that it needs stays in registers.
    fn fill_in<const D: usize>(&self, first: usize, batch: &mut Batch) -> usize {
        let searches = first..self.queries.centres[0].len().min(first + BATCH_SEARCHES);
        let (mut plan, mut done) = (Plan::<D>::BLANK, 0);
        self.simd.dispatch(Planning { finder: self, searches: searches.clone(), plan: &mut plan });
        while done < searches.len() && batch.starts[done] < BATCH_CANDIDATES {
            let (before, is_regular) = (done, plan.first_bins[done] != IRREGULAR);
            if is_regular {
                self.simd.dispatch(Regular { finder: self, plan: &plan, batch, done: &mut done });
            } else {
                let query = self.queries.get::<D>(first + done, self.grid.radius);
                self.simd.dispatch(Irregular::<D> { finder: self, query, batch, done: &mut done });
            }
            if done == before {
                let room = batch.candidates.len();
                make_room(&mut batch.candidates, room);
            }
        }
        done
    }

    /// With one length, they need one bounds check.
    #[inline(always)]
    fn axes<const D: usize>(&self) -> [&'s [f32]; D] {
        from_fn(|axis| &self.axes[axis][..self.axes[0].len()])
    }
}

/// Makes searches from `done` on, up to one that is irregular or finds no room.
struct Regular<'r, const D: usize> {
    finder: &'r Finder<'r>,
    plan: &'r Plan<D>,
    batch: &'r mut Batch,
    done: &'r mut usize,
}

impl<const D: usize> Vectorised for Regular<'_, D> {
    #[inline(always)]
    fn run<P: Prefilter>(self, prefilter: P) {
        let Self { finder, plan, batch: Batch { candidates, starts: ends }, done } = self;
        let (starts, axes, strides, candidates) =
            (finder.starts, finder.axes::<D>(), finder.grid.strides, &mut candidates[..]);
        let (mut search, mut count) = (*done, ends[*done] as u32);
        'searches: while search < BATCH_SEARCHES
            && plan.first_bins[search] != IRREGULAR
            && (count as usize) < BATCH_CANDIDATES
        {
            let further =
                |axis: usize| plan.further.get(axis).map_or(0, |further| further[search] as usize);
            let ball = Ball {
                centre: from_fn(|axis| plan.centres[axis][search]),
                radius_squared: plan.radii_squared[search],
            };
            let cells = further(0) + 1;
            for layer in 0..further(2) + 1 {
                let mut bin = plan.first_bins[search] as usize + layer * strides[2];
                for _ in 0..further(1) + 1 {
                    let run = [starts[bin], starts[bin + cells]];
                    let Some(more) = filter_run(prefilter, ball, axes, run, candidates, count)
                    else {
                        break 'searches;
                    };
                    (count, bin) = (more, bin + strides[1]);
                }
            }
            search += 1;
            ends[search] = count as usize;
        }
        *done = search;
    }
}

/// Makes the search `done`, unless it finds no room.
struct Irregular<'r, const D: usize> {
    finder: &'r Finder<'r>,
    query: Query,
    batch: &'r mut Batch,
    done: &'r mut usize,
}

impl<const D: usize> Irregular<'_, D> {
    /// The cells of a search that crosses the edge of a torus, as a quarter do on a small one.
    #[inline(always)]
    fn spans(&self, pad: f64) -> Option<[[Span; 2]; 3]> {
        let grid = Some(self.finder.grid).filter(|grid| !grid.is_folded())?;
        let along = |axis: usize| grid.spans_along(axis, self.query.centre[axis], pad);
        let flat = || [0..1, 0..0].map(|cells| Span { cells, centre: 0.0 });
        Some([along(0)?, along(1)?, if D == 3 { along(2)? } else { flat() }])
    }

    /// Returns the new count of candidates.
    #[inline(always)]
    fn search(&mut self, prefilter: impl Prefilter) -> Option<usize> {
        let Finder { grid, starts, position, .. } = *self.finder;
        let (pad, axes, before) =
            (grid.padded(self.query.reach), self.finder.axes::<D>(), self.batch.starts[*self.done]);
        let Some([xs, ys, zs]) = self.spans(pad) else {
            let found = search_without_sieve::<D>(grid, position, starts, self.query);
            make_room(&mut self.batch.candidates, before + found.len());
            self.batch.candidates[before..][..found.len()].copy_from_slice(&found);
            return Some(before + found.len());
        };
        let mut count = before as u32;
        for layers in &zs {
            for z in layers.cells.clone() {
                for lines in &ys {
                    for y in lines.cells.clone() {
                        let line = z as usize * grid.strides[2] + y as usize * grid.strides[1];
                        for run in xs.iter().filter(|run| !run.cells.is_empty()) {
                            let centre = [run.centre, lines.centre, layers.centre];
                            let ball = rounded_ball(from_fn(|axis| centre[axis]), pad);
                            let run = [
                                starts[line + run.cells.start as usize],
                                starts[line + run.cells.end as usize],
                            ];
                            count = filter_run(
                                prefilter,
                                ball,
                                axes,
                                run,
                                &mut self.batch.candidates,
                                count,
                            )?;
                        }
                    }
                }
            }
        }
        Some(count as usize)
    }
}

impl<const D: usize> Vectorised for Irregular<'_, D> {
    #[inline(always)]
    fn run<P: Prefilter>(mut self, prefilter: P) {
        if let Some(count) = self.search(prefilter) {
            *self.done += 1;
            self.batch.starts[*self.done] = count;
        }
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

/// The messages that any search sees, in their order, found without the prefilter.
#[inline(never)]
fn search_without_sieve<const D: usize>(
    grid: &Grid,
    position: &dyn Fn(u32) -> [f64; 3],
    starts: &[u32],
    query: Query,
) -> Scratch<u32> {
    let mut found = Scratch::empty();
    let is_near = |index: &u32| {
        grid.way::<D>(query.centre, position(*index)).squared <= query.reach * query.reach
    };
    let mut look_in = |first_bin: u32, last_bin: u32| {
        found.extend((starts[first_bin as usize]..starts[last_bin as usize + 1]).filter(is_near));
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
    if grid.is_folded() {
        // Bins of a folded table are not in the order of their cells, and may have been seen twice.
        let mut ranked: Scratch<_> =
            found.drain(..).map(|index| (grid.cell(position(index)), index)).collect();
        ranked.sort_unstable();
        ranked.dedup();
        found.extend(ranked.iter().map(|(_, index)| index));
    }
    found
}
