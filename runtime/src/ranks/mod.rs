//! One simulation across several processes: what they send each other, and who owns what.
//!
//! Nothing here knows MPI. A [`Transport`] moves bytes, and all else is built on that.

mod gossip;
mod link;
mod local;
mod owners;
mod task_farm;
mod team;
mod wire;

pub(crate) use link::{Link, SendBuffers};
pub(crate) use owners::{KeyRanges, OwnerMap, Scale, key_of_real, real_of_key};
pub use team::{Ending, Team, Traffic, Transport};
pub use wire::Wire;
pub(crate) use wire::items;
