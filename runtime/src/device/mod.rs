//! Runs functions on a GPU. A back end implements [`Adapter`], and knows nothing of agents.

mod adapter;
mod choice;
mod crossings;
pub(crate) mod gather;
mod heap;
mod launch;
#[expect(missing_docs, reason = "only the macros' code names it")]
mod opening;
mod placement;
mod queue;
mod residence;
#[expect(missing_docs, reason = "each method is the traced form of one of Rust's")]
pub(crate) mod shader;
pub(crate) mod words;

pub use adapter::{Adapter, Command, Facts, Memory, Outcome};
pub(crate) use choice::Wish;
pub use choice::{Device, GpuUsage};
pub(crate) use crossings::{Crossings, Transfer};
pub(crate) use launch::Supply;
#[doc(hidden)]
pub use opening::Opening;
pub(crate) use opening::{Contents, Outlet, Recorder, Row, address_of};
pub(crate) use placement::{Fitness, Placement};
pub(crate) use queue::Fault;
pub(crate) use residence::{Host, Residence};
pub use shader::{MOST_ARGUMENTS, Shader};
