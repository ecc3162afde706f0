//! Keeps the rows of an agent type in the order of their cells, so that neighbours in space are
//! neighbours in memory. No result depends on it.

use std::array::from_fn;
use std::ops::Range;

use flambeau_analyser::{Agent, Type};

use crate::board::{Binned, Buckets, Grid};
use crate::storage::{Column, Scratch, SharedVec, Table, column_of_type};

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

/// The methods are the stages of a sort, in order. `gather` and `swap` repeat for each variable.
pub(super) struct RowSorter {
    grid: Grid,
    axes: Vec<usize>,
    staged: Buckets<Row>,
    /// For each new row, the old one.
    order: SharedVec<u32>,
    /// One column of each type, to gather into.
    spares: Vec<Box<dyn Column>>,
    /// For each variable, its spare.
    spare_of: Vec<usize>,
}

fn spares(agent: &Agent) -> (Vec<Box<dyn Column>>, Vec<usize>) {
    let mut types: Vec<&Type> = Vec::new();
    let spare_of = agent.variables.iter().map(|variable| {
        types.iter().position(|known| **known == variable.ty).unwrap_or_else(|| {
            types.push(&variable.ty);
            types.len() - 1
        })
    });
    let spare_of = spare_of.collect();
    (types.into_iter().filter_map(column_of_type).collect(), spare_of)
}

impl RowSorter {
    pub fn new(agent: &Agent, grid: Grid, axes: Vec<usize>, rows: usize) -> Self {
        let (spares, spare_of) = spares(agent);
        Self {
            staged: Buckets::new(grid.bins, rows),
            grid,
            axes,
            order: SharedVec::new(),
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

    pub fn stage(&self, table: &Table, rows: Range<usize>) {
        if self.axes.len() == 2 {
            self.stage_in::<2>(table, rows)
        } else {
            self.stage_in::<3>(table, rows)
        }
    }

    fn stage_in<const D: usize>(&self, table: &Table, rows: Range<usize>) {
        let columns: [_; D] =
            from_fn(|axis| table.column::<f64>(self.axes[axis]).read(rows.clone()));
        let position =
            |row: usize| from_fn(|axis| columns.get(axis).map_or(0.0, |column| column[row]));
        let staged = (0..).zip(rows).map(|(row, number)| Row {
            bin: self.grid.bin::<D>(position(row)),
            number: number as u32,
        });
        self.staged.stage(&staged.collect::<Scratch<_>>());
    }

    pub fn lay_out(&self) {
        let rows = self.staged.lay_out();
        self.order.reshape(|order| order.resize(rows, 0));
        self.spares.iter().for_each(|spare| spare.resize(rows));
    }

    pub fn order(&self, bucket: usize) {
        self.staged.drain(bucket, |sorted| {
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
