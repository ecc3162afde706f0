//! Spaces, lattices and topologies: where things are, and what is near.

mod bands;
mod grid;
mod here;
mod lattice;
mod sight;
mod space;
mod weights;

pub(crate) use bands::{Bands, bands};
pub(crate) use grid::{Axis, Grid, Span, Way};

pub(crate) use here::Stretches;
pub use here::{Here, Site};
pub use lattice::{Lattice, side_for};
pub use sight::Block;
pub(crate) use sight::{Keys, Neighbourhood, Sight};
pub(crate) use space::LENGTHS;
pub use space::{Extent, Space, wrap};
pub(crate) use weights::Real;
pub use weights::Weights;

/// The variables that hold a position.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];
