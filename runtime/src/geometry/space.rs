//! The space of a board, as a modeller states it.

use std::ops::Range;

use crate::arithmetic::remainder;

/// The part of each axis that a space covers: one range for all axes, or an array of two or three.
#[derive(Clone, Debug, PartialEq)]
pub struct Extent(Vec<Range<f64>>);

impl From<Range<f64>> for Extent {
    fn from(every_axis: Range<f64>) -> Self {
        Self(vec![every_axis])
    }
}

impl<const D: usize> From<[Range<f64>; D]> for Extent {
    fn from(axes: [Range<f64>; D]) -> Self {
        Self(axes.into())
    }
}

/// Where the messages of a board lie, and how far their readers see.
#[derive(Clone, Debug, PartialEq)]
pub struct Space {
    extent: Option<Extent>,
    wrapped: bool,
    radius: f64,
}

/// Squares of lengths in this range neither overflow nor vanish.
pub(crate) const LENGTHS: Range<f64> = 1e-150..1e150;

impl Space {
    /// A torus: distances are taken the shortest way round on each axis.
    pub fn wrapped(extent: impl Into<Extent>, radius: f64) -> Self {
        Self { extent: Some(extent.into()), wrapped: true, radius }
    }

    /// A box. Messages outside it are found too, but more slowly.
    pub fn bounded(extent: impl Into<Extent>, radius: f64) -> Self {
        Self { extent: Some(extent.into()), wrapped: false, radius }
    }

    /// A plane or volume without edges.
    pub fn unbounded(radius: f64) -> Self {
        Self { extent: None, wrapped: false, radius }
    }

    /// How far readers see, unless their function has a reach of its own.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// Whether it is a torus.
    pub fn is_wrapped(&self) -> bool {
        self.wrapped
    }

    /// What it covers of an axis, unless it is unbounded.
    pub fn range(&self, axis: usize) -> Option<Range<f64>> {
        match self.extent.as_ref()?.0.as_slice() {
            [every_axis] => Some(every_axis.clone()),
            axes => axes.get(axis).cloned(),
        }
    }

    /// Says what is wrong with it, as a space for messages with this many coordinates.
    pub(crate) fn check(&self, dimensions: usize) -> Result<(), String> {
        let usable = format!("must be from {:e} to {:e}", LENGTHS.start, LENGTHS.end);
        if self.radius != 0.0 && !LENGTHS.contains(&self.radius) {
            return Err(format!("its radius is {:?}, but {usable}, or 0", self.radius));
        }
        let Some(Extent(axes)) = &self.extent else { return Ok(()) };
        if ![1, dimensions].contains(&axes.len()) {
            return Err(format!(
                "it has {} axes, but its messages have {dimensions} coordinates",
                axes.len()
            ));
        }
        match axes.iter().find(|axis| !LENGTHS.contains(&(axis.end - axis.start))) {
            Some(axis) => Err(format!("it covers {axis:?}, but the length of a side {usable}")),
            None => Ok(()),
        }
    }
}

/// The place in `range` that `position` stands for on a torus.
///
/// ```
/// # use flambeau_runtime::prelude::wrap;
/// assert_eq!([-1.0, 3.0, 10.0, 32.0].map(|x| wrap(x, 0.0..10.0)), [9.0, 3.0, 0.0, 2.0]);
/// assert_eq!(wrap(-1e-20, 0.0..10.0), 0.0);
/// ```
#[inline(always)]
pub fn wrap(position: f64, range: Range<f64>) -> f64 {
    if range.contains(&position) {
        return position;
    }
    std::hint::cold_path();
    let wrapped = range.start + remainder(position - range.start, range.end - range.start);
    // Rounding can land on the end, which is the start.
    if wrapped >= range.end { range.start } else { wrapped }
}

/// Holds the function's traced form, as for a helper that is marked `gpu`.
#[doc(hidden)]
#[expect(non_camel_case_types, reason = "`use` brings it along with the function")]
pub struct wrap {}
