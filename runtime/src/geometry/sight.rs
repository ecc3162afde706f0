//! Which keys a reader sees from where it is, in the bundled topologies.

use std::array::from_fn;
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use flambeau_analyser::Scalar;

use super::Lattice;
use crate::Number;
use crate::panics::fail;

/// The reader's side of a topology.
pub(crate) trait Sight: Send + Sync + 'static {
    type Coordinate: Number;

    /// Calls `see` with the keys that a reader sees. `place` holds its variables, end to end.
    fn seen_from(&self, place: &[Self::Coordinate], see: impl FnMut(RangeInclusive<u64>));
    /// The key in the middle of those, if there is one.
    fn home(&self, place: &[Self::Coordinate]) -> Option<u64>;
}

/// A bundled [`Sight`] as a value.
#[derive(Clone, Copy)]
pub enum Neighbourhood {
    /// A reader sees the keys that its variables of this type hold.
    Keys(Scalar),
    /// The same, and the key of a message is its sender.
    Links,
    /// A block with this many axes.
    Cells(Block<3>, usize),
}

impl Neighbourhood {
    /// Says what is wrong with it, for readers that are placed by this many variables.
    pub(crate) fn check(&self, variables: usize) -> Result<(), String> {
        match *self {
            Self::Cells(_, axes) if !(2..=3).contains(&axes) || variables != axes => Err(format!(
                "it has {axes} axes and its readers {variables} coordinates, but both must be 2, or both 3"
            )),
            Self::Cells(block, 2) => block.with_axes::<2>().lattice.check(1 << 62),
            Self::Cells(block, _) => block.lattice.check(1 << 62),
            _ if variables == 0 => {
                Err("no variable places its readers, so they would see nothing".into())
            }
            _ => Ok(()),
        }
    }
}

/// A reader sees the keys that its variables hold.
pub(crate) struct Keys<N> {
    /// Whether it belongs where the first of them does.
    has_home: bool,
    number: PhantomData<N>,
}

impl<N> Keys<N> {
    pub fn new(has_home: bool) -> Self {
        Self { has_home, number: PhantomData }
    }
}

impl<N: Number> Sight for Keys<N> {
    type Coordinate = N;

    #[inline(always)]
    fn seen_from(&self, place: &[N], mut see: impl FnMut(RangeInclusive<u64>)) {
        place.iter().for_each(|key| see(key.bits()..=key.bits()));
    }

    fn home(&self, place: &[N]) -> Option<u64> {
        place.first().filter(|_| self.has_home).map(|key| key.bits())
    }
}

/// The cells of a grid around a reader's own, that one included.
#[derive(Clone, Copy, Debug)]
pub struct Block<const D: usize> {
    pub(crate) lattice: Lattice<D>,
    pub(crate) radius: i64,
    /// Whether the distances along the axes add up.
    pub(crate) diamond: bool,
}

impl<const D: usize> Block<D> {
    /// The cells up to `radius` away on each axis.
    pub fn moore(lattice: Lattice<D>, radius: u32) -> Self {
        Self { lattice, radius: radius.into(), diamond: false }
    }

    /// The cells up to `radius` steps away along the axes.
    pub fn von_neumann(lattice: Lattice<D>, radius: u32) -> Self {
        Self { diamond: true, ..Self::moore(lattice, radius) }
    }

    /// The same without the last axes, or with more that have one cell.
    pub(crate) fn with_axes<const E: usize>(self) -> Block<E> {
        let sides = from_fn(|axis| self.lattice.sides().get(axis).copied().unwrap_or(1));
        let shape = if self.lattice.is_wrapped() { Lattice::wrapped } else { Lattice::bounded };
        let lattice = shape(sides).with_reach(self.lattice.reach());
        Block { lattice, radius: self.radius, diamond: self.diamond }
    }

    /// The key of a message in this cell.
    #[inline(always)]
    pub(crate) fn key(&self, cell: [i32; D]) -> Option<u64> {
        self.lattice.find(cell).map(|cell| self.lattice.number(cell))
    }

    /// If the cells around one are a square that no edge cuts: the key of its first, its side, and
    /// the lattice's width.
    #[inline(always)]
    pub(crate) fn square_around(&self, centre: [i32; D]) -> Option<(usize, usize, usize)> {
        let (sides, side) = (self.lattice.sides(), 2 * self.radius + 1);
        let (left, top) = (i64::from(centre[0]) - self.radius, i64::from(centre[1]) - self.radius);
        let fits = |start: i64, length: u32| (start >= 0) & (start + side <= length.into());
        let width = sides[0] as usize;
        (D == 2 && !self.diamond && fits(left, sides[0]) & fits(top, sides[1]))
            .then(|| (top as usize * width + left as usize, side as usize, width))
    }

    /// On one axis, the coordinates within `radius` of `centre`, before they are wrapped.
    #[inline(always)]
    fn span(&self, axis: usize, centre: i64, radius: i64) -> (i64, i64) {
        let side = i64::from(self.lattice.sides()[axis]);
        if self.lattice.is_wrapped() {
            (centre - radius.min((side - 1) / 2), centre + radius.min(side / 2))
        } else {
            ((centre - radius).max(0), (centre + radius).min(side - 1))
        }
    }

    /// Calls `visit` with each coordinate of a span, and the radius that is left there.
    #[inline(always)]
    fn along(&self, axis: usize, centre: [i32; D], radius: i64, mut visit: impl FnMut(i64, i64)) {
        if axis >= D {
            return visit(0, radius);
        }
        let (centre, side) = (i64::from(centre[axis]), i64::from(self.lattice.sides()[axis]));
        let (low, high) = self.span(axis, centre, radius);
        for place in low..high + 1 {
            let wrapped = place + if place < 0 { side } else { -side * i64::from(place >= side) };
            visit(wrapped, if self.diamond { radius - (place - centre).abs() } else { radius });
        }
    }
}

impl<const D: usize> Sight for Block<D> {
    type Coordinate = i32;

    #[inline(always)]
    fn seen_from(&self, place: &[i32], mut see: impl FnMut(RangeInclusive<u64>)) {
        let Ok(centre) = <[i32; D]>::try_from(place) else {
            fail(format!("a cell has {D} coordinates, but the reader has {}", place.len()))
        };
        let centre = self.lattice.find(centre).unwrap_or(centre);
        let [width, height] = [0, 1].map(|axis| i64::from(self.lattice.sides()[axis]));
        if let Some((corner, side, width)) = self.square_around(centre) {
            for first in (0..side).map(|line| corner + line * width) {
                see(first as u64..=(first + side - 1) as u64);
            }
            return;
        }
        self.along(2, centre, self.radius, |z, radius| {
            self.along(1, centre, radius, |y, radius| {
                let (line, (low, high)) =
                    ((z * height + y) * width, self.span(0, centre[0].into(), radius));
                for (low, high) in
                    [(low + width, width - 1), (low.max(0), high.min(width - 1)), (0, high - width)]
                {
                    if low <= high && low >= 0 {
                        see((line + low) as u64..=(line + high) as u64);
                    }
                }
            });
        });
    }

    fn home(&self, place: &[i32]) -> Option<u64> {
        self.key(place.try_into().ok()?)
    }
}
