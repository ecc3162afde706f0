//! Runs functions on a GPU. A back end implements [`Adapter`], and knows nothing of agents.

mod adapter;
mod choice;
mod crossings;
mod gather;
mod heap;
mod launch;
mod placement;
mod queue;
mod residence;
#[expect(missing_docs, reason = "each method is the traced form of one of Rust's")]
mod shader;
#[doc(hidden)]
pub mod traced;
mod words;

pub use adapter::{Adapter, Command, Facts, Memory, Outcome};
pub(crate) use choice::Wish;
pub use choice::{Device, GpuUsage};
pub(crate) use crossings::{Crossings, Transfer};
pub(crate) use launch::Supply;
pub(crate) use placement::{Fitness, Placement};
pub(crate) use queue::Fault;
pub(crate) use residence::{Host, Residence};
pub use shader::{MOST_ARGUMENTS, Shader};
pub(crate) use shader::{Numeric, argument};
