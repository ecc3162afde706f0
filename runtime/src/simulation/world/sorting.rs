//! Keeps the rows of an agent type in the order of their cells, so that neighbours in space are
//! neighbours in memory. No result depends on it.

use std::array::from_fn;
use std::ops::Range;

use flambeau_analyser::{Agent, Type};

use crate::Lattice;
use crate::channel::{Binned, Buckets, Load, WIDEST_TO_SORT};
use crate::geometry::Grid;
use crate::storage::{Column, OutputVec, Scratch, Table, column_of_type};

/// With more agents than this, their order matters in every step.
pub(crate) const BEYOND_THE_CACHE: usize = 1 << 16;
/// Disorder is judged by this many pairs of rows, which are far apart beyond this many bins.
const SAMPLES: usize = 128;
const FAR_BINS: u32 = 1 << 15;

#[derive(Clone, Copy)]
struct Row {
    bin: u32,
    number: u32,
}

impl Binned for Row {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

/// What gives a row its bin, with the variables that hold its position.
enum Key {
    Space(Box<Grid>, Vec<usize>),
    /// Each bin is this power of two of consecutive cells.
    Lattice(Lattice, [usize; 2], u32),
}

/// The methods are the stages of a sort, in order. `gather` and `swap` repeat for each variable.
pub(crate) struct RowSorter {
    key: Key,
    staged: Buckets<Row>,
    /// For each new row, the old one.
    order: OutputVec<u32>,
    /// One column of each type, to gather into.
    spares: Vec<Box<dyn Column>>,
    /// For each variable, its spare.
    spare_of: Vec<usize>,
}

fn spares(agent: &Agent) -> (Vec<Box<dyn Column>>, Vec<usize>) {
    let mut types: Vec<&Type> = Vec::new();
    let spare_of = agent.lasting().iter().map(|variable| {
        types.iter().position(|known| **known == variable.ty).unwrap_or_else(|| {
            types.push(&variable.ty);
            types.len() - 1
        })
    });
    let spare_of = spare_of.collect();
    (types.into_iter().filter_map(column_of_type).collect(), spare_of)
}

impl RowSorter {
    pub fn in_space(agent: &Agent, grid: Grid, axes: &[usize], load: Load) -> Self {
        let (bins, axes) = (grid.bins, axes[..grid.dimensions].to_vec());
        Self::new(agent, Key::Space(grid.into(), axes), bins, load)
    }

    pub fn on_lattice(agent: &Agent, lattice: Lattice, axes: [usize; 2], load: Load) -> Self {
        let shift = (lattice.cells() / load.entries.max(1) as u64).max(1).ilog2();
        Self::new(
            agent,
            Key::Lattice(lattice, axes, shift),
            (lattice.cells() >> shift) as usize + 1,
            load,
        )
    }

    fn new(agent: &Agent, key: Key, bins: usize, load: Load) -> Self {
        let (spares, spare_of) = spares(agent);
        Self {
            staged: Buckets::new(bins, WIDEST_TO_SORT, load),
            key,
            order: OutputVec::default(),
            spares,
            spare_of,
        }
    }

    pub fn row_bytes(agent: &Agent) -> usize {
        size_of::<Row>()
            + size_of::<u32>()
            + spares(agent).0.iter().map(|spare| spare.row_bytes()).sum::<usize>()
    }

    pub fn buckets(&self) -> usize {
        self.staged.len()
    }

    /// Whether so many rows lie far from the next that sorting them costs less than their misses.
    pub fn is_overdue(&self, table: &Table) -> bool {
        let is_apart = |&sample: &usize| {
            let row = sample * (table.rows() - 2) / SAMPLES;
            let pair = self.bins(table, row..row + 2);
            pair[0].bin.abs_diff(pair[1].bin) > FAR_BINS
        };
        table.rows() > BEYOND_THE_CACHE && (0..SAMPLES).filter(is_apart).count() > SAMPLES / 10
    }

    pub fn stage(&self, table: &Table, rows: Range<usize>) {
        self.staged.stage(&self.bins(table, rows));
    }

    fn bins(&self, table: &Table, rows: Range<usize>) -> Scratch<Row> {
        match &self.key {
            Key::Space(grid, axes) if axes.len() == 2 => {
                Self::bins_in::<2>(grid, axes, table, rows)
            }
            Key::Space(grid, axes) => Self::bins_in::<3>(grid, axes, table, rows),
            Key::Lattice(lattice, axes, shift) => {
                let [x, y] = axes.map(|axis| table.column::<i32>(axis).read(rows.clone()));
                let all = x.iter().zip(&*y).zip(rows).map(|((&x, &y), number)| {
                    let cell = if lattice.contains([x, y]) { lattice.number([x, y]) } else { 0 };
                    Row { bin: (cell >> shift) as u32, number: number as u32 }
                });
                all.collect()
            }
        }
    }

    fn bins_in<const D: usize>(
        grid: &Grid,
        axes: &[usize],
        table: &Table,
        rows: Range<usize>,
    ) -> Scratch<Row> {
        let columns: [_; D] = from_fn(|axis| table.column::<f64>(axes[axis]).read(rows.clone()));
        let position =
            |row: usize| from_fn(|axis| columns.get(axis).map_or(0.0, |column| column[row]));
        let row = |(row, number)| Row { bin: grid.bin::<D>(position(row)), number: number as u32 };
        (0..).zip(rows).map(row).collect()
    }

    pub fn lay_out(&self) {
        let rows = self.staged.lay_out();
        self.order.resize(rows);
        self.spares.iter().for_each(|spare| spare.resize(rows));
    }

    pub fn order(&self, bucket: usize) {
        self.staged.drain_sorted(bucket, |sorted| {
            for (old, &index) in self.order.write(sorted.places).iter_mut().zip(&*sorted.order) {
                *old = sorted.entries[index as usize].number;
            }
        });
    }

    pub fn gather(&self, table: &Table, variable: usize, rows: Range<usize>) {
        self.spares[self.spare_of[variable]].gather(
            &*table.columns()[variable],
            &self.order.read(rows.clone()),
            rows.start,
        );
    }

    pub fn swap(&self, table: &Table, variable: usize) {
        self.spares[self.spare_of[variable]].swap(&*table.columns()[variable]);
    }
}
