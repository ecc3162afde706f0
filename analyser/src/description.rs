//! The one description that Rust models and XMML models both become.

use std::collections::BTreeSet;
use std::fmt;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::{Condition, Operand, Origin, Stage, suggest};

/// Everything about a model except the code of its functions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Description {
    /// The model's name.
    pub name: String,
    /// What it simulates, in a line.
    pub about: String,
    /// The rules by which it is ordered and checked.
    pub dialect: Dialect,
    /// Its parameters, which XMML calls constants.
    pub parameters: Vec<Parameter>,
    /// Its agent types, fields and globals.
    pub agents: Vec<Agent>,
    /// Its message types, each with one board, and its other channels.
    pub messages: Vec<Message>,
    /// The functions of all agent types, in the order of their declaration.
    pub functions: Vec<Function>,
    /// Its stages in their order. It may have none, which stands for one in each step.
    pub stages: Vec<Stage>,
    /// The structs that its variables may be.
    pub data_types: Vec<DataType>,
    /// The periods that its time conditions may name.
    pub time_units: Vec<TimeUnit>,
    /// The files of an XMML model, the top one first.
    pub files: Vec<PathBuf>,
    /// Its C files.
    pub function_files: Vec<PathBuf>,
    /// The C that stands in its own files.
    pub inline_code: InlineCode,
    /// What its C shares beyond agents and boards: random streams, globals and output.
    pub shared: Vec<String>,
}

/// C code that a model in version 1 of XMML holds itself.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct InlineCode {
    /// The name and value of each macro.
    pub defines: Vec<(String, String)>,
    /// Functions that agent functions may call.
    pub helpers: Vec<String>,
    /// Statements that run at the end of each step.
    pub after_step: Vec<String>,
}

impl Description {
    /// The index of the agent type with this name.
    pub fn agent(&self, name: &str) -> Option<usize> {
        self.agents.iter().position(|agent| agent.name == name)
    }

    /// The agents that are of one kind, with their indices.
    pub fn agents_of_kind(&self, kind: Kind) -> impl Iterator<Item = (usize, &Agent)> {
        self.agents.iter().enumerate().filter(move |(_, agent)| agent.kind == kind)
    }

    /// The index of the message type with this name.
    pub fn message(&self, name: &str) -> Option<usize> {
        self.messages.iter().position(|message| message.name == name)
    }

    /// The length in steps of the time unit with this name.
    pub fn time_unit(&self, name: &str) -> Option<u64> {
        self.time_units.iter().find(|unit| unit.name == name).map(|unit| unit.steps)
    }

    /// The transitions that `function` or `agent.function` stands for, or why there is none. With
    /// `@state` behind it, only those out of that state.
    pub fn functions_named(&self, name: &str) -> Result<Vec<FunctionId>, String> {
        let all = 0..self.functions.len();
        let (with_state, with_agent) =
            (name.contains('@'), name.split('@').next().is_some_and(|name| name.contains('.')));
        let spelt = |id: FunctionId| {
            let function =
                if with_agent { self.function_name(id) } else { self.functions[id].name.clone() };
            if with_state { format!("{function}@{}", self.functions[id].from) } else { function }
        };
        let found: Vec<_> = all.clone().filter(|&id| spelt(id) == name).collect();
        if found.is_empty() {
            let known: BTreeSet<String> = all.map(spelt).collect();
            return Err(format!(
                "`{}` has no function `{name}`; {}",
                self.name,
                suggest(name, known)
            ));
        }
        Ok(found)
    }

    /// The functions of one agent type.
    pub fn functions_of(&self, agent: usize) -> impl Iterator<Item = (FunctionId, &Function)> {
        let all = self.functions.iter().enumerate();
        all.filter(move |(_, function)| function.agent == agent)
    }

    /// `agent.function`, as messages and configs name a function.
    pub fn function_name(&self, function: FunctionId) -> String {
        let function = &self.functions[function];
        format!("{}.{}", self.agents[function.agent].name, function.name)
    }
}

/// An index into [`Description::functions`].
pub type FunctionId = usize;

/// Where a description came from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Dialect {
    /// Functions run in the order listed, and anything doubtful is an error.
    #[default]
    Rust,
    /// Functions run in FLAME-I's order, and what FLAME-I accepts is at most a warning.
    Xmml,
}

/// A value that is fixed for a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameter {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: Type,
    /// What it means.
    pub about: String,
    /// Its default as text, if it has one.
    pub default: Option<String>,
    /// When it has an effect.
    #[serde(default, skip_serializing)]
    pub acts: Acts,
}

/// When a [`Parameter`] has an effect, as far as its model says.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Acts {
    /// At any time.
    #[default]
    Throughout,
    /// Before the first step.
    AtStart,
    /// Where the model creates its first rows of this type.
    Creating(String),
    /// Only through the defaults of other parameters.
    ForDefaults,
}

/// What the rows of an [`Agent`] stand for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Kind {
    /// Agents, which may be born and die.
    #[default]
    Agents,
    /// The cells of the model's lattice.
    Field,
    /// The model as a whole: there is one row.
    Globals,
}

/// An agent type, or anything else that has variables and functions.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Agent {
    /// Its name.
    pub name: String,
    /// What its rows stand for.
    pub kind: Kind,
    /// Its memory: one column each. The transient ones come last.
    pub variables: Vec<Variable>,
    /// Whether its rows are kept in the order of their cells.
    pub sorted: bool,
    /// Where it is first declared.
    pub origin: Option<Origin>,
}

impl Agent {
    /// The index of the variable with this name.
    pub fn variable(&self, name: &str) -> Option<usize> {
        self.variables.iter().position(|variable| variable.name == name)
    }

    /// The variables that last from step to step.
    pub fn lasting(&self) -> &[Variable] {
        &self.variables[..self.variables.partition_point(|variable| !variable.transient)]
    }

    /// Whether snapshots hold it.
    pub fn is_written(&self) -> bool {
        match self.kind {
            Kind::Agents => true,
            Kind::Field => self.lasting().len() > 1,
            Kind::Globals => false,
        }
    }
}

/// What the framework does with what functions hand it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Channel {
    /// It orders messages for their readers.
    #[default]
    Board,
    /// It ranks the claims on each resource.
    Claims,
    /// It reduces numbers to a summary, which later stages can read too.
    Statistic,
    /// It adds deposits to a variable of a field, after each function that makes them.
    Deposits {
        /// The field.
        agent: usize,
        /// The variable.
        variable: usize,
    },
    /// It replaces a variable of a field by its new version, after each function that makes one.
    Buffer {
        /// The field.
        agent: usize,
        /// The variable.
        variable: usize,
    },
    /// It adds the newborn to an agent type and removes the dead, at the end of the stage.
    Lifecycle(usize),
}

/// A message type, or another way by which functions act beyond their own agent.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Message {
    /// Its name, which is also its board's.
    pub name: String,
    /// What becomes of it.
    pub channel: Channel,
    /// Its fields.
    pub variables: Vec<Variable>,
    /// Whether what is posted on it also goes to other simulations.
    pub is_sent: bool,
    /// Whether it also holds what other simulations send.
    pub is_received: bool,
    /// Where it is declared.
    pub origin: Option<Origin>,
}

/// A variable of an agent, or a field of a message or struct.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Variable {
    /// Its name.
    pub name: String,
    /// Its type.
    pub ty: Type,
    /// Whether no function may write it.
    pub constant: bool,
    /// Whether it is the framework's, and means nothing outside a step. No file or digest has it.
    pub transient: bool,
    /// Where it is declared.
    pub origin: Option<Origin>,
}

impl Variable {
    /// A variable that functions may write.
    pub fn new(name: impl Into<String>, ty: Type) -> Self {
        Self { name: name.into(), ty, constant: false, transient: false, origin: None }
    }
}

/// The type of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Type {
    /// One number.
    Scalar(Scalar),
    /// One of [`Description::data_types`], by name.
    Struct(String),
    /// A fixed number of elements.
    Array(Box<Type>, usize),
    /// Any number of elements.
    List(Box<Type>),
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar(scalar) => scalar.fmt(f),
            Self::Struct(name) => f.write_str(name),
            Self::Array(element, length) => write!(f, "[{element}; {length}]"),
            Self::List(element) => write!(f, "Vec<{element}>"),
        }
    }
}

/// A type of number, named as in Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Scalar {
    Bool,
    I8,
    U8,
    I16,
    U16,
    I32,
    U32,
    I64,
    U64,
    F32,
    F64,
}

impl Scalar {
    /// The size of one.
    pub const fn bytes(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A struct of an XMML model.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct DataType {
    /// Its name.
    pub name: String,
    /// Its fields.
    pub variables: Vec<Variable>,
    /// Where it is declared.
    pub origin: Option<Origin>,
}

/// A named number of steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TimeUnit {
    /// Its name.
    pub name: String,
    /// Its length in steps.
    pub steps: u64,
}

/// A transition of an agent's state machine.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Function {
    /// The name of the code that it calls. Several transitions may share one.
    pub name: String,
    /// An index into [`Description::agents`].
    pub agent: usize,
    /// An index into [`Description::stages`].
    pub stage: usize,
    /// The state that it takes agents from.
    pub from: String,
    /// The state that it leaves them in.
    pub to: String,
    /// Which of the agents in `from` it takes; all if there is none.
    pub condition: Option<Condition>,
    /// The boards that it reads.
    pub inputs: Vec<Input>,
    /// The boards that it posts on.
    pub outputs: Vec<String>,
    /// The variables that it touches. Without this it reads and writes them all.
    pub access: Option<Access>,
    /// The variables of fields and globals of which it reads any row, as `(agent, variable)`.
    pub views: Vec<(usize, usize)>,
    /// Its own variables that decide which cells those are.
    pub views_placed_by: Vec<String>,
    /// What it touches of [`Description::shared`], and whether it writes that.
    pub shares: Vec<(usize, bool)>,
    /// The agent types that it adds to or removes from at once, as C functions do.
    pub renews: Vec<usize>,
    /// Its body in C, where version 1 of XMML holds that itself.
    pub inline_code: Option<String>,
    /// Where it is declared.
    pub origin: Option<Origin>,
}

/// A state, among those of all agent types and stages.
pub(crate) type State<'m> = (usize, usize, &'m str);

impl Function {
    pub(crate) fn source(&self) -> State<'_> {
        (self.agent, self.stage, &self.from)
    }

    pub(crate) fn target(&self) -> State<'_> {
        (self.agent, self.stage, &self.to)
    }
}

/// The variables that a function touches.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Access {
    /// Those that it only reads.
    pub reads: Vec<String>,
    /// Those that it may read and write.
    pub writes: Vec<String>,
}

/// A board that a function reads.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Input {
    /// The message type's name.
    pub message: String,
    /// Which messages each agent sees.
    pub filter: Option<Filter>,
    /// The variables that decide that, on a board with a space or a topology.
    pub placed_by: Vec<String>,
    /// The order in which it sees them.
    pub sort: Option<Sort>,
    /// Whether they are shuffled.
    pub random: bool,
}

/// Which messages of a board an agent sees.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Filter {
    /// Those for which an expression holds.
    Where(Condition),
    /// Those in a square or cube around the agent's `x`, `y` and `z`.
    Box {
        /// 2 or 3.
        dimensions: usize,
        /// Half of the box's side.
        half_width: Operand,
    },
}

impl Filter {
    /// The agent variables that it reads.
    pub fn reads(&self) -> Vec<&str> {
        match self {
            Self::Where(condition) => condition.reads(),
            Self::Box { dimensions, half_width } => {
                let axes = ["x", "y", "z"].into_iter().take(*dimensions);
                axes.chain(half_width.agent_variables()).collect()
            }
        }
    }
}

/// An order of messages.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Sort {
    /// The field to sort by.
    pub key: String,
    /// Whether the largest comes first.
    pub descending: bool,
}
