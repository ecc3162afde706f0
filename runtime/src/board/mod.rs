//! Message boards: posting, putting messages in their canonical order, and searching them.

mod buckets;
mod directory;
mod exchange;
mod grid;
mod handles;
mod keys;
mod letters;
mod lookup;
mod posts;
mod search;
mod sifting;
mod space;
mod topology;

pub(crate) use buckets::{Binned, Buckets};
pub(crate) use directory::{Addressing, Directory, IdSet};
pub(crate) use grid::{Axis, Grid};
pub use handles::{All, Near, Neighbour, Neighbours, Post, Terms};
pub(crate) use keys::KeySource;
pub use keys::{GpuKey, KeyFn, Outline};
pub(crate) use letters::{Board, Indexed, Letter, Sender};
pub(crate) use lookup::{KeyFilter, MOST_COORDINATES, Sights, Survey, count_dangling};
pub(crate) use posts::Posts;
pub(crate) use search::{Answers, Queries, Searches};
pub(crate) use space::LENGTHS;
pub use space::{Extent, Space, wrap};
pub use topology::{Cells, Keyed, Network, Topology};
