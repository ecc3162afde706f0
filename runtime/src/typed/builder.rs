//! Puts a modeller's types and functions together as a model.

use std::any::{TypeId, type_name};
use std::marker::PhantomData;

use crate::model::{Binding, Call, DynamicBuilder, DynamicFunction, MessageSchema, Schema};
use crate::{
    Agent, Entity, Field, Globals, IntoCondition, IntoFunction, Lattice, Located, Message, Model,
    Parameters, Random, Space, Topology,
};

/// A model that is being put together. Its faults are reported when it is checked or run.
#[must_use = "`build` makes the model"]
pub struct ModelBuilder<P> {
    /// Boxed, as each call moves the builder.
    pub(super) dynamic: Box<DynamicBuilder>,
    parameters: PhantomData<fn(P)>,
}

impl Model {
    /// Starts a model with the parameters `P`, or with `()` for none.
    pub fn builder<P: Parameters>(name: &str) -> ModelBuilder<P> {
        let mut dynamic = Box::new(DynamicBuilder::new(name));
        dynamic.description.parameters = P::describe();
        dynamic.code.parameter_type = Some((TypeId::of::<P>(), type_name::<P>()));
        dynamic.code.parameter_readers.push(Box::new(|settings, values| {
            values.rust = Some(Box::new(P::read(settings)?));
            Ok(())
        }));
        ModelBuilder { dynamic, parameters: PhantomData }
    }
}

/// The kernel that makes each row of a chunk a whole `A`, from its id.
fn creation<A: Entity, P: Parameters>(
    create: impl Fn(u64, &Lattice, &P, &mut Random) -> A + Send + Sync + 'static,
) -> DynamicFunction {
    let kernel = move |call: &Call<'_>, _: &[Binding], _: &mut [()]| {
        let (parameters, stream) = (call.parameters.typed(), call.scene.stream(call.stream));
        let mut agents = Vec::with_capacity(call.rows.len());
        for &id in call.table.ids(call.rows.clone()).iter() {
            agents.push(create(id, &call.scene.lattice, parameters, &mut stream.of_agent(id)));
        }
        A::store(&mut agents, call.table, call.rows.start);
    };
    DynamicFunction::new("create", Vec::new(), Box::new(kernel))
}

impl<P: Parameters> ModelBuilder<P> {
    /// Says in a line what it simulates.
    pub fn about(mut self, about: &str) -> Self {
        self.dynamic.about(about);
        self
    }

    /// Starts with `count` agents of a type, each made by `create` from its id. Ids count from 0.
    #[track_caller]
    pub fn agents<A: Agent>(
        mut self,
        count: impl Fn(&P) -> u64 + Send + Sync + 'static,
        create: impl Fn(u64, &P, &mut Random) -> A + Send + Sync + 'static,
    ) -> Self {
        let create = creation(move |id, _, parameters, random| create(id, parameters, random));
        self.dynamic.agents(&Schema::of::<A>(), move |p| count(p.typed()), create);
        self
    }

    /// Gives the model the lattice that its fields cover, and that its agents can stand on.
    #[track_caller]
    pub fn lattice(mut self, lattice: impl Fn(&P) -> Lattice + Send + Sync + 'static) -> Self {
        self.dynamic.lattice(move |p| lattice(p.typed()));
        self
    }

    /// Adds a field, each of whose cells `create` makes from its coordinates.
    #[track_caller]
    pub fn field<F: Field>(
        mut self,
        create: impl Fn([i32; 2], &P, &mut Random) -> F + Send + Sync + 'static,
    ) -> Self {
        let create =
            creation(move |cell, lattice, p, random| create(lattice.cell(cell), p, random));
        self.dynamic.field(&Schema::of::<F>(), create);
        self
    }

    /// Adds global variables, with the values that they start from.
    #[track_caller]
    pub fn globals<G: Globals>(mut self, create: impl Fn(&P) -> G + Send + Sync + 'static) -> Self {
        self.dynamic.globals(&Schema::of::<G>(), creation(move |_, _, p, _| create(p)));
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
        self.dynamic.length(&Schema::of::<A>(), variable, move |p| length(p.typed()));
        self
    }

    /// Puts the board of `M` in a continuous space, so that functions can read it with [`Near`](crate::Near).
    #[track_caller]
    pub fn space<M: Located>(
        mut self,
        space: impl Fn(&P) -> Space + Send + Sync + 'static,
    ) -> Self {
        self.dynamic.space(&MessageSchema::of::<M>(), move |p| space(p.typed()));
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
        self.dynamic.typed_topology(place, move |p| topology(p.typed()));
        self
    }

    /// Shares the board of `M`: what is posted on it also goes to the peers of a
    /// [`Coupling`](crate::coupling::Coupling).
    #[track_caller]
    pub fn sends<M: Message>(mut self) -> Self {
        self.dynamic.sends(&MessageSchema::of::<M>());
        self
    }

    /// Shares the board of `M`: in each step it also holds what peers have sent since the last began.
    #[track_caller]
    pub fn receives<M: Message>(mut self) -> Self {
        self.dynamic.receives(&MessageSchema::of::<M>());
        self
    }

    /// Sets the time that a step stands for, in a unit that its peers agree on. It is 1 otherwise.
    pub fn tick(mut self, tick: impl Fn(&P) -> u64 + Send + Sync + 'static) -> Self {
        self.dynamic.tick(move |p| tick(p.typed()));
        self
    }

    /// Runs `function` after the one that was listed last for its type.
    #[track_caller]
    pub fn then<A: Entity>(mut self, function: impl IntoFunction<A>) -> Self {
        self.dynamic.then(&Schema::of::<A>(), function.into_function().0);
        self
    }

    /// [`then`](Self::then), for the agents that meet `condition`.
    #[track_caller]
    pub fn then_if<A: Entity>(
        mut self,
        condition: impl IntoCondition<A>,
        function: impl IntoFunction<A>,
    ) -> Self {
        self.dynamic.then_if(
            &Schema::of::<A>(),
            condition.into_condition().0,
            function.into_function().0,
        );
        self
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
        self.dynamic.transition(&Schema::of::<A>(), from, function.into_function().0, to);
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
        let (condition, function) = (condition.into_condition().0, function.into_function().0);
        self.dynamic.transition_if(&Schema::of::<A>(), from, condition, function, to);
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
        self.dynamic.transition_else(&Schema::of::<A>(), from, function.into_function().0, to);
        self
    }

    /// The model.
    pub fn build(self) -> Model {
        self.dynamic.build()
    }
}
