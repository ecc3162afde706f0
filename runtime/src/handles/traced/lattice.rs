//! The traced forms of the lattice, its cells, and views of a field.

use std::array::from_fn;
use std::marker::PhantomData;
use std::ops::Deref;

use flambeau_analyser::Resource;

use super::opening::Opens;
use super::sequence::sequence;
use super::{Maybe, Random, Sequence, Span};
use crate::device::shader::{
    Blank, Leaf, Primitive, Traced, Val, argument, branch, count_up, load, require, select,
    words_of,
};
use crate::device::{Opening, address_of};
use crate::geometry::AXES;
use crate::model::{Binding, Centre};

#[derive(Clone, Copy)]
pub struct Lattice<const D: usize = 2> {
    sides: [Val<u32>; D],
    pub(super) wrapped: bool,
    reach: Val<u32>,
}

impl<const D: usize> Lattice<D> {
    pub(crate) fn of(lattice: crate::Lattice<D>) -> Self {
        Self {
            sides: argument(lattice.sides()),
            wrapped: lattice.is_wrapped(),
            reach: argument(lattice.reach()),
        }
    }

    pub fn sides(self) -> [Val<u32>; D] {
        self.sides
    }

    pub fn reach(self) -> Val<u32> {
        self.reach
    }

    pub fn is_wrapped(self) -> Val<bool> {
        Val::of(self.wrapped)
    }

    pub fn cells(self) -> Val<u64> {
        self.sides.into_iter().fold(Val::of(1), |cells, side| cells * side.cast::<u64>())
    }

    pub fn contains(self, cell: [Val<i32>; D]) -> Val<bool> {
        (0..D).fold(Val::of(true), |all, axis| all & cell[axis].cast::<u32>().lt(self.sides[axis]))
    }

    pub fn find(self, cell: [Val<i32>; D]) -> Maybe<[Val<i32>; D]> {
        if !self.wrapped {
            return self.contains(cell).then_some(cell);
        }
        let wrapped = || from_fn(|axis| cell[axis].rem_euclid(self.sides[axis].cast::<i32>()));
        Maybe::some(branch(self.contains(cell), || cell, wrapped))
    }

    pub fn number(self, cell: [Val<i32>; D]) -> Val<u64> {
        (0..D).rev().fold(Val::of(0), |number, axis| {
            number * self.sides[axis].cast::<u64>() + cell[axis].cast::<u64>()
        })
    }

    pub fn cell(self, mut number: Val<u64>) -> [Val<i32>; D] {
        self.sides.map(Val::cast::<u64>).map(|side| {
            let coordinate = number % side;
            number = number / side;
            coordinate.cast()
        })
    }

    pub fn random_cell(self, random: Random) -> [Val<i32>; D] {
        self.sides.map(|side| random.below(side.cast()).cast())
    }

    pub(super) fn check(self, axis: usize, place: Val<i32>) {
        require(
            place.cast::<u32>().lt(self.sides[axis]),
            &format!("`{}` is off the lattice", AXES[axis]),
        );
    }
}

#[derive(Clone, Copy)]
pub struct Site {
    cell: [Val<i32>; 2],
    offset: [Val<i32>; 2],
    index: Val<u32>,
}

impl Traced for Site {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        let (cell, offset, index) = (self.cell, self.offset, self.index).map_leaves(change);
        Self { cell, offset, index }
    }
}

impl Blank for Site {
    fn blank() -> Self {
        Self { cell: Blank::blank(), offset: Blank::blank(), index: Blank::blank() }
    }
}

impl Site {
    pub fn cell(self) -> [Val<i32>; 2] {
        self.cell
    }

    pub fn offset(self) -> [Val<i32>; 2] {
        self.offset
    }

    pub fn steps(self) -> Val<u32> {
        self.offset[0].unsigned_abs() + self.offset[1].unsigned_abs()
    }

    pub fn number(self) -> Val<u64> {
        self.index.cast()
    }
}

impl From<Site> for [Val<i32>; 2] {
    fn from(site: Site) -> Self {
        site.cell
    }
}

#[derive(Clone, Copy)]
pub struct Here {
    lattice: Lattice,
    cell: [Val<i32>; 2],
}

impl Opens for Here {
    fn open(opening: &mut Opening<'_>) -> Self {
        opening.binding();
        Self::of(opening)
    }
}

impl Here {
    pub(crate) fn of(opening: &Opening<'_>) -> Self {
        let (row, lattice) = (opening.row, Lattice::of(opening.row.host.scene.lattice));
        let cell = match opening.centre {
            Some(Centre::Agent(variables) | Centre::Goal(variables)) => {
                let cell = variables.map(|variable| row.value(variable));
                (0..2).for_each(|axis| lattice.check(axis, cell[axis]));
                cell
            }
            _ => [row.number % lattice.sides[0], row.number / lattice.sides[0]].map(Val::cast),
        };
        Self { lattice, cell }
    }

    pub fn lattice(self) -> Lattice {
        self.lattice
    }

    pub fn cell(self) -> [Val<i32>; 2] {
        self.cell
    }

    pub fn site(self) -> Site {
        self.site_of(self.cell, Blank::blank())
    }

    pub fn at(self, offset: [Val<i32>; 2]) -> Maybe<Site> {
        self.check_reach(offset[0].unsigned_abs().max(offset[1].unsigned_abs()));
        self.reached(offset)
    }

    pub fn neighbours(self) -> impl Sequence<Item = Site> {
        self.block(Val::of(1)).filter(|site| site.steps().gt(0))
    }

    pub fn block(self, radius: Val<u32>) -> impl Sequence<Item = Site> {
        let radius = self.check_reach(radius);
        let span = Span::new(-radius, radius, true);
        sequence(move |body| {
            span.for_each(|dy| span.for_each(|dx| self.reached([dx, dy]).iter().each(body)))
        })
    }

    pub fn cross(self, radius: Val<u32>) -> impl Sequence<Item = Site> {
        self.check_reach(radius);
        sequence(move |body| {
            count_up(0, radius * 4 + 1, |number| {
                let (way, distance) = (number & 3, ((number + 3) >> 2).cast::<i32>());
                let along = |back: u32, forth: u32| {
                    (way.is(forth).cast::<i32>() - way.is(back).cast::<i32>()) * distance
                };
                self.reached([along(1, 2), along(0, 3)]).iter().each(body);
            });
        })
    }

    fn check_reach(self, distance: Val<u32>) -> Val<i32> {
        require(
            distance.le(self.lattice.reach),
            "it looks beyond the lattice's reach; raise that with `with_reach`",
        );
        distance.cast()
    }

    fn reached(self, offset: [Val<i32>; 2]) -> Maybe<Site> {
        let cell = self.lattice.find(from_fn(|axis| self.cell[axis] + offset[axis]));
        cell.is_some().then_some(self.site_of(cell.content(), offset))
    }

    fn site_of(self, cell: [Val<i32>; 2], offset: [Val<i32>; 2]) -> Site {
        Site {
            cell,
            offset,
            index: cell[1].cast::<u32>() * self.lattice.sides[0] + cell[0].cast::<u32>(),
        }
    }
}

pub struct View<T> {
    here: Here,
    address: Val<u32>,
    value: PhantomData<T>,
}

impl<T: Primitive> Opens for View<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let here = opening.take();
        Self::around(here, opening.binding())
    }
}

impl<T> Deref for View<T> {
    type Target = Here;

    fn deref(&self) -> &Here {
        &self.here
    }
}

impl<T: Primitive> View<T> {
    pub(crate) fn around(here: Here, Binding { table, variable, .. }: Binding) -> Self {
        Self {
            here,
            address: address_of(Resource::Column { agent: table, variable }),
            value: PhantomData,
        }
    }

    pub fn element(self, site: Site) -> Val<T> {
        load(self.address + site.index * words_of(T::SCALAR))
    }

    pub fn value(self) -> Val<T> {
        self.element(self.site())
    }

    pub fn uphill(self, random: Random) -> Site {
        random.best(self.neighbours(), |site| self.element(site)).unwrap_or(self.site())
    }

    pub fn downhill(self, random: Random) -> Site {
        random
            .best(self.neighbours(), |site| -self.element(site).cast::<f64>())
            .unwrap_or(self.site())
    }

    pub fn gradient(self) -> [Val<f64>; 2] {
        [[1, 0], [0, 1]].map(|[dx, dy]: [i32; 2]| {
            let [low, high] =
                [[-dx, -dy], [dx, dy]].map(|way| self.at(way.map(Val::of)).unwrap_or(self.site()));
            let rise = self.element(high).cast::<f64>() - self.element(low).cast::<f64>();
            rise / select(low.steps().gt(0) & high.steps().gt(0), Val::of(2.0), Val::of(1.0))
        })
    }
}
