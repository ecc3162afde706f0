//! The core of Flambeau: the modelling API, columns, message boards and the scheduler.
//!
//! Models and programs depend on the `flambeau` package, which re-exports all of this.

mod board;
mod error;
mod locking;
mod model;
mod panics;
mod random;
pub mod scheduler;
mod simd;
mod simulation;
mod storage;

pub use board::{All, Extent, Near, Neighbour, Neighbours, Post, Space, Terms, wrap};
pub use error::{Error, Failure};
pub use flambeau_macros::{Agent, Message, Parameters, function};
/// Functions such as `sin` and `exp` that give the same bits on every machine. Those of `f64` come
/// from the system's library, and differ between systems.
pub use libm as math;
pub use model::{
    Agent, Condition, Field, Function, IntoCondition, IntoFunction, Located, Message, Model,
    ModelBuilder, Parameters, Step, every, idle, not,
};
pub use random::Random;
pub use simd::Simd;
pub use simulation::{
    Output, Population, Run, Setup, Simulation, Snapshot, SnapshotWriter, World, run_serially,
};
pub use storage::{Number, Numbers, Value, Values};

/// All that a model needs.
pub mod prelude {
    pub use crate::{
        Agent, All, IntoCondition, IntoFunction, Message, Model, Near, Parameters, Post, Random,
        Space, Step, every, function, idle, math, not, wrap,
    };
}

/// What the macros' code refers to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use flambeau_analyser::{Parameter, Variable};

    pub use crate::model::{
        Argument, Arguments, Limit, Read, ReadParameters, Settings, Write, parameter,
    };
    pub use crate::storage::Table;
}
