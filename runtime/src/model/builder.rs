//! Puts a modeller's types and functions together as a model.

use std::any::{TypeId, type_name};
use std::collections::HashMap;
use std::iter;
use std::marker::PhantomData;
use std::panic::Location;
use std::sync::Arc;

use flambeau_analyser as described;
use flambeau_analyser::{
    Access, Analysis, Description, Diagnostic, Input, Operand, Origin, Scalar, Type, Variable,
};

use super::arguments::Role;
use super::function::Declared;
use super::{
    AXES, AgentCode, AnyParameters, BoardCode, Bound, Code, MessageType, Test, Transition,
};
use super::{IntoCondition, IntoFunction, Model, Parameters, Settings};
use crate::panics::catch;
use crate::storage::ID;
use crate::{Agent, Function, Located, Random, Space};

const START: &str = "start";

/// A model that is being put together. Its faults are reported when it is checked or run.
#[must_use = "`build` makes the model"]
pub struct ModelBuilder<P> {
    description: Description,
    code: Code,
    agent_types: Vec<TypeId>,
    /// Each use of a board: the function, how it uses it, and which.
    board_uses: Vec<(usize, Role, usize)>,
    /// For each `agent.function`, the states that it is used in.
    states_of_use: HashMap<String, Vec<String>>,
    faults: Vec<Diagnostic>,
    /// The call that is being served.
    origin: Option<Origin>,
    parameters: PhantomData<fn(P)>,
}

fn typed<P: Parameters>(parameters: &AnyParameters) -> &P {
    parameters.downcast_ref().expect("a model's code gets that model's parameters")
}

impl<P: Parameters> ModelBuilder<P> {
    pub(super) fn new(name: &str) -> Self {
        let mut parameters = P::describe();
        // A default that fails is left out here, and reported when a run needs it.
        let mut settings = Settings::default();
        let _ = catch(|| P::read(&mut settings));
        iter::zip(&mut parameters, settings.taken)
            .for_each(|(parameter, (_, text))| parameter.default = Some(text));
        Self {
            description: Description { name: name.into(), parameters, ..Description::default() },
            code: Code {
                read_parameters: |settings| Ok(Box::new(P::read(settings)?)),
                agents: Vec::new(),
                boards: Vec::new(),
                transitions: Vec::new(),
            },
            agent_types: Vec::new(),
            board_uses: Vec::new(),
            states_of_use: HashMap::new(),
            faults: Vec::new(),
            origin: None,
            parameters: PhantomData,
        }
    }

    /// Says in a line what it simulates.
    pub fn about(mut self, about: &str) -> Self {
        self.description.about = about.into();
        self
    }

    /// Starts with `count` agents of a type, each made by `create` from its id. Ids count from 0.
    #[track_caller]
    pub fn agents<A: Agent>(
        mut self,
        count: impl Fn(&P) -> u64 + Send + Sync + 'static,
        create: impl Fn(u64, &P, &mut Random) -> A + Send + Sync + 'static,
    ) -> Self {
        self.locate();
        let agent = self.agent::<A>();
        if self.code.agents[agent].count.is_some() {
            self.fault(
                format!("the agents of `{}` are created twice", A::NAME),
                "tell them apart by id in one call",
            );
        }
        let code = &mut self.code.agents[agent];
        code.count = Some(Box::new(move |parameters| count(typed(parameters))));
        code.populate = Some(Box::new(move |parameters, stream, table, rows| {
            let (ids, parameters) = (rows.clone().map(|row| row as u64), typed(parameters));
            let mut agents: Vec<A> =
                ids.clone().map(|id| create(id, parameters, &mut stream.of_agent(id))).collect();
            table.fill(0, rows.start, ids);
            A::store(&mut agents, table, rows.start);
        }));
        self
    }

    /// Puts the board of `M` in a space, so that functions can read it with [`Near`](crate::Near).
    #[track_caller]
    pub fn space<M: Located>(
        mut self,
        space: impl Fn(&P) -> Space + Send + Sync + 'static,
    ) -> Self {
        self.locate();
        let board = self.board(MessageType::of::<M>());
        if self.code.boards[board].space.replace(Box::new(move |p| space(typed(p)))).is_some() {
            self.fault(format!("`{}` is given a space twice", M::NAME), "remove one");
        }
        self
    }

    /// Runs `function` after the one that was listed last for its agent type.
    #[track_caller]
    pub fn then<A: Agent>(mut self, function: impl IntoFunction<A>) -> Self {
        self.locate();
        let (agent, function) = (self.agent::<A>(), function.into_function());
        let earlier = || self.description.functions_of(agent).map(|(_, function)| function);
        let from = earlier().last().map_or(START, |last| &last.to).to_owned();
        let stem = format!("after_{}", function.declared.name);
        let mut names =
            iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        let to = names
            .find(|name| earlier().all(|function| function.to != *name))
            .unwrap_or(stem.clone());
        self.add(&from, None, function, &to)
    }

    /// Runs `function` on the agents in state `from`, and leaves them in state `to`. Each step
    /// starts all agents in the one state that no function enters.
    #[track_caller]
    pub fn transition<A: Agent>(
        mut self,
        from: &str,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        self.locate();
        self.add(from, None, function.into_function(), to)
    }

    /// A [`transition`](Self::transition) for the agents that meet `condition`. Each agent must
    /// meet exactly one condition out of a state.
    #[track_caller]
    pub fn transition_if<A: Agent>(
        mut self,
        from: &str,
        condition: impl IntoCondition<A>,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        self.locate();
        self.add(from, Some(condition.into_condition().0), function.into_function(), to)
    }

    /// A [`transition`](Self::transition) for the agents that meet no condition out of `from`.
    #[track_caller]
    pub fn transition_else<A: Agent>(
        mut self,
        from: &str,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        self.locate();
        self.add(from, Some(Test::Otherwise), function.into_function(), to)
    }

    /// The model.
    pub fn build(mut self) -> Model {
        self.place_in_spaces();
        for (function, transition) in
            self.description.functions.iter().zip(&mut self.code.transitions)
        {
            let board = self.description.agents[function.agent].sorted_by;
            let axes = 0..board.map_or(0, |board| self.code.boards[board].message.dimensions);
            let writes = || function.access.iter().flat_map(|access| &access.writes);
            transition.moves =
                axes.filter(|&axis| writes().any(|name| name == AXES[axis])).collect();
        }
        let analysis = Analysis::with_findings(self.description.clone(), self.faults);
        Model {
            description: Arc::new(self.description),
            analysis: Arc::new(analysis),
            code: Arc::new(self.code),
        }
    }

    #[track_caller]
    fn locate(&mut self) {
        let caller = Location::caller();
        self.origin = Some(Origin {
            file: caller.file().into(),
            line: caller.line(),
            column: caller.column(),
        });
    }

    fn fault(&mut self, message: String, help: impl Into<String>) {
        self.faults.push(Diagnostic::error(message).help(help).at(&self.origin));
    }

    /// The index of an agent type, which is added if it is new.
    fn agent<A: Agent>(&mut self) -> usize {
        if let Some(known) = self.agent_types.iter().position(|&known| known == TypeId::of::<A>()) {
            return known;
        }
        let id = Variable { constant: true, ..Variable::new(ID, Type::Scalar(Scalar::U64)) };
        let variables = iter::once(id).chain(A::variables()).collect();
        let agent = described::Agent {
            name: A::NAME.into(),
            variables,
            sorted_by: None,
            origin: self.origin.clone(),
        };
        let axis = |name| {
            agent
                .variable(name)
                .filter(|&axis| agent.variables[axis].ty == Type::Scalar(Scalar::F64))
        };
        self.code.agents.push(AgentCode {
            count: None,
            populate: None,
            fill_with_defaults: |table, rows| {
                A::store(
                    &mut rows.clone().map(|_| A::with_defaults()).collect::<Vec<_>>(),
                    table,
                    rows.start,
                );
            },
            axes: AXES.into_iter().map_while(axis).collect(),
        });
        self.description.agents.push(agent);
        self.agent_types.push(TypeId::of::<A>());
        self.agent_types.len() - 1
    }

    /// The index of a board, which is added if it is new.
    fn board(&mut self, message: MessageType) -> usize {
        self.code.boards.iter().position(|known| known.message.id == message.id).unwrap_or_else(
            || {
                let (name, variables) = (message.name.into(), (message.variables)());
                self.description.messages.push(described::Message {
                    name,
                    variables,
                    origin: self.origin.clone(),
                });
                self.code.boards.push(BoardCode { message, space: None });
                self.code.boards.len() - 1
            },
        )
    }

    fn add<A: Agent>(
        mut self,
        from: &str,
        test: Option<Test<Declared<bool>>>,
        function: Function<A>,
        to: &str,
    ) -> Self {
        let mut entry = described::Function {
            name: function.declared.name.into(),
            agent: self.agent::<A>(),
            from: from.into(),
            to: to.into(),
            origin: self.origin.clone(),
            ..Default::default()
        };
        let mut access = Access::default();
        let code = self.bind(function.declared, &mut entry, &mut access);
        let reach = function.reach.map(|reach| self.bind(reach, &mut entry, &mut access));
        if reach.is_some() && code.dimensions == 0 {
            self.fault(
                format!("`{}` has a reach, but takes no `Near`", code.name),
                "remove `within`",
            );
        }
        access.reads.retain(|name| !access.writes.contains(name));
        access.reads.sort();
        access.reads.dedup();
        let (test, condition) = test.map(|test| self.bind_test(test, &mut entry)).unzip();
        self.description.functions.push(described::Function {
            condition,
            access: Some(access),
            ..entry
        });
        self.code.transitions.push(Transition { function: code, reach, test, moves: Vec::new() });
        self
    }

    fn bind_test(
        &mut self,
        test: Test<Declared<bool>>,
        entry: &mut described::Function,
    ) -> (Test<Bound<bool>>, described::Condition) {
        use described::Condition;
        let mut inner = |test: Box<_>| {
            let (test, condition) = self.bind_test(*test, entry);
            (Box::new(test), Box::new(condition))
        };
        match test {
            Test::Not(test) => {
                let (test, condition) = inner(test);
                (Test::Not(test), Condition::Not(condition))
            }
            Test::And(left, right) => {
                let (left, right) = (inner(left), inner(right));
                (Test::And(left.0, right.0), Condition::And(left.1, right.1))
            }
            Test::Or(left, right) => {
                let (left, right) = (inner(left), inner(right));
                (Test::Or(left.0, right.0), Condition::Or(left.1, right.1))
            }
            Test::Function(declared) => {
                let (name, mut access) = (declared.name.into(), Access::default());
                let bound = self.bind(declared, entry, &mut access);
                (Test::Function(bound), Condition::Function { name, reads: access.reads })
            }
            Test::Every { period, phase } => {
                if phase >= period {
                    self.fault(
                        format!("`every({period}, {phase})` never holds"),
                        "the phase must be below the period",
                    );
                }
                let condition = Condition::Time {
                    period: period.to_string(),
                    phase: Operand::Text(phase.to_string()),
                };
                (Test::Every { period, phase }, condition)
            }
            Test::Otherwise => (Test::Otherwise, Condition::Otherwise),
        }
    }

    /// Finds the column or board of each argument, and notes what it declares.
    fn bind<R>(
        &mut self,
        declared: Declared<R>,
        entry: &mut described::Function,
        access: &mut Access,
    ) -> Bound<R> {
        let agent = entry.agent;
        let name = format!("{}.{}", self.description.agents[agent].name, declared.name);
        let (mut slots, mut dimensions) = (Vec::new(), 0);
        for &(argument, role) in &declared.arguments {
            slots.push(match role {
                Role::Read | Role::Write => {
                    let list = if matches!(role, Role::Read) {
                        &mut access.reads
                    } else {
                        &mut access.writes
                    };
                    list.push(argument.into());
                    self.description.agents[agent].variable(argument).unwrap_or_default()
                }
                Role::Post(message) | Role::Near(message) | Role::All(message) => {
                    match role {
                        Role::Post(_) => entry.outputs.push(message.name.into()),
                        _ => entry
                            .inputs
                            .push(Input { message: message.name.into(), ..Input::default() }),
                    }
                    if matches!(role, Role::Near(_)) {
                        dimensions = dimensions.max(message.dimensions);
                    }
                    let board = self.board(message);
                    self.board_uses.push((self.description.functions.len(), role, board));
                    board
                }
                Role::Parameters(id, taken) if id != TypeId::of::<P>() => {
                    let fault = format!(
                        "`{name}` takes `{taken}`, but the model's parameters are `{}`",
                        type_name::<P>()
                    );
                    self.fault(fault, "use one type for both");
                    0
                }
                Role::Parameters(..) | Role::Random | Role::Step => 0,
            });
        }
        if declared.arguments.iter().filter(|(_, role)| matches!(role, Role::Random)).count() > 1 {
            self.fault(
                format!("`{name}` takes `Random` twice, and both would draw the same"),
                "take it once",
            );
        }
        if dimensions > self.code.agents[agent].axes.len() {
            let help = format!("give it the `f64` variables `{}`", AXES[..dimensions].join("`, `"));
            self.fault(format!("`{name}` reads what is near, but its agent has no position"), help);
        } else {
            access.reads.extend(AXES[..dimensions].iter().map(|&axis| axis.into()));
        }
        let stream = self.stream(&name, &entry.from);
        Bound { name, agent, kernel: declared.kernel, slots, stream, dimensions }
    }

    /// A function draws anew in each state that uses it. Within a state it draws alike, so that a
    /// condition and its negation agree.
    fn stream(&mut self, function: &str, state: &str) -> String {
        let states = self.states_of_use.entry(function.into()).or_default();
        let occasion = states.iter().position(|known| known == state).unwrap_or_else(|| {
            states.push(state.into());
            states.len() - 1
        });
        format!("{function} {occasion}")
    }

    /// Checks that each board is read in the way that it can be, and picks the order of rows.
    fn place_in_spaces(&mut self) {
        let mut uses = std::mem::take(&mut self.board_uses);
        // Searching gains the most from rows in cell order, so it has the first pick.
        uses.sort_by_key(|(_, role, _)| !matches!(role, Role::Near(_)));
        for (function, role, board) in uses {
            let BoardCode { message, space } = &self.code.boards[board];
            let (name, message, spatial) =
                (self.description.function_name(function), *message, space.is_some());
            let agent = self.description.functions[function].agent;
            self.origin.clone_from(&self.description.functions[function].origin);
            match role {
                Role::Near(_) if !spatial => self.fault(
                    format!(
                        "`{name}` reads `{}` with `Near`, but that board has no space",
                        message.name
                    ),
                    "give it one with `.space::<TheMessage>(|p| Space::unbounded(radius))`",
                ),
                Role::All(_) if spatial => self.fault(
                    format!(
                        "`{name}` reads `{}` with `All`, but that board has a space",
                        message.name
                    ),
                    "read it with `Near`, or post a second message type without a space",
                ),
                _ if spatial && self.code.agents[agent].axes.len() >= message.dimensions => {
                    self.description.agents[agent].sorted_by.get_or_insert(board);
                }
                _ => {}
            }
        }
    }
}
