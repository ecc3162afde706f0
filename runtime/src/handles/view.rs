//! Reads a variable of a field around a cell.

use std::ops::{Deref, Index};

use flambeau_analyser::Kind;

use super::{Argument, Row};
use crate::model::{Bindings, Call, Declarations, Role};
use crate::simd::{CACHE_LINE, prefetch};
use crate::storage::Reading;
use crate::{Here, Number, Random, Site, Value};

/// A field of up to this many cache lines is near enough without prefetching.
const CACHED_LINES: usize = 8192;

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
        site.of(self.values)
    }
}

/// A variable of a field, lent to a chunk of rows.
pub struct Viewing<'c, T> {
    pub(crate) values: Reading<'c, T>,
    distance: Distance,
}

/// How far from the processor the cells are likely to be that a row reads.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Distance {
    Cached,
    /// Earlier rows have mostly fetched those around its own.
    Beyond,
    /// The rows lie so far apart that none has.
    Scattered,
}

/// The same, as the loop holds it.
pub struct Sighting<'o, T> {
    values: &'o [T],
    distance: Distance,
}

impl<T: Number> Argument for View<'static, T> {
    type Open<'c> = Viewing<'c, T>;
    type Cursor<'o> = Sighting<'o, T>;
    type Item<'a> = View<'a, T>;
    const ASKS_WHERE: bool = true;

    fn declare(name: &str, all: &mut Declarations) {
        Here::declare(name, all);
        all.add(name, Role::View(Kind::Field, T::ty()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Viewing<'c, T> {
        let (_here, binding) = (bindings.take(), bindings.take());
        let values = call.scene.tables[binding.table].column(binding.variable).read_all();
        let distance = match size_of_val(&*values) / CACHE_LINE {
            ..=CACHED_LINES => Distance::Cached,
            lines if lines > call.table.rows() => Distance::Scattered,
            _ => Distance::Beyond,
        };
        Viewing { values, distance }
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        Sighting { values: &open.values, distance: open.distance }
    }

    #[inline(always)]
    fn item<'a>(open: &'a mut Self::Cursor<'_>, row: Row) -> View<'a, T> {
        let here = row.here();
        if let Some(cell) = row.ahead.filter(|_| open.distance > Distance::Cached) {
            let width = here.lattice().sides()[0] as usize;
            prefetch(open.values, cell);
            if open.distance == Distance::Scattered {
                // The cells to the left and right may lie in two lines.
                for cell in [cell.wrapping_sub(width), cell, cell.wrapping_add(width)] {
                    prefetch(open.values, cell.wrapping_sub(1));
                    prefetch(open.values, cell.wrapping_add(1));
                }
            } else {
                prefetch(open.values, cell.wrapping_add(width * here.lattice().reach() as usize));
            }
        }
        View { here, values: &open.values[..here.cells()] }
    }
}

impl Argument for Here {
    type Open<'c> = ();
    type Cursor<'o> = ();
    type Item<'a> = Self;
    const ASKS_WHERE: bool = true;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Here);
    }

    #[inline(always)]
    fn open(_: &Call<'_>, bindings: &mut Bindings<'_>) {
        bindings.take();
    }

    #[inline(always)]
    fn cursor((): &mut (), _: usize) {}

    #[inline(always)]
    fn item((): &mut (), row: Row) -> Self {
        row.here()
    }
}
