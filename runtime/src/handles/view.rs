//! Reads a variable of a field around a cell.

use std::ops::{Deref, Index};

use flambeau_analyser::Kind;

use super::Argument;
use crate::geometry::Places;
use crate::model::{Bindings, Call, Declarations, Role};
use crate::simd::{CACHE_LINE, prefetch};
use crate::storage::Reading;
use crate::{Here, Number, Random, Site, Value};

const ROWS_AHEAD: usize = 8;

/// Reads the field variable that the parameter is named after, [`Here`] and around.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    here: Here,
    values: &'a [T],
}

impl<T: Number> View<'_, T> {
    /// The value in the function's own cell.
    #[inline(always)]
    pub fn value(&self) -> T {
        self[self.site()]
    }

    /// The one of the eight neighbours with the highest value. Ties are broken at random.
    #[inline(always)]
    pub fn uphill(&self, random: &mut Random) -> Site {
        random.best(self.neighbours(), |&site| self[site]).unwrap_or(self.site())
    }

    /// The one with the lowest value.
    #[inline(always)]
    pub fn downhill(&self, random: &mut Random) -> Site {
        random.best(self.neighbours(), |&site| -self[site].to_f64()).unwrap_or(self.site())
    }

    /// The slope along each axis, by central differences; at an edge, by one-sided ones.
    #[inline(always)]
    pub fn gradient(&self) -> [f64; 2] {
        [[1, 0], [0, 1]].map(|[dx, dy]| {
            let [low, high] = [[-dx, -dy], [dx, dy]].map(|way| self.at(way).unwrap_or(self.site()));
            (self[high].to_f64() - self[low].to_f64())
                / f64::from((low.steps() + high.steps()).max(1))
        })
    }
}

impl<T> Deref for View<'_, T> {
    type Target = Here;

    #[inline(always)]
    fn deref(&self) -> &Here {
        &self.here
    }
}

impl<T> Index<Site> for View<'_, T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, site: Site) -> &T {
        &self.values[site.index]
    }
}

/// A variable of a field, lent to a chunk of rows.
pub struct Viewing<'c, T> {
    places: Places<'c>,
    pub(crate) values: Reading<'c, T>,
    /// Whether the rows lie so far apart that the processor does not foresee their cells.
    scattered: bool,
}

/// The same, as the loop holds it.
pub struct Sighting<'o, T> {
    places: Places<'o>,
    values: &'o [T],
    scattered: bool,
}

impl<T: Number> Argument for View<'static, T> {
    type Open<'c> = Viewing<'c, T>;
    type Cursor<'o> = Sighting<'o, T>;
    type Item<'a> = View<'a, T>;

    fn declare(name: &str, all: &mut Declarations) {
        Here::declare(name, all);
        all.add(name, Role::View(Kind::Field, T::ty()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Viewing<'c, T> {
        let (places, binding) = (Here::open(call, bindings), bindings.take());
        let values = call.scene.tables[binding.table].column(binding.variable).read_all();
        let scattered = size_of_val(&*values) / CACHE_LINE > call.table.rows();
        Viewing { places, values, scattered }
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        Sighting {
            places: Here::cursor(&mut open.places, rows),
            values: &open.values,
            scattered: open.scattered,
        }
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut Self::Cursor<'_>, row: usize, _: u64) -> View<'a, T> {
        if open.scattered
            && let Some(cells) = open.places.column_at(row + ROWS_AHEAD)
        {
            // The cells to the left and right may lie in two lines.
            for cell in cells {
                prefetch(open.values, cell.wrapping_sub(1));
                prefetch(open.values, cell.wrapping_add(1));
            }
        }
        View { here: open.places.here(row), values: open.values }
    }
}

impl Argument for Here {
    type Open<'c> = Places<'c>;
    type Cursor<'o> = Places<'o>;
    type Item<'a> = Self;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Here);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Places<'c> {
        bindings.take();
        Places { lattice: call.scene.lattice, cells: call.cells }
    }

    #[inline(always)]
    fn cursor<'o>(places: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        Places { cells: [&places.cells[0][..rows], &places.cells[1][..rows]], ..*places }
    }

    #[inline(always)]
    fn item(places: &mut Self::Cursor<'_>, row: usize, _: u64) -> Self {
        places.here(row)
    }
}
