//! The modelling API of Rust. It only turns types into schemas, and closures into kernels.

mod builder;
mod condition;
mod function;
mod patterns;
mod stages;

pub use builder::ModelBuilder;
pub use condition::{Condition, IntoCondition, every, extinct, is, not};
pub use function::{Function, IntoFunction, idle};
