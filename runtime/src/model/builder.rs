//! Puts a modeller's types and functions together as a model.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;
use std::ops::Range;

use flambeau_analyser::Type;

use super::assembly::assemble;
use super::blueprint::Blueprint;
use super::{AnyParameters, EntityType, MessageType, Settings, Test};
use crate::board::{Board, MOST_COORDINATES};
use crate::random::Stream;
use crate::storage::Table;
use crate::{
    Agent, Entity, Field, Globals, IntoCondition, IntoFunction, Lattice, Located, Message, Model,
    Number, Parameters, Random, Space, Topology, idle,
};

/// A model that is being put together. Its faults are reported when it is checked or run.
#[must_use = "`build` makes the model"]
pub struct ModelBuilder<P> {
    /// Boxed, as each call moves the builder.
    pub(crate) blueprint: Box<Blueprint>,
    parameters: PhantomData<fn(P)>,
}

pub(crate) fn typed<P: Parameters>(parameters: &AnyParameters) -> &P {
    parameters.downcast_ref().expect("a model's code gets that model's parameters")
}

impl<P: Parameters> ModelBuilder<P> {
    pub(super) fn new(name: &str) -> Self {
        let read = |settings: &mut Settings| Ok(Box::new(P::read(settings)?) as _);
        let ty = (TypeId::of::<P>(), type_name::<P>());
        Self {
            blueprint: Blueprint::of_model(name, ty, P::describe(), read),
            parameters: PhantomData,
        }
    }

    /// Says in a line what it simulates.
    pub fn about(mut self, about: &str) -> Self {
        self.blueprint.description.about = about.into();
        self
    }

    /// Starts with `count` agents of a type, each made by `create` from its id. Ids count from 0.
    #[track_caller]
    pub fn agents<A: Agent>(
        mut self,
        count: impl Fn(&P) -> u64 + Send + Sync + 'static,
        create: impl Fn(u64, &P, &mut Random) -> A + Send + Sync + 'static,
    ) -> Self {
        let agent = self.populate(move |id, _, parameters, random| create(id, parameters, random));
        self.blueprint.code.agents[agent].count =
            Some(Box::new(move |parameters| count(typed(parameters))));
        self
    }

    /// Gives the model the lattice that its fields cover, and that its agents can stand on.
    #[track_caller]
    pub fn lattice(mut self, lattice: impl Fn(&P) -> Lattice + Send + Sync + 'static) -> Self {
        self.blueprint.locate();
        if self.blueprint.code.lattice.replace(Box::new(move |p| lattice(typed(p)))).is_some() {
            self.blueprint.fault("the model is given a lattice twice".into(), "remove one");
        }
        self
    }

    /// Adds a field, each of whose cells `create` makes from its coordinates.
    #[track_caller]
    pub fn field<F: Field>(
        mut self,
        create: impl Fn([i32; 2], &P, &mut Random) -> F + Send + Sync + 'static,
    ) -> Self {
        self.populate(move |number, lattice, parameters, random| {
            create(lattice.cell(number), parameters, random)
        });
        self
    }

    /// Adds global variables, with the values that they start from.
    #[track_caller]
    pub fn globals<G: Globals>(mut self, create: impl Fn(&P) -> G + Send + Sync + 'static) -> Self {
        self.populate(move |_, _, parameters, _| create(parameters));
        self
    }

    /// Makes a `Vec` variable an array: every agent has it with this length. An agent that is
    /// created with an empty one gets zeros.
    #[track_caller]
    pub fn length<A: Entity>(
        mut self,
        variable: &str,
        length: impl Fn(&P) -> u64 + Send + Sync + 'static,
    ) -> Self {
        let agent = self.entity::<A>();
        let blueprint = &mut self.blueprint;
        match blueprint.variable(agent, variable) {
            Some(index)
                if matches!(
                    blueprint.description.agents[agent].variables[index].ty,
                    Type::List(_)
                ) =>
            {
                let lengths = &mut blueprint.code.agents[agent].lengths;
                lengths.retain(|(known, _)| *known != index);
                lengths.push((index, Box::new(move |parameters| length(typed(parameters)))));
            }
            Some(_) => blueprint.fault(
                format!("`{}.{variable}` is given a length, but is no `Vec`", A::NAME),
                "make it one",
            ),
            None => {}
        }
        self
    }

    /// Puts the board of `M` in a continuous space, so that functions can read it with [`Near`](crate::Near).
    #[track_caller]
    pub fn space<M: Located>(
        mut self,
        space: impl Fn(&P) -> Space + Send + Sync + 'static,
    ) -> Self {
        self.blueprint.locate();
        let (_, board) = self.blueprint.board(MessageType::of::<M>());
        if board.space.replace(Box::new(move |p| space(typed(p)))).is_some() {
            self.blueprint.fault(format!("`{}` is given a space twice", M::NAME), "remove one");
        }
        self
    }

    /// Gives a board a [`Topology`], so that functions can read it with [`Near`](crate::Near).
    /// `place` names the reader's variables that say where it is.
    #[track_caller]
    pub fn topology<T: Topology>(
        mut self,
        place: &[&str],
        topology: impl Fn(&P) -> T + Send + Sync + 'static,
    ) -> Self {
        let (blueprint, message, variables) =
            (&mut self.blueprint, MessageType::of::<T::Message>(), place.len());
        blueprint.locate();
        let (index, board) = blueprint.board(message);
        let place = place.iter().map(|&name| (name.into(), T::Coordinate::SCALAR)).collect();
        let name = message.name;
        if board.place.replace(place).is_some() {
            blueprint.fault(format!("`{name}` is given a topology twice"), "remove one");
        } else if message.dimensions > 0 {
            let fault =
                format!("`{name}` has the `f64` fields `x` and `y`, so its topology is a space");
            blueprint.fault(fault, "give it one with `.space`, or name those fields otherwise");
        } else if variables > MOST_COORDINATES {
            let fault = format!(
                "{variables} variables place a reader of `{name}`, but at most {MOST_COORDINATES} can"
            );
            blueprint.fault(fault, "put them in a `Vec`");
        }
        blueprint.code.channels[index].make = Box::new(move |spec| {
            let topology = topology(typed(spec.parameters));
            topology
                .check(variables)
                .map_err(|fault| format!("a topology that cannot be used: {fault}"))?;
            Ok(Box::new(Board::with_topology(spec, topology)))
        });
        self
    }

    /// Shares the board of `M`: what is posted on it also goes to the peers of a
    /// [`Coupling`](crate::coupling::Coupling).
    #[track_caller]
    pub fn sends<M: Message>(mut self) -> Self {
        self.shared::<M>().is_sent = true;
        self
    }

    /// Shares the board of `M`: in each step it also holds what peers have sent since the last began.
    #[track_caller]
    pub fn receives<M: Message>(mut self) -> Self {
        self.shared::<M>().is_received = true;
        self
    }

    /// Sets the time that a step stands for, in a unit that its peers agree on. It is 1 otherwise.
    pub fn tick(mut self, tick: impl Fn(&P) -> u64 + Send + Sync + 'static) -> Self {
        self.blueprint.code.tick = Some(Box::new(move |p| tick(typed(p))));
        self
    }

    #[track_caller]
    fn shared<M: Message>(&mut self) -> &mut flambeau_analyser::Message {
        self.blueprint.locate();
        let (board, _) = self.blueprint.board(MessageType::of::<M>());
        &mut self.blueprint.description.messages[board]
    }

    /// Runs `function` after the one that was listed last for its type.
    #[track_caller]
    pub fn then<A: Entity>(mut self, function: impl IntoFunction<A>) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.add_next(agent, function.into_function().untyped());
        self
    }

    /// [`then`](Self::then), for the agents that meet `condition`.
    #[track_caller]
    pub fn then_if<A: Entity>(
        self,
        condition: impl IntoCondition<A>,
        function: impl IntoFunction<A>,
    ) -> Self {
        self.then_either(condition, function, idle::<A>())
    }

    #[track_caller]
    pub(crate) fn then_either<A: Entity>(
        mut self,
        condition: impl IntoCondition<A>,
        met: impl IntoFunction<A>,
        otherwise: impl IntoFunction<A>,
    ) -> Self {
        let (agent, met) = (self.entity::<A>(), met.into_function());
        let [from, to] = self.blueprint.next_states(agent, &met.declared.name);
        self.transition_if(&from, condition, met, &to).transition_else(&from, otherwise, &to)
    }

    /// Runs `function` on the agents in state `from`, and leaves them in state `to`. Each stage
    /// starts all agents in the one state that no function enters.
    #[track_caller]
    pub fn transition<A: Entity>(
        mut self,
        from: &str,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.add(agent, [from, to], None, function.into_function().untyped());
        self
    }

    /// A [`transition`](Self::transition) for the agents that meet `condition`. Each agent must
    /// meet exactly one condition out of a state.
    #[track_caller]
    pub fn transition_if<A: Entity>(
        mut self,
        from: &str,
        condition: impl IntoCondition<A>,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        let (agent, test) = (self.entity::<A>(), condition.into_condition().0);
        self.blueprint.add(agent, [from, to], Some(test), function.into_function().untyped());
        self
    }

    /// A [`transition`](Self::transition) for the agents that meet no condition out of `from`.
    #[track_caller]
    pub fn transition_else<A: Entity>(
        mut self,
        from: &str,
        function: impl IntoFunction<A>,
        to: &str,
    ) -> Self {
        let agent = self.entity::<A>();
        self.blueprint.add(
            agent,
            [from, to],
            Some(Test::Otherwise),
            function.into_function().untyped(),
        );
        self
    }

    /// The model.
    pub fn build(self) -> Model {
        assemble(*self.blueprint)
    }

    /// Notes the caller, and gives the index of `A`.
    #[track_caller]
    pub(crate) fn entity<A: Entity>(&mut self) -> usize {
        self.blueprint.locate();
        self.blueprint.entity(EntityType::of::<A>())
    }

    #[track_caller]
    fn populate<A: Entity>(
        &mut self,
        create: impl Fn(u64, &Lattice, &P, &mut Random) -> A + Send + Sync + 'static,
    ) -> usize {
        let agent = self.entity::<A>();
        let populate = move |parameters: &AnyParameters,
                             lattice: &Lattice,
                             stream: Stream,
                             table: &Table,
                             rows: Range<usize>| {
            let (parameters, mut agents) = (typed(parameters), Vec::with_capacity(rows.len()));
            for &id in table.ids(rows.clone()).iter() {
                agents.push(create(id, lattice, parameters, &mut stream.of_agent(id)));
            }
            A::store(&mut agents, table, rows.start);
        };
        self.blueprint.set_populate(agent, Box::new(populate));
        agent
    }
}
