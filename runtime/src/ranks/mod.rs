//! One simulation across several processes: what they send each other, and who is home to what.
//!
//! Nothing here knows MPI. A [`Transport`] moves bytes, and all else is built on that.

mod dealer;
mod gossip;
mod homes;
mod link;
mod local;
mod team;
mod wire;

pub(crate) use homes::{Homes, KeyRanges, Scale, key_of_real, real_of_key};
pub(crate) use link::{Link, Parcels};
pub use team::{Ending, Team, Traffic, Transport};
pub use wire::Wire;
pub(crate) use wire::items;
