//! The core of Flambeau: the modelling API, columns, message boards and the scheduler.
//!
//! Models and programs depend on the `flambeau` package, which re-exports what stays
//! working. All else here may change in any release.

// The patterns use the macros, whose code names this crate as a model does.
extern crate self as flambeau;

mod arithmetic;
mod c;
mod channel;
pub mod coupling;
pub mod device;
mod error;
mod geometry;
mod handles;
mod locking;
mod model;
mod panics;
mod patterns;
mod platform;
mod random;
mod ranks;
pub mod scheduler;
mod simd;
mod simulation;
mod storage;
mod typed;

pub use channel::{Award, Summary};
pub use device::{Device, GpuUsage};
pub use error::{Error, Failure};
pub use flambeau_macros::{Agent, Field, Globals, Message, Parameters, function, gpu, gpu_key};
pub use geometry::{Extent, Here, Lattice, Site, Space, Weights, side_for, wrap};
pub use handles::{
    Agent, All, Births, Cells, Claim, Count, Crowd, Death, Deposit, Entity, Field, Global, Globals,
    GpuKey, KeyFn, Keyed, Located, Message, Move, Near, Neighbour, Neighbours, Network, Parameters,
    Payload, Post, Round, Stencil, Step, Stranded, Tally, Terms, Topology, View,
};
pub use model::{Model, engine};
pub use panics::catch;
pub use random::Random;
pub use ranks::{Ending, Team, Traffic, Transport};
pub use simd::Simd;
pub use simulation::{
    Change, Figure, Interval, LogRow, Output, Population, Preview, Raster, Request, Run, Sample,
    Setup, Simulation, Snapshot, SnapshotWriter, State, WholeSnapshot, World, available_memory,
    is_lack_of_memory, run_serially,
};
pub use storage::{Number, Numbers, Value, Values};
pub use typed::{
    Condition, Function, IntoCondition, IntoFunction, ModelBuilder, every, extinct, idle, is, not,
};

/// Models that are made at run time, from schemas and kernels in C.
pub mod dynamic {
    pub use flambeau_analyser::Scalar;

    pub use crate::c::{CKernel, Chunk, HEADER, Signature};
    pub use crate::geometry::Block;
    pub use crate::model::{
        DynamicBuilder, DynamicCondition, DynamicFunction, Limit, MessageSchema, ParameterValues,
        Schema, Type,
    };
}

/// Functions such as `sin` and `exp` that give the same bits on every machine. Those of `f64` come
/// from the system's library, and differ between systems.
pub mod math {
    pub use libm::{
        acos, acosf, acosh, asin, asinf, asinh, atan, atan2, atan2f, atanf, atanh, cbrt, cos, cosf,
        cosh, erf, erfc, exp, exp2, expf, expm1, hypot, hypotf, lgamma, log, log1p, log2, log10,
        logf, pow, powf, sin, sinf, sinh, sqrt, sqrtf, tan, tanf, tanh, tanhf, tgamma,
    };
}

/// All that a model needs.
pub mod prelude {
    pub use crate::{
        Agent, All, Award, Births, Cells, Claim, Count, Crowd, Death, Deposit, Field, Global,
        Globals, Here, IntoCondition, IntoFunction, Keyed, Lattice, Message, Model, Move, Near,
        Network, Parameters, Post, Random, Round, Site, Space, Stencil, Step, Stranded, Summary,
        Tally, Topology, View, Weights, every, extinct, function, gpu, gpu_key, idle, is, math,
        not, side_for, wrap,
    };
}

/// What the macros' code refers to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use flambeau_analyser::{Acts, Kind, Parameter, Variable};

    pub use crate::handles::{Argument, Arguments, Read, ReadParameters, Write, traced};
    pub use crate::locking::locks_taken;
    pub use crate::model::{Limit, Settings, parameter};
    pub use crate::random::Stream;
    pub use crate::ranks::Wire;
    pub use crate::storage::Table;
}
