//! The modelling API: what a modeller declares, and the model that is built from it.

mod arguments;
mod builder;
mod condition;
mod function;
mod kernel;
mod parameters;
mod types;

use std::any::Any;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use flambeau_analyser::{Analysis, Description, Diagnostics};

pub use arguments::{Argument, Arguments, Read, ReadParameters, Step, Write};
pub use builder::ModelBuilder;
pub(crate) use condition::Test;
pub use condition::{Condition, IntoCondition, every, not};
pub use function::{Function, IntoFunction, idle};
pub(crate) use kernel::{Call, Kernel};
pub use parameters::{Limit, Parameters, Settings, parameter};
pub(crate) use types::MessageType;
pub use types::{Agent, Field, Located, Message};

use crate::random::Stream;
use crate::storage::Table;
use crate::{Error, Space};

/// The variables that hold a position.
pub(crate) const AXES: [&str; 3] = ["x", "y", "z"];

/// A model's [`Parameters`], with their type hidden.
pub(crate) type AnyParameters = dyn Any + Send + Sync;
type FromParameters<T> = Box<dyn Fn(&AnyParameters) -> T + Send + Sync>;
type Populate = Box<dyn Fn(&AnyParameters, Stream, &Table, Range<usize>) + Send + Sync>;

/// A description with the code behind it. Clones are cheap.
#[derive(Clone)]
pub struct Model {
    description: Arc<Description>,
    analysis: Arc<Result<Analysis, Diagnostics>>,
    pub(crate) code: Arc<Code>,
}

/// The vectors are in the order of the description's.
pub(crate) struct Code {
    pub read_parameters: fn(&mut Settings) -> Result<Box<AnyParameters>, Error>,
    pub agents: Vec<AgentCode>,
    pub boards: Vec<BoardCode>,
    pub transitions: Vec<Transition>,
}

pub(crate) struct AgentCode {
    pub count: Option<FromParameters<u64>>,
    pub populate: Option<Populate>,
    pub fill_with_defaults: fn(&Table, Range<usize>),
    /// The variables `x`, `y` and `z`, as far as it has them as `f64`.
    pub axes: Vec<usize>,
}

pub(crate) struct BoardCode {
    pub message: MessageType,
    pub space: Option<FromParameters<Space>>,
}

pub(crate) struct Transition {
    pub function: Bound<()>,
    pub reach: Option<Bound<f64>>,
    pub test: Option<Test<Bound<bool>>>,
    /// The axes that it writes, if its agent is in a space.
    pub moves: Vec<usize>,
}

/// A function that knows where its arguments are.
pub(crate) struct Bound<R> {
    /// `agent.function`.
    pub name: String,
    pub agent: usize,
    pub kernel: Box<dyn Kernel<R>>,
    /// For each argument, the index of its column or board.
    pub slots: Vec<usize>,
    /// Tells its random numbers from those of every other function.
    pub stream: String,
    /// How many coordinates its searches have; 0 if it makes none.
    pub dimensions: usize,
}

impl Model {
    /// Starts a model with the parameters `P`, or with `()` for none.
    pub fn builder<P: Parameters>(name: &str) -> ModelBuilder<P> {
        ModelBuilder::new(name)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.description.name
    }

    /// What it declares, whether or not that can be run.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Its order and branches, or why it cannot be run.
    pub fn analysis(&self) -> Result<&Analysis, Diagnostics> {
        self.analysis.as_ref().as_ref().map_err(Clone::clone)
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}
