//! Describes a model, checks it, and derives its dependency graph.
//!
//! A [`Description`] says what each function reads and writes. [`Analysis::new`] validates it and
//! fixes the model's serial order; [`Graph`] then keeps only the orderings that the data needs.
//! Nothing here runs a model or starts a thread.
//!
//! This is a part of the `flambeau` package, and may change in any release.

mod analysis;
mod branches;
mod condition;
mod description;
mod diagnostic;
mod gathering;
mod graph;
mod order;
mod parallelism;
mod sharing;
mod source;
mod stage;
mod step;
mod suggest;
mod validate;
mod versions;
pub mod view;
pub mod xmml;

pub use analysis::Analysis;
pub use branches::{Branch, Guard};
pub use condition::{Comparison, Condition, Operand};
pub use description::{
    Access, Acts, Agent, Channel, DataType, Description, Dialect, Filter, Function, FunctionId,
    InlineCode, Input, Kind, Message, Parameter, Scalar, Sort, TimeUnit, Type, Variable,
};
pub(crate) use diagnostic::MOST_FINDINGS;
pub use diagnostic::{Diagnostic, Diagnostics, Origin, Severity};
pub use graph::{Graph, Queue, Resource, Task, TaskKind};
pub use parallelism::{Ordering, Outline, Parallelism};
pub use source::{declared_code_page, read_source};
pub use stage::{Phase, Stage};
pub use suggest::suggest;
pub use versions::{Dependency, Hazard, Mode, Version, Versions};
