#![doc = include_str!("../docs/modelling.md")]

/// The manual's patterns, each with an example that is compiled and run.
#[doc = include_str!("../docs/patterns.md")]
#[cfg(doctest)]
mod patterns {}

#[doc = include_str!("../docs/tutorial.md")]
#[cfg(doctest)]
mod tutorial {}

#[doc = include_str!("../docs/kernels.md")]
#[cfg(doctest)]
mod kernels {}

mod cli;
mod viewer;

// This list is the API that stays working. The other packages also export what they need of each
// other, so nothing is re-exported wholesale.
pub use cli::main;
#[doc(hidden)]
pub use flambeau_runtime::__private;
pub use flambeau_runtime::{
    Agent, All, Award, Births, Cells, Change, Claim, Condition, Count, Crowd, Death, Deposit,
    Device, Entity, Error, Extent, Failure, Field, Figure, Function, Global, Globals, GpuKey,
    GpuUsage, Here, Interval, IntoCondition, IntoFunction, KeyFn, Keyed, Lattice, Located, Message,
    Model, ModelBuilder, Move, Near, Neighbour, Neighbours, Network, Number, Parameters, Payload,
    Population, Post, Random, Round, Run, Setup, Simd, Simulation, Site, Space, Stencil, Step,
    Stranded, Summary, Tally, Terms, Topology, Value, Values, View, Weights, World, dynamic, every,
    extinct, function, gpu, gpu_key, idle, is, math, not, prelude, run_serially, scheduler,
    side_for, wrap,
};

#[cfg(feature = "models")]
#[doc(inline)]
pub use flambeau_models as models;

/// Boards that one simulation shares with others, over any transport.
pub mod coupling {
    pub use flambeau_runtime::coupling::{Coupling, End, Part, Side, Sink, Source};
}

/// Start states from files.
pub mod files {
    pub use flambeau_backends::files::read_start;
}

/// FLAME models in XMML and C.
pub mod flame {
    pub use flambeau_backends::flame::{Options, Rng, load};
}

/// One simulation across several processes.
pub mod ranks {
    pub use flambeau_backends::ranks::{Job, Launch};
    pub use flambeau_runtime::{Ending, Team, Traffic};
}

/// A GPU for [`Device`].
pub mod vulkan {
    pub use flambeau_backends::vulkan::Gpu;
}
