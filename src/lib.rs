#![doc = include_str!("../docs/modelling.md")]

/// The manual's patterns, each with an example that is compiled and run.
#[doc = include_str!("../docs/patterns.md")]
#[cfg(doctest)]
mod patterns {}

#[doc = include_str!("../docs/tutorial.md")]
#[cfg(doctest)]
mod tutorial {}

mod cli;
mod viewer;

pub use cli::main;
pub use flambeau_analyser as analyser;
pub use flambeau_backends::{
    campaign, config, files, flame, hardware, peers, picture, ranks, signals, trace, vulkan,
};
pub use flambeau_models as models;
pub use flambeau_runtime::*;
