//! A board's topology: the key of each message, and the keys that its readers see.

use std::any::Any;
use std::array::from_fn;
use std::ops::Range;

use super::search::make_room;
use super::{Board, Head, IdSet, KeyFilter, Ranges, Sights};
use crate::Number;
use crate::geometry::{Keys, Neighbourhood, Sight};
use crate::storage::{Reading, Records, Scratch, SharedVec, Stale, Table, with_scalar};

/// The most variables that can place a reader.
pub(crate) const MOST_COORDINATES: usize = 4;

/// Writes the key of each message, and returns the first that has none.
pub(crate) type Keying =
    Box<dyn Fn(&[Head], Records<'_>, &mut [u64]) -> Option<usize> + Send + Sync>;

/// The loop of a [`Keying`].
#[inline(always)]
pub(crate) fn each_key(keys: &mut [u64], key: impl Fn(usize) -> Option<u64>) -> Option<usize> {
    (0..keys.len()).find(|&index| key(index).map(|key| keys[index] = key).is_none())
}

pub(crate) struct BoardTopology {
    pub keying: Keying,
    /// What a GPU needs to work out a key, if it can.
    pub traced_key: Option<Box<dyn Any + Send + Sync>>,
    pub survey: Box<dyn Survey>,
    pub key_limit: Option<u64>,
    /// None if it is the model's own.
    pub neighbourhood: Option<Neighbourhood>,
}

impl BoardTopology {
    pub fn bundled(neighbourhood: Neighbourhood, keying: Keying) -> Self {
        let (survey, key_limit): (Box<dyn Survey>, _) = match neighbourhood {
            Neighbourhood::Keys(scalar) => {
                (with_scalar!(scalar, N => Box::new(Keys::<N>::new(true))), None)
            }
            Neighbourhood::Links => (Box::new(Keys::<u64>::new(false)), None),
            Neighbourhood::Cells(block, 2) => {
                (Box::new(block.with_axes::<2>()), Some(block.lattice.cells()))
            }
            Neighbourhood::Cells(block, _) => (Box::new(block), Some(block.lattice.cells())),
        };
        Self { keying, traced_key: None, survey, key_limit, neighbourhood: Some(neighbourhood) }
    }

    /// Whether a GPU can work out the keys.
    pub fn is_traced(&self) -> bool {
        self.traced_key.is_some() || matches!(self.neighbourhood, Some(Neighbourhood::Links))
    }

    /// The key of each message, and the first that has none. Those from there on are not set.
    pub(super) fn keys(&self, heads: &[Head], all: Records<'_>) -> (Stale<u64>, Option<usize>) {
        let mut keys = Stale::new(heads.len());
        let lost = (self.keying)(heads, all, &mut keys);
        (keys, lost)
    }
}

impl Board {
    /// Once it is gathered, what each of the `active` among `rows` sees from where it is now.
    pub fn sights(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
    ) -> Sights {
        let topology = self.topology.as_ref().expect("only a topology places its readers");
        let is_dense = !self.table().folded;
        let direct = match (topology.neighbourhood.filter(|_| is_dense), place) {
            (Some(Neighbourhood::Keys(scalar)), &[key]) => {
                with_scalar!(scalar, N => copy(table, key, &rows, active, N::bits))
                    .map(Sights::Keys)
            }
            (Some(Neighbourhood::Cells(block, 2)), &[x, y]) => {
                let [x, y] =
                    [x, y].map(|axis| copy(table, axis, &rows, active, |place: i32| place));
                x.zip(y).map(|cells| Sights::Cells(block.with_axes(), cells.into()))
            }
            _ => None,
        };
        direct.unwrap_or_else(|| {
            let filter =
                if is_dense { KeyFilter::ANY } else { KeyFilter::of(&self.keys.read_all()) };
            let mut found = Ranges::default();
            topology.survey.look(table, place, rows, active, &filter, &mut found);
            Sights::Ranges(found)
        })
    }
}

/// A variable of the `active` among `rows`, unless it is a list.
fn copy<N: Number, T>(
    table: &Table,
    variable: usize,
    rows: &Range<usize>,
    active: &[Range<usize>],
    convert: impl Fn(N) -> T,
) -> Option<Scratch<T>> {
    let Coordinates::One(column) = Coordinates::<N>::new(table, variable, rows.clone()) else {
        return None;
    };
    let mut all = Scratch::empty();
    active.iter().for_each(|run| all.extend(column[run.clone()].iter().map(|&it| convert(it))));
    Some(all)
}

/// A [`Sight`], with one call for many readers.
pub trait Survey: Send + Sync {
    /// Lists what each of the `active` among `rows` sees, as far as it passes `filter`.
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
        filter: &KeyFilter,
        found: &mut Ranges,
    );
    /// Overwrites the key of each of `rows` that has a [`home`](Sight::home).
    fn fill_homes(&self, table: &Table, place: &[usize], rows: Range<usize>, keys: &mut [u64]);
}

enum Coordinates<'t, N> {
    One(Reading<'t, N>),
    Many(Reading<'t, Vec<N>>),
}

impl<'t, N: Number> Coordinates<'t, N> {
    fn new(table: &'t Table, variable: usize, rows: Range<usize>) -> Self {
        match (&*table.columns()[variable] as &dyn Any).downcast_ref::<SharedVec<N>>() {
            Some(column) => Self::One(column.read(rows)),
            None => Self::Many(table.column(variable).read(rows)),
        }
    }

    #[inline(always)]
    fn of(&self, row: usize) -> &[N] {
        match self {
            Self::One(column) => std::slice::from_ref(&column[row]),
            Self::Many(column) => &column[row],
        }
    }
}

/// Calls `visit` with each of the `active` among `rows`, and its variables end to end.
#[inline(always)]
fn each_place<N: Number>(
    table: &Table,
    place: &[usize],
    rows: Range<usize>,
    active: &[Range<usize>],
    mut visit: impl FnMut(usize, &[N]),
) {
    let columns: [Option<Coordinates<'_, N>>; MOST_COORDINATES] =
        from_fn(|axis| Some(Coordinates::new(table, *place.get(axis)?, rows.clone())));
    // With the number of coordinates in sight, a topology's code is a few instructions.
    match &columns {
        [Some(Coordinates::One(only)), None, ..] => {
            for run in active {
                run.clone().zip(&only[run.clone()]).for_each(
                    #[inline(always)]
                    |(row, &key)| visit(row, &[key]),
                );
            }
        }
        [Some(Coordinates::One(x)), Some(Coordinates::One(y)), None, ..] => {
            for run in active {
                let places = x[run.clone()].iter().zip(&y[run.clone()]);
                run.clone().zip(places).for_each(
                    #[inline(always)]
                    |(row, (&x, &y))| visit(row, &[x, y]),
                );
            }
        }
        _ => {
            let mut joined = Scratch::empty();
            for row in active.iter().cloned().flatten() {
                joined.clear();
                columns
                    .iter()
                    .flatten()
                    .for_each(|column| joined.extend_from_slice(column.of(row)));
                visit(row, &joined);
            }
        }
    }
}

/// How many links of the `active` among `rows` lead to none of `ids`.
pub(crate) fn count_dangling(
    table: &Table,
    place: &[usize],
    rows: Range<usize>,
    active: &[Range<usize>],
    ids: &IdSet,
) -> usize {
    let mut count = 0;
    for &variable in place {
        let links = Coordinates::<u64>::new(table, variable, rows.clone());
        for row in active.iter().cloned().flatten() {
            count += ids.count_lacking(links.of(row));
        }
    }
    count
}

impl<T: Sight> Survey for T {
    fn look(
        &self,
        table: &Table,
        place: &[usize],
        rows: Range<usize>,
        active: &[Range<usize>],
        filter: &KeyFilter,
        found: &mut Ranges,
    ) {
        let Ranges { ranges, ends } = found;
        let (mut count, mut reader) = (0, 0);
        ends.resize(active.iter().map(Range::len).sum(), 0);
        let ends = &mut ends[..];
        each_place(
            table,
            place,
            rows,
            active,
            #[inline(always)]
            |_, place| {
                self.seen_from(
                    place,
                    #[inline(always)]
                    |keys| {
                        if filter.passes(*keys.start(), *keys.end()) {
                            make_room(ranges, count);
                            ranges[count] = [*keys.start(), *keys.end()];
                            count += 1;
                        }
                    },
                );
                ends[reader] = count;
                reader += 1;
            },
        );
        ranges.truncate(count);
    }

    fn fill_homes(&self, table: &Table, place: &[usize], rows: Range<usize>, keys: &mut [u64]) {
        let all = 0..rows.len();
        each_place(table, place, rows, &[all], |row, place| {
            keys[row] = self.home(place).unwrap_or(keys[row])
        });
    }
}
