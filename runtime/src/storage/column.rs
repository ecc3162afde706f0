//! A column whose type is known only at run time.

use std::any::Any;
use std::mem;
use std::ops::Range;

use flambeau_analyser::Type;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::{Number, Scratch, SharedVec, Value, Values};
use crate::platform::prefer_huge_pages;
use crate::with_numbers;

/// What the framework does to a column without knowing its type.
pub(crate) trait Column: Any + Send + Sync {
    /// The memory of one row, without what a list keeps elsewhere.
    fn row_bytes(&self) -> usize;
    /// The memory of one element of a list.
    fn element_bytes(&self) -> usize;
    fn resize(&self, rows: usize);
    /// Drops all rows, and frees their memory.
    fn release(&self);
    /// Fills each of `rows`, which must fall, with the last row.
    fn remove(&self, rows: &[u32]);
    /// Moves the rows `from` of `source` to the rows `to`, and leaves zeros. Both must rise.
    fn move_in(&self, to: &[u32], source: &dyn Column, from: &[u32]);
    /// Sets `rows`, which must rise, to zero.
    fn reset(&self, rows: &[u32]);
    /// Gives the empty lists among `rows` this length.
    fn pad(&self, rows: Range<usize>, length: usize);
    /// The first of `rows` whose list has another length, and that length.
    fn misfit(&self, rows: Range<usize>, length: usize) -> Option<(usize, usize)>;
    /// Appends the numbers of the `active` among `rows`.
    fn append_floats(&self, rows: Range<usize>, active: &[Range<usize>], floats: &mut Vec<f64>);
    /// Fills the rows from `first` on with the rows of `source` that `order` names.
    fn gather(&self, source: &dyn Column, order: &[u32], first: usize);
    fn swap(&self, other: &dyn Column);
    fn export(&self, rows: Range<usize>) -> Values;
    /// Appends runs of rows as bytes.
    fn pack(&self, runs: &mut dyn Iterator<Item = Range<usize>>, bytes: &mut Vec<u8>);
    /// Fills `rows` from the front of such bytes.
    fn unpack(&self, rows: Range<usize>, bytes: &mut &[u8]);
    /// The type must be right.
    fn import(&self, values: &Values);
    /// Sets all `rows` to the one row of `value`.
    fn fill(&self, rows: Range<usize>, value: &Values);
    /// The sum of a hash of each id with its value, which no order of rows can change.
    fn digest(&self, seed: u64, ids: &[u64], rows: Range<usize>) -> u128;
}

impl dyn Column {
    pub fn typed<T: Value>(&self) -> &SharedVec<T> {
        (self as &dyn Any).downcast_ref().expect("types were checked when the model was built")
    }
}

/// An empty column, if columns can have this type.
pub(crate) fn column_of_type(ty: &Type) -> Option<Box<dyn Column>> {
    fn like<N: Number>(_: &[N], list: bool) -> Box<dyn Column> {
        if list { Box::new(SharedVec::<Vec<N>>::new()) } else { Box::new(SharedVec::<N>::new()) }
    }
    let sample = Values::new(ty)?;
    Some(with_numbers!(&sample.numbers, numbers => like(numbers, sample.ends.is_some())))
}

/// The rows from the first of some that rise to the last.
pub(crate) fn span(rows: &[u32]) -> Range<usize> {
    rows.first().zip(rows.last()).map_or(0..0, |(&first, &last)| first as usize..last as usize + 1)
}

impl<T: Value> Column for SharedVec<T> {
    fn row_bytes(&self) -> usize {
        size_of::<T>()
    }

    fn resize(&self, rows: usize) {
        self.reshape(|items| {
            if items.capacity() == 0 {
                // Zeroed pages stay untouched, so each lands beside the core that first writes it.
                *items = vec![T::default(); rows];
                prefer_huge_pages(items);
            }
            items.resize(rows, T::default());
        });
    }

    fn release(&self) {
        self.reshape(|items| *items = Vec::new());
    }

    fn element_bytes(&self) -> usize {
        size_of::<T::Element>()
    }

    fn remove(&self, rows: &[u32]) {
        self.reshape(|items| rows.iter().for_each(|&row| _ = items.swap_remove(row as usize)));
    }

    fn move_in(&self, to: &[u32], source: &dyn Column, from: &[u32]) {
        let (own, others) = (span(to), span(from));
        let (target, source) =
            (&mut *self.write(own.clone()), &mut *source.typed::<T>().write(others.clone()));
        for (&to, &from) in to.iter().zip(from) {
            target[to as usize - own.start] = mem::take(&mut source[from as usize - others.start]);
        }
    }

    fn reset(&self, rows: &[u32]) {
        let (first, values) = (span(rows).start, &mut *self.write(span(rows)));
        rows.iter().for_each(|&row| values[row as usize - first] = T::default());
    }

    fn pad(&self, rows: Range<usize>, length: usize) {
        self.write(rows).iter_mut().for_each(|list| list.pad(length));
    }

    fn misfit(&self, rows: Range<usize>, length: usize) -> Option<(usize, usize)> {
        rows.clone()
            .zip(self.read(rows).iter().map(|list| list.elements().len()))
            .find(|(_, found)| *found != length)
    }

    fn append_floats(&self, rows: Range<usize>, active: &[Range<usize>], floats: &mut Vec<f64>) {
        let values = self.read(rows);
        for run in active.iter().map(|run| &values[run.clone()]) {
            if size_of::<T>() == size_of::<T::Element>() {
                floats.extend(run.iter().map(|value| value.elements()[0].to_f64()));
            } else {
                floats.extend(run.iter().flat_map(T::elements).map(|number| number.to_f64()));
            }
        }
    }

    fn gather(&self, source: &dyn Column, order: &[u32], first: usize) {
        let source = source.typed::<T>().read_all();
        for (target, &row) in self.write(first..first + order.len()).iter_mut().zip(order) {
            target.clone_from(&source[row as usize]);
        }
    }

    fn swap(&self, other: &dyn Column) {
        self.reshape(|own| other.typed().reshape(|other| mem::swap(own, other)));
    }

    fn export(&self, rows: Range<usize>) -> Values {
        Values::of(&self.read(rows))
    }

    fn pack(&self, runs: &mut dyn Iterator<Item = Range<usize>>, bytes: &mut Vec<u8>) {
        let values = self.read_all();
        runs.for_each(|run| values[run].iter().for_each(|value| value.put(bytes)));
    }

    fn unpack(&self, rows: Range<usize>, bytes: &mut &[u8]) {
        self.write(rows).fill_with(|| T::take(bytes));
    }

    fn import(&self, values: &Values) {
        self.reshape(|items| *items = values.to_vec().expect("the caller checked the type"));
    }

    fn fill(&self, rows: Range<usize>, value: &Values) {
        let numbers = T::Element::view(&value.numbers).expect("the caller checked the type");
        self.write(rows).fill(T::from_elements(numbers));
    }

    fn digest(&self, seed: u64, ids: &[u64], rows: Range<usize>) -> u128 {
        let mut bytes = Scratch::<[u8; 8]>::empty();
        ids.iter().zip(&*self.read(rows)).fold(0, |sum: u128, (id, value)| {
            bytes.clear();
            bytes.push(id.to_le_bytes());
            bytes.extend(value.elements().iter().map(|number| number.bits().to_le_bytes()));
            sum.wrapping_add(xxh3_128_with_seed(bytes.as_flattened(), seed))
        })
    }
}
