//! The code behind a description, in the form in which a simulation calls it.

use std::any::{Any, TypeId};

use flambeau_analyser::{Agent, Scalar};

use super::engine::Engine;
use super::{
    Binding, Kernel, MessageSchema, ParameterValues, Schema, Settings, Test, TracedKernel,
};
use crate::channel::board::Format;
use crate::channel::{Channel, ChannelSpec};
use crate::{Error, Lattice, Space};

pub(crate) type FromParameters<T> = Box<dyn Fn(&ParameterValues) -> T + Send + Sync>;
/// Adds the next parameters to those before them.
pub(crate) type ParameterReader =
    Box<dyn Fn(&mut Settings, &mut ParameterValues) -> Result<(), Error> + Send + Sync>;
/// Says what is wrong, where the parameters give something that cannot be used.
pub(crate) type MakeChannel = Box<
    dyn Fn(&ChannelSpec<'_>, &ParameterValues) -> Result<Box<dyn Channel>, String> + Send + Sync,
>;
pub(crate) type Derived = Box<dyn Any + Send + Sync>;
type Derive = Box<dyn Fn(&ParameterValues, &Lattice) -> Result<Derived, String> + Send + Sync>;

/// Agents, channels, transitions and stages are in the order of the description's.
#[derive(Default)]
pub(crate) struct Code {
    /// The type of its parameters in Rust, and its name.
    pub parameter_type: Option<(TypeId, &'static str)>,
    pub parameter_readers: Vec<ParameterReader>,
    /// Why no parameter can change during a run, if none can.
    pub fixed_parameters: Option<&'static str>,
    /// Whether it creates no agents itself.
    pub needs_start: bool,
    /// Whether its tables are only a copy of its state, which is made when it is needed.
    pub exports_state: bool,
    pub lattice: Option<FromParameters<Lattice>>,
    /// What patterns work out once from the parameters, each with its name.
    pub derived: Vec<(String, Derive)>,
    pub agents: Vec<AgentCode>,
    pub channels: Vec<ChannelCode>,
    /// The channels that are statistics with a histogram.
    pub histograms: Vec<usize>,
    pub transitions: Vec<Transition>,
    pub stages: Vec<StageCode>,
    /// The run ends after a step in which one of these holds.
    pub stops: Vec<Test<Bound<bool>>>,
    pub steps: Option<u64>,
    /// The time that a step stands for, between coupled simulations.
    pub tick: Option<FromParameters<u64>>,
    /// What runs in place of transitions.
    pub engine: Option<Box<dyn Engine>>,
}

impl Code {
    pub fn read_parameters(&self, settings: &mut Settings) -> Result<ParameterValues, Error> {
        let mut values = ParameterValues::default();
        self.parameter_readers.iter().try_for_each(|read| read(settings, &mut values))?;
        Ok(values)
    }
}

pub(crate) struct AgentCode {
    pub schema: Schema,
    pub count: Option<FromParameters<u64>>,
    pub create: Option<Bound<()>>,
    /// Whether the log has its variables.
    pub is_logged: bool,
    /// The variables `x`, `y` and `z`, as far as it has them as `f64`.
    pub axes: Vec<usize>,
    /// The board in whose space it posts or searches.
    pub space: Option<usize>,
    /// The variables `x` and `y`, if it stands on the lattice.
    pub cell: Option<[usize; 2]>,
    /// The lists that have a fixed length.
    pub lengths: Vec<(usize, FromParameters<u64>)>,
    /// Its columns as snapshots have them.
    pub layout: Agent,
}

pub(crate) struct ChannelCode {
    pub make: MakeChannel,
    /// About the memory that an entry takes.
    pub entry_bytes: usize,
    pub board: Option<BoardCode>,
}

pub(crate) struct BoardCode {
    pub message: MessageSchema,
    pub format: Format,
    pub space: Option<FromParameters<Space>>,
    /// With a topology, the variables that place its readers.
    pub place: Option<Vec<(String, Scalar)>>,
}

pub(crate) struct Transition {
    pub function: Bound<()>,
    pub reach: Option<Bound<f64>>,
    pub test: Option<Test<Bound<bool>>>,
    /// The variable that marks the dead, if some may die in its stage.
    pub is_dead: Option<usize>,
    /// The variable without which an agent is passed over.
    pub only: Option<usize>,
    /// The variables that it writes.
    pub writes: Vec<usize>,
}

impl Transition {
    /// Whether it is meant for a GPU.
    pub fn is_marked(&self) -> bool {
        self.function.traced.as_ref().is_some_and(|traced| traced.is_marked)
    }
}

pub(crate) struct StageCode {
    pub when: Option<Test<Bound<bool>>>,
    pub repeat: Option<Repeat<Bound<bool>>>,
}

/// What makes a stage a loop.
pub(crate) struct Repeat<F> {
    /// Its name in the log and in errors.
    pub name: String,
    pub until: Test<F>,
    pub most_rounds: u64,
    /// Whether it is a failure to reach that bound.
    pub must_end: bool,
}

/// A function that knows where its arguments are.
pub(crate) struct Bound<R> {
    /// `agent.function`.
    pub name: String,
    pub agent: usize,
    pub kernel: Box<dyn Kernel<R>>,
    pub traced: Option<TracedKernel>,
    pub bindings: Vec<Binding>,
    /// Tells its random numbers from those of every other function.
    pub stream: String,
    /// How many coordinates its searches in a space have; 0 if it makes none.
    pub dimensions: usize,
    /// Each board with a topology that it reads, and the variables that place it there.
    pub places: Vec<(usize, Vec<usize>)>,
    /// Where on the lattice it runs, if it asks.
    pub centre: Option<Centre>,
    /// Whether it needs nothing that another task of its stage works out, but its own variables.
    pub is_local: bool,
}

#[derive(Clone, Copy)]
pub(crate) enum Centre {
    OwnCell,
    /// The agent's `x` and `y`.
    Agent([usize; 2]),
    /// Two other variables. It reads only that very cell.
    Goal([usize; 2]),
}
