//! What decides which readers see a message, and the bundled answers for discrete models.

use std::marker::PhantomData;
use std::ops::RangeInclusive;

use super::{KeyFn, KeySource, Outline};
use crate::panics::fail;
use crate::{Lattice, Message, Number};

/// Gives each message a key, and each reader the keys that it sees.
///
/// A reader gets the messages key by key, and those of one key in the order of their senders' ids.
/// The same rule tells a rank which messages it needs from the others.
pub trait Topology: Send + Sync + 'static {
    /// The messages that it carries.
    type Message: Message;
    /// The type of the reader's variables that say where it is, or of their elements.
    type Coordinate: Number;

    /// Where a message lies. It is an error to post one that has no key.
    fn key(&self, message: &Self::Message, sender: u64) -> Option<u64>;

    /// Calls `see` with the keys that a reader sees. `place` holds its variables, end to end.
    fn seen_from(&self, place: &[Self::Coordinate], see: impl FnMut(RangeInclusive<u64>));

    /// A number that all keys are below, if there is one. It makes searches faster, and any other key
    /// an error.
    fn key_limit(&self) -> Option<u64> {
        None
    }

    /// The key in the middle of what a reader sees, if there is one. An agent is kept on the rank
    /// that has this key, and otherwise by its id. It changes the speed alone.
    fn home(&self, _place: &[Self::Coordinate]) -> Option<u64> {
        None
    }

    /// Says what is wrong with it, for readers that are placed by this many variables.
    fn check(&self, _variables: usize) -> Result<(), String> {
        Ok(())
    }

    #[doc(hidden)]
    fn outline(&self) -> Option<Outline> {
        None
    }
}

fn check_placed(variables: usize) -> Result<(), String> {
    let fault = || "no variable places its readers, so they would see nothing".into();
    (variables > 0).then_some(()).ok_or_else(fault)
}

/// One-to-one messages: a reader sees those whose key is in its variables.
pub struct Keyed<M, F>(F, PhantomData<fn(M)>);

impl<M: Message, N: Number, F: KeyFn<M, Key = N>> Keyed<M, F> {
    /// `key` says who a message is for.
    pub fn by(key: F) -> Self {
        Self(key, PhantomData)
    }
}

impl<M: Message, N: Number, F: KeyFn<M, Key = N> + Send + Sync + 'static> Topology for Keyed<M, F> {
    type Message = M;
    type Coordinate = N;

    #[inline(always)]
    fn key(&self, message: &M, _: u64) -> Option<u64> {
        Some(self.0.of(message).bits())
    }

    #[inline(always)]
    fn seen_from(&self, place: &[N], mut see: impl FnMut(RangeInclusive<u64>)) {
        place.iter().for_each(|key| see(key.bits()..=key.bits()));
    }

    fn home(&self, place: &[N]) -> Option<u64> {
        place.first().map(|key| key.bits())
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        check_placed(variables)
    }

    fn outline(&self) -> Option<Outline> {
        Some(Outline::keyed(&self.0))
    }
}

/// A network: a reader sees what the agents post whose ids are in its list of links.
///
/// A function makes or cuts a link by changing that list.
pub struct Network<M>(PhantomData<fn(M)>);

impl<M> Default for Network<M> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<M: Message> Topology for Network<M> {
    type Message = M;
    type Coordinate = u64;

    #[inline(always)]
    fn key(&self, _: &M, sender: u64) -> Option<u64> {
        Some(sender)
    }

    #[inline(always)]
    fn seen_from(&self, links: &[u64], mut see: impl FnMut(RangeInclusive<u64>)) {
        links.iter().for_each(|&id| see(id..=id));
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        check_placed(variables)
    }

    fn outline(&self) -> Option<Outline> {
        Some(Outline { key: KeySource::Sender, cells: None })
    }
}

/// A grid in two or three dimensions: a reader sees the messages in the cells around its own,
/// each once, its own cell included.
pub struct Cells<M, F, const D: usize> {
    lattice: Lattice<D>,
    radius: i64,
    /// Whether the distances along the axes add up.
    diamond: bool,
    cell: F,
    message: PhantomData<fn(M)>,
}

impl<M: Message, F: KeyFn<M, Key = [i32; D]>, const D: usize> Cells<M, F, D> {
    /// The cells up to `radius` away on each axis. `cell` says where a message lies.
    pub fn moore(lattice: Lattice<D>, radius: u32, cell: F) -> Self {
        Self { lattice, radius: radius.into(), diamond: false, cell, message: PhantomData }
    }

    /// The cells up to `radius` steps away along the axes.
    pub fn von_neumann(lattice: Lattice<D>, radius: u32, cell: F) -> Self {
        Self { diamond: true, ..Self::moore(lattice, radius, cell) }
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

impl<M: Message, F: KeyFn<M, Key = [i32; D]> + Send + Sync + 'static, const D: usize> Topology
    for Cells<M, F, D>
{
    type Message = M;
    type Coordinate = i32;

    #[inline(always)]
    fn key(&self, message: &M, _: u64) -> Option<u64> {
        self.lattice.find(self.cell.of(message)).map(|cell| self.lattice.number(cell))
    }

    #[inline(always)]
    fn seen_from(&self, place: &[i32], mut see: impl FnMut(RangeInclusive<u64>)) {
        let Ok(centre) = <[i32; D]>::try_from(place) else {
            fail(format!("a cell has {D} coordinates, but the reader has {}", place.len()))
        };
        let centre = self.lattice.find(centre).unwrap_or(centre);
        let [width, height] = [0, 1].map(|axis| i64::from(self.lattice.sides()[axis]));
        let ([x, y], radius) = ([0, 1].map(|axis| i64::from(centre[axis])), self.radius);
        if D == 2 && !self.diamond && x.min(y).min(width - 1 - x).min(height - 1 - y) >= radius {
            for middle in (y - radius..y + radius + 1).map(|y| y * width + x) {
                see((middle - radius) as u64..=(middle + radius) as u64);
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
        Some(self.lattice.number(self.lattice.find(place.try_into().ok()?)?))
    }

    fn key_limit(&self) -> Option<u64> {
        Some(self.lattice.cells())
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        if !(2..=3).contains(&D) || variables != D {
            return Err(format!(
                "it has {D} axes and its readers {variables} coordinates, but both must be 2, or both 3"
            ));
        }
        self.lattice.check(1 << 62)
    }

    fn outline(&self) -> Option<Outline> {
        let sides =
            std::array::from_fn(|axis| self.lattice.sides().get(axis).copied().unwrap_or(1));
        let lattice = if self.lattice.is_wrapped() {
            Lattice::wrapped(sides)
        } else {
            Lattice::bounded(sides)
        };
        Some(Outline {
            cells: Some((lattice, self.radius, self.diamond)),
            ..Outline::keyed(&self.cell)
        })
    }
}
