//! Message boards: posting, putting messages in their canonical order, and searching them.

mod buckets;
mod grid;
mod handles;
mod letters;
mod search;
mod space;

pub(crate) use buckets::{Binned, Buckets};
pub(crate) use grid::Grid;
pub use handles::{All, Near, Neighbour, Neighbours, Post, Terms};
pub(crate) use letters::{AnyBoard, Board, Indexed, Letter, Sender};
pub(crate) use search::{Queries, Searches};
pub(crate) use space::LENGTHS;
pub use space::{Extent, Space, wrap};
