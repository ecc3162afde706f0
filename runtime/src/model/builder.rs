//! The builder's words for what a model has: parameters, agents, fields, boards and functions.

use flambeau_analyser::{Acts, Kind, Type};

use super::assembly::assemble;
use super::blueprint::Global;
use super::{
    DynamicBuilder, DynamicCondition, DynamicFunction, FromParameters, Limit, MessageSchema, Model,
    ParameterValues, Schema, Test, parameter,
};
use crate::{Lattice, Number, Space};

impl DynamicBuilder {
    /// Says in a line what it simulates.
    pub fn about(&mut self, about: &str) -> &mut Self {
        self.description.about = about.into();
        self
    }

    /// Adds a parameter. Its default may follow from those before it.
    #[track_caller]
    pub fn parameter<N: Number>(
        &mut self,
        name: &str,
        about: &str,
        default: impl Fn(&ParameterValues) -> N + Send + Sync + 'static,
        limits: &[Limit<N>],
    ) -> &mut Self {
        self.locate();
        self.check_name(name);
        if self.description.parameters.iter().any(|known| known.name == name) {
            self.fault(format!("the parameter `{name}` is declared twice"), "remove one");
        }
        self.description.parameters.push(parameter::<N>(name, about, Acts::Throughout));
        let (name, limits) = (name.to_owned(), limits.to_vec());
        self.code.parameter_readers.push(Box::new(move |settings, values| {
            let value = settings.take(&name, &|| default(values), &limits)?;
            values.push(&name, value);
            Ok(())
        }));
        self
    }

    /// Starts with `count` agents of a type, whose ids count from 0. `create` sets their variables;
    /// it can also draw random numbers.
    #[track_caller]
    pub fn agents(
        &mut self,
        agent: &Schema,
        count: impl Fn(&ParameterValues) -> u64 + Send + Sync + 'static,
        create: DynamicFunction,
    ) -> &mut Self {
        let table = self.create(agent, Kind::Agents, create);
        self.code.agents[table].count = Some(Box::new(count));
        self
    }

    /// Adds a field. `create` sets the variables of its cells, and can also ask where they are.
    #[track_caller]
    pub fn field(&mut self, field: &Schema, create: DynamicFunction) -> &mut Self {
        self.create(field, Kind::Field, create);
        self
    }

    /// Adds global variables, which `create` sets.
    #[track_caller]
    pub fn globals(&mut self, globals: &Schema, create: DynamicFunction) -> &mut Self {
        self.create(globals, Kind::Globals, create);
        self
    }

    /// Gives the model the lattice that its fields cover, and that its agents can stand on.
    #[track_caller]
    pub fn lattice(
        &mut self,
        lattice: impl Fn(&ParameterValues) -> Lattice + Send + Sync + 'static,
    ) -> &mut Self {
        self.locate();
        if self.code.lattice.replace(Box::new(lattice)).is_some() {
            self.fault("the model is given a lattice twice".into(), "remove one");
        }
        self
    }

    /// Makes a list variable an array: every agent has it with this length.
    #[track_caller]
    pub fn length(
        &mut self,
        agent: &Schema,
        variable: &str,
        length: impl Fn(&ParameterValues) -> u64 + Send + Sync + 'static,
    ) -> &mut Self {
        self.set_length(agent, variable, Box::new(length));
        self
    }

    /// Puts a board in a continuous space, so that functions can read what is near.
    #[track_caller]
    pub fn space(
        &mut self,
        message: &MessageSchema,
        space: impl Fn(&ParameterValues) -> Space + Send + Sync + 'static,
    ) -> &mut Self {
        self.set_space(message, Box::new(space));
        self
    }

    /// Shares a board: what is posted on it also goes to the peers of a coupling.
    #[track_caller]
    pub fn sends(&mut self, message: &MessageSchema) -> &mut Self {
        self.shared(message).is_sent = true;
        self
    }

    /// Shares a board: in each step it also holds what peers have sent since the last began.
    #[track_caller]
    pub fn receives(&mut self, message: &MessageSchema) -> &mut Self {
        self.shared(message).is_received = true;
        self
    }

    /// Sets the time that a step stands for, in a unit that its peers agree on. It is 1 otherwise.
    pub fn tick(
        &mut self,
        tick: impl Fn(&ParameterValues) -> u64 + Send + Sync + 'static,
    ) -> &mut Self {
        self.code.tick = Some(Box::new(tick));
        self
    }

    /// Runs `function` after the one that was listed last for its type.
    #[track_caller]
    pub fn then(&mut self, agent: &Schema, function: DynamicFunction) -> &mut Self {
        let table = self.enter(agent);
        self.add_next(table, function);
        self
    }

    /// Runs `met` on the agents that meet `condition`, and `otherwise` on the rest.
    #[track_caller]
    pub(crate) fn then_either(
        &mut self,
        agent: &Schema,
        condition: DynamicCondition,
        [met, otherwise]: [DynamicFunction; 2],
    ) -> &mut Self {
        let table = self.enter(agent);
        let [from, to] = self.next_states(table, &met.name);
        self.transition_if(agent, &from, condition, met, &to);
        self.transition_else(agent, &from, otherwise, &to)
    }

    /// Runs `function` on the agents in state `from`, and leaves them in state `to`.
    #[track_caller]
    pub fn transition(
        &mut self,
        agent: &Schema,
        from: &str,
        function: DynamicFunction,
        to: &str,
    ) -> &mut Self {
        let table = self.enter(agent);
        self.add(table, [from, to], None, function);
        self
    }

    /// A [`transition`](Self::transition) for the agents that meet `condition`.
    #[track_caller]
    pub fn transition_if(
        &mut self,
        agent: &Schema,
        from: &str,
        condition: DynamicCondition,
        function: DynamicFunction,
        to: &str,
    ) -> &mut Self {
        let table = self.enter(agent);
        self.add(table, [from, to], Some(condition.0), function);
        self
    }

    /// A [`transition`](Self::transition) for the agents that meet no condition out of `from`.
    #[track_caller]
    pub fn transition_else(
        &mut self,
        agent: &Schema,
        from: &str,
        function: DynamicFunction,
        to: &str,
    ) -> &mut Self {
        let table = self.enter(agent);
        self.add(table, [from, to], Some(Test::Otherwise), function);
        self
    }

    /// The model.
    pub fn build(self) -> Model {
        assemble(self)
    }

    /// The same as [`enter`](Self::enter), for a word of the builder that needs rows of one kind.
    #[track_caller]
    pub(crate) fn enter_as(&mut self, schema: &Schema, kind: Kind) -> usize {
        let table = self.enter(schema);
        if schema.kind != kind {
            let (noun, maker) = match kind {
                Kind::Agents => ("an agent type", "agent"),
                Kind::Field => ("a field", "field"),
                Kind::Globals => ("globals", "globals"),
            };
            let fault = format!("`{}` is used as {noun}, but is none", schema.name);
            self.fault(fault, format!("make it with `Schema::{maker}`"));
        }
        table
    }

    #[track_caller]
    fn create(&mut self, schema: &Schema, kind: Kind, create: DynamicFunction) -> usize {
        let table = self.enter_as(schema, kind);
        if self.creations.iter().any(|Global(_, known, _)| *known == table) {
            let fault = format!("the agents of `{}` are created twice", schema.name);
            self.fault(fault, "tell them apart by id in one call");
        }
        self.creations.push(Global(create, table, self.origin.clone()));
        table
    }

    #[track_caller]
    fn set_length(&mut self, agent: &Schema, variable: &str, length: FromParameters<u64>) {
        let table = self.enter(agent);
        let Some(index) = self.variable(table, variable) else { return };
        if !matches!(self.description.agents[table].variables[index].ty, Type::List(_)) {
            let fault = format!("`{}.{variable}` is given a length, but is no `Vec`", agent.name);
            return self.fault(fault, "make it one");
        }
        let lengths = &mut self.code.agents[table].lengths;
        lengths.retain(|(known, _)| *known != index);
        lengths.push((index, length));
    }

    #[track_caller]
    fn set_space(&mut self, message: &MessageSchema, space: FromParameters<Space>) {
        self.locate();
        let ((_, board), name) = (self.board(message), &message.name);
        if board.format.axes.is_empty() {
            let fault = format!("`{name}` is given a space, but has no position");
            self.fault(fault, "give it the `f64` fields `x` and `y`, and `z` in three dimensions");
        } else if board.space.replace(space).is_some() {
            self.fault(format!("`{name}` is given a space twice"), "remove one");
        }
    }

    #[track_caller]
    fn shared(&mut self, message: &MessageSchema) -> &mut flambeau_analyser::Message {
        self.locate();
        let (board, _) = self.board(message);
        &mut self.description.messages[board]
    }
}
