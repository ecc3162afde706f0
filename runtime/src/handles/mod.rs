//! Kernels in Rust: the handles that a function takes, and the loop that hands them out.
//!
//! A handle opens a column or channel for a chunk, and gives each agent its part. Only this layer
//! and those above know a model's Rust types.

mod arguments;
mod boards;
mod claims;
mod compiled;
mod context;
mod deposits;
mod keys;
mod lifecycle;
mod movement;
mod statistics;
mod topology;
#[doc(hidden)]
pub mod traced;
mod types;
mod view;

pub use arguments::{Argument, Arguments, Read, ReadParameters, Row, Write};
pub use boards::{All, Near, Neighbour, Neighbours, Post, Terms};
pub use claims::Claim;
pub(crate) use context::OwnCount;
pub use context::{Count, Global, Round, Step};
pub use deposits::{Deposit, Stencil};
pub use keys::{GpuKey, KeyFn};
pub use lifecycle::{Births, Death};
pub use movement::{Crowd, Move, Stranded};
pub use statistics::Tally;
pub use topology::{Cells, Keyed, Network, Topology};
pub use types::{Agent, Entity, Field, Globals, Located, Message, Parameters, Payload};
pub use view::View;
