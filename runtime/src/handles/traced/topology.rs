//! The traced forms of the bundled topologies: the key of a message, and the keys that a reader sees.

use std::array::from_fn;

use flambeau_analyser::Scalar;

use super::{Fields, Lattice, Leaf, Maybe, Sequence, Span, Val};
use crate::channel::board::{Board, MOST_COORDINATES};
use crate::device::shader::{argument, from_leaves, select, when};
use crate::device::{Contents, Row};
use crate::geometry::{self, Neighbourhood};
use crate::handles::keys::TracedKey;

/// A bundled topology, as a GPU needs to know it.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    /// Without it, the key of a message is its sender.
    key: Option<TracedKey>,
    /// Without it, a reader sees the keys that its variables hold.
    cells: Option<geometry::Block<3>>,
}

impl Outline {
    pub fn of(board: &Board) -> Option<Self> {
        let topology = board.topology.as_ref()?;
        let cells = match topology.neighbourhood? {
            Neighbourhood::Cells(block, _) => Some(block),
            _ => None,
        };
        let key = topology.traced_key.as_ref().and_then(|key| key.downcast_ref().copied());
        Some(Self { key, cells })
    }
}

/// As [`Number::bits`](crate::Number::bits).
fn bits(number: Leaf) -> Val<u64> {
    if number.is_float() {
        select(number.is_nan(), Val::of(u64::MAX), Val::new(number.raw().cast(Scalar::U64)))
    } else {
        Val::new(number.cast(Scalar::U64))
    }
}

fn in_three(mut cell: Vec<Leaf>) -> [Val<i32>; 3] {
    cell.resize(3, Val::of(0_i32).0);
    from_leaves(cell)
}

pub(super) fn key(outline: Outline, message: Fields, sender: Val<u64>) -> Maybe<Val<u64>> {
    let Some(traced) = outline.key else { return Maybe::some(sender) };
    let key = traced(message);
    let Some(geometry::Block { lattice, .. }) = outline.cells else {
        return Maybe::some(bits(key[0]));
    };
    let lattice = Lattice::of(lattice);
    lattice.find(in_three(key)).map(|cell| lattice.number(cell))
}

/// Where a reader is in a topology.
#[derive(Clone, Copy)]
pub(super) enum Sight {
    Keys([Option<Contents>; MOST_COORDINATES]),
    Cells(Block),
}

impl Sight {
    pub fn new(outline: Outline, row: Row<'_>, variables: &[usize]) -> Self {
        let place = |&variable: &usize| row.contents(variable);
        let Some(geometry::Block { lattice, radius, diamond: is_diamond }) = outline.cells else {
            return Self::Keys(from_fn(|axis| variables.get(axis).map(place)));
        };
        let centre = variables.iter().map(|variable| match place(variable) {
            Contents::One(coordinate) => coordinate,
            Contents::Many(..) => crate::panics::fail("a list says where it is on a grid".into()),
        });
        let (centre, lattice) = (in_three(centre.collect()), Lattice::of(lattice));
        let centre = lattice.find(centre).unwrap_or(centre).map(Val::cast);
        Self::Cells(Block { lattice, centre, radius: argument(radius), is_diamond })
    }

    /// Calls `see` with the first and the last key of each range.
    pub fn each_range(self, see: &mut dyn FnMut(Val<u64>, Val<u64>)) {
        let places = match self {
            Self::Cells(block) => return block.each_range(see),
            Self::Keys(places) => places,
        };
        places
            .into_iter()
            .flatten()
            .for_each(|place| place.each(&mut |key| see(bits(key), bits(key))));
    }
}

#[derive(Clone, Copy)]
pub(super) struct Block {
    lattice: Lattice<3>,
    centre: [Val<i64>; 3],
    radius: Val<i64>,
    is_diamond: bool,
}

impl Block {
    fn side(self, axis: usize) -> Val<i64> {
        self.lattice.sides()[axis].cast()
    }

    fn span(self, axis: usize, radius: Val<i64>) -> [Val<i64>; 2] {
        let (centre, side) = (self.centre[axis], self.side(axis));
        if self.lattice.wrapped {
            [centre - radius.min((side - 1) >> 1), centre + radius.min(side >> 1)]
        } else {
            [(centre - radius).max(0), (centre + radius).min(side - 1)]
        }
    }

    /// Each coordinate of a span, with the radius that is left there.
    fn along(self, axis: usize, radius: Val<i64>) -> impl Sequence<Item = (Val<i64>, Val<i64>)> {
        let ([low, high], side) = (self.span(axis, radius), self.side(axis));
        Span::new(low, high, true).map(move |place| {
            let wrapped =
                select(place.lt(0), place + side, select(place.ge(side), place - side, place));
            (
                wrapped,
                if self.is_diamond { radius - (place - self.centre[axis]).abs() } else { radius },
            )
        })
    }

    fn each_range(self, see: &mut dyn FnMut(Val<u64>, Val<u64>)) {
        let width = self.side(0);
        self.along(2, self.radius).for_each(|(z, radius)| {
            self.along(1, radius).for_each(|(y, radius)| {
                let (line, [low, high]) = ((z * self.side(1) + y) * width, self.span(0, radius));
                let turns = Val::of(i64::from(self.lattice.wrapped));
                // A span round a torus is up to three runs.
                Span::new(-turns, turns, true).for_each(|turn| {
                    let (first, last) =
                        ((low - turn * width).max(0), (high - turn * width).min(width - 1));
                    when(first.le(last), || see((line + first).cast(), (line + last).cast()));
                });
            });
        });
    }
}
