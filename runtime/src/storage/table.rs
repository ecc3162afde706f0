//! The agents of one type.

use std::ops::Range;

use flambeau_analyser::Agent;

use super::{Column, Reading, SharedVec, Value, column_of_type};

/// The name of the column that every agent type has first.
pub(crate) const ID: &str = "id";

/// The agents of one type: a column for each variable, and a row for each agent.
pub struct Table {
    columns: Vec<Box<dyn Column>>,
    rows: usize,
}

impl Table {
    pub(crate) fn new(agent: &Agent) -> Self {
        let column = |ty| column_of_type(ty).expect("a Rust agent's variables are all values");
        Self {
            columns: agent.variables.iter().map(|variable| column(&variable.ty)).collect(),
            rows: 0,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    pub(crate) fn resize(&mut self, rows: usize) {
        self.columns.iter().for_each(|column| column.resize(rows));
        self.rows = rows;
    }

    pub(crate) fn columns(&self) -> &[Box<dyn Column>] {
        &self.columns
    }

    #[inline]
    pub(crate) fn column<T: Value>(&self, variable: usize) -> &SharedVec<T> {
        self.columns[variable].typed()
    }

    #[inline(always)]
    pub(crate) fn ids(&self, rows: Range<usize>) -> Reading<'_, u64> {
        self.column(0).read(rows)
    }

    /// Overwrites one variable in the rows from `first` on.
    pub fn fill<T: Value>(
        &self,
        variable: usize,
        first: usize,
        values: impl ExactSizeIterator<Item = T>,
    ) {
        let mut rows = self.column(variable).write(first..first + values.len());
        rows.iter_mut().zip(values).for_each(|(row, value)| *row = value);
    }
}
