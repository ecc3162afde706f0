//! The grid of cells that fields cover and agents stand on.

mod bands;
mod here;
mod shape;
mod view;
mod weights;

pub(crate) use bands::{Bands, bands};
pub(crate) use here::Places;
pub use here::{Here, Site};
pub use shape::{Lattice, side_for};
pub use view::View;
pub(crate) use view::{Sighting, Viewing};
pub(crate) use weights::Real;
pub use weights::Weights;
