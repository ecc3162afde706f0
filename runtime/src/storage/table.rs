//! The agents of one type.

use std::ops::{Deref, DerefMut, Range};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use flambeau_analyser::{Agent, Kind};

use super::{Column, Reading, Scratch, SharedVec, Value, column_of_type};

/// The name of the column that every agent type has first.
pub(crate) const ID: &str = "id";
/// Rows are numbered with 32 bits.
pub(crate) const MOST_ROWS: u64 = u32::MAX as u64;

/// The agents of one type: a column for each variable, and a row for each agent.
pub struct Table {
    columns: Vec<Box<dyn Column>>,
    rows: AtomicUsize,
    /// Whether each row's id is its number. The column of ids is then empty.
    numbered: bool,
    /// The least id above all that were ever given, or `u64::MAX`.
    next_id: AtomicU64,
    /// The rows on all ranks.
    population: AtomicU64,
    /// Of a field, the cells that are this rank's.
    own: [AtomicUsize; 2],
    lengths: Vec<Length>,
}

/// A list variable that has a fixed length.
#[derive(Clone, PartialEq)]
pub(crate) struct Length {
    pub variable: usize,
    pub name: String,
    pub length: usize,
}

pub(crate) enum Ids<'t> {
    Stored(Reading<'t, u64>),
    Counted(Scratch<u64>),
}

impl Deref for Ids<'_> {
    type Target = [u64];

    #[inline(always)]
    fn deref(&self) -> &[u64] {
        match self {
            Self::Stored(ids) => ids,
            Self::Counted(ids) => ids,
        }
    }
}

impl Table {
    pub(crate) fn new(agent: &Agent, lengths: Vec<Length>) -> Self {
        let column = |ty| column_of_type(ty).expect("a Rust agent's variables are all values");
        let columns = agent.variables.iter().map(|variable| column(&variable.ty)).collect();
        Self {
            columns,
            rows: 0.into(),
            numbered: agent.kind == Kind::Field,
            next_id: 0.into(),
            population: 0.into(),
            own: Default::default(),
            lengths,
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows.load(Relaxed)
    }

    /// The rows on which this rank runs functions.
    pub(crate) fn own_rows(&self) -> Range<usize> {
        if self.numbered {
            self.own[0].load(Relaxed)..self.own[1].load(Relaxed)
        } else {
            0..self.rows()
        }
    }

    pub(crate) fn own(&self, cells: Range<usize>) {
        self.own[0].store(cells.start, Relaxed);
        self.own[1].store(cells.end, Relaxed);
    }

    pub(crate) fn population(&self) -> u64 {
        self.population.load(Relaxed)
    }

    pub(crate) fn set_population(&self, rows: u64) {
        self.population.store(rows, Relaxed);
    }

    pub(crate) fn next_id(&self) -> u64 {
        self.next_id.load(Relaxed)
    }

    /// Counts the births and deaths of all ranks, and returns the first id of the newborn.
    pub(crate) fn enrol(&self, births: u64, deaths: u64) -> Result<u64, String> {
        let first = self.next_id.load(Relaxed);
        self.next_id.store(
            first.checked_add(births).ok_or("no id is left above those of the start state")?,
            Relaxed,
        );
        self.population.store(self.population() + births - deaths, Relaxed);
        Ok(first)
    }

    fn stored(&self) -> &[Box<dyn Column>] {
        &self.columns[self.numbered.into()..]
    }

    /// The memory of a row, without the lists that have no fixed length.
    pub(crate) fn row_bytes(&self) -> f64 {
        let arrays = self
            .lengths
            .iter()
            .map(|array| array.length as f64 * self.columns[array.variable].element_bytes() as f64);
        arrays.chain(self.stored().iter().map(|column| column.row_bytes() as f64)).sum()
    }

    /// Appends rows of zeros, and returns them.
    pub(crate) fn add_rows(&self, count: usize) -> Result<Range<usize>, String> {
        let rows = self.rows()..self.rows() + count;
        if rows.end as u64 > MOST_ROWS {
            return Err(format!(
                "there would be {} agents, but a process holds at most {MOST_ROWS} of a type",
                rows.end
            ));
        }

        self.set_rows(rows.end);
        Ok(rows)
    }

    /// Drops the last rows, or appends rows of zeros.
    pub(crate) fn set_rows(&self, rows: usize) {
        self.stored().iter().for_each(|column| column.resize(rows));
        self.rows.store(rows, Relaxed);
    }

    /// Drops all rows, and frees their memory.
    pub(crate) fn release(&self) {
        self.stored().iter().for_each(|column| column.release());
        self.rows.store(0, Relaxed);
    }

    /// Removes `rows`, which must fall. The last rows take their places.
    pub(crate) fn remove_rows(&self, rows: &[u32]) {
        self.stored().iter().for_each(|column| column.remove(rows));
        self.rows.fetch_sub(rows.len(), Relaxed);
    }

    /// Keeps new ids from this one on.
    pub(crate) fn reserve_ids(&self, next: u64) {
        self.next_id.store(next, Relaxed);
    }

    /// Gives the empty arrays of new rows their length, and checks the others.
    pub(crate) fn fit_lengths(&self, rows: Range<usize>) -> Result<(), (usize, String)> {
        self.lengths.iter().try_for_each(|array| {
            self.columns[array.variable].pad(rows.clone(), array.length);
            self.check_length(array.variable, rows.clone())
        })
    }

    /// If `variable` is an array, finds a row in which it has another length.
    pub(crate) fn check_length(
        &self,
        variable: usize,
        rows: Range<usize>,
    ) -> Result<(), (usize, String)> {
        let Some(Length { name, length, .. }) =
            self.lengths.iter().find(|array| array.variable == variable)
        else {
            return Ok(());
        };
        self.columns[variable].misfit(rows, *length).map_or(Ok(()), |(row, found)| {
            Err((
                row,
                format!("`{name}` has {found} elements, but its length is fixed at {length}"),
            ))
        })
    }

    pub(crate) fn columns(&self) -> &[Box<dyn Column>] {
        &self.columns
    }

    #[inline]
    pub(crate) fn column<T: Value>(&self, variable: usize) -> &SharedVec<T> {
        self.columns[variable].typed()
    }

    #[inline(always)]
    pub(crate) fn ids(&self, rows: Range<usize>) -> Ids<'_> {
        if self.numbered {
            Ids::Counted(rows.map(|row| row as u64).collect())
        } else {
            Ids::Stored(self.column(0).read(rows))
        }
    }

    /// One variable of `count` rows from `first` on, to be overwritten.
    pub fn rows_mut<T: Value>(
        &self,
        variable: usize,
        first: usize,
        count: usize,
    ) -> impl DerefMut<Target = [T]> {
        self.column(variable).write(first..first + count)
    }

    /// Gives the rows from `first` on these ids.
    pub(crate) fn set_ids(&self, first: usize, ids: impl ExactSizeIterator<Item = u64>) {
        self.rows_mut(0, first, ids.len()).iter_mut().zip(ids).for_each(|(row, id)| *row = id);
    }
}
