//! Putting a model together.

use std::fmt::Debug;
use std::ops::Range;

use flambeau::{
    Agent, Condition, Entity, Field, Function, Globals, IntoCondition, IntoFunction, Lattice,
    Located, Message, Model, ModelBuilder, Parameters, Random, Space, Topology, Weights, every,
    extinct, idle, is, not,
};

use crate::macros::{Ant, Bird, Params, flies, is_hungry, is_over, sight, variables};
use crate::{any, implements};

implements!(Model: Clone + Debug + Send + Sync);
implements!(ModelBuilder<Params>, Condition<Ant>, Function<Ant>: Send + Sync);

// These return no more than the builder asks for, so it cannot ask for more.

fn setting<P, T>() -> impl Fn(&P) -> T + Send + Sync + 'static
where
    P: 'static,
    T: 'static,
{
    |_| any()
}

fn creator<K: 'static, P: 'static, T: 'static>()
-> impl Fn(K, &P, &mut Random) -> T + Send + Sync + 'static {
    |_, _, _| any()
}

fn function<A>() -> impl IntoFunction<A> {
    any::<Function<A>>()
}

fn condition<A>() -> impl IntoCondition<A> {
    any::<Condition<A>>()
}

fn block<P>() -> impl FnOnce(ModelBuilder<P>) -> ModelBuilder<P> {
    |builder| builder
}

fn builds<P, E, A, B, F, G, M, L, T>(name: &str, number: u64)
where
    P: Parameters,
    E: Entity,
    A: Agent,
    B: Agent,
    F: Field,
    G: Globals,
    M: Message,
    L: Located,
    T: Topology,
{
    let builder: ModelBuilder<P> = Model::builder::<P>(name)
        .about(name)
        .agents::<A>(setting::<P, u64>(), creator::<u64, P, A>())
        .lattice(setting::<P, Lattice>())
        .field::<F>(creator::<[i32; 2], P, F>())
        .globals::<G>(setting::<P, G>())
        .length::<E>(name, setting::<P, u64>())
        .space::<L>(setting::<P, Space>())
        .topology::<T>(any::<&[&str]>(), setting::<P, T>())
        .sends::<M>()
        .receives::<M>()
        .tick(setting::<P, u64>())
        .then::<E>(function())
        .then_if::<E>(condition(), function())
        .transition::<E>(name, function(), name)
        .transition_if::<E>(name, condition(), function(), name)
        .transition_else::<E>(name, function(), name)
        .settle()
        .at_start(block())
        .at_end(block())
        .when::<G>(condition(), block())
        .repeat_until::<G>(condition(), number, block())
        .stop_when::<G>(condition())
        .steps(number)
        .allocate_stochastically::<A>(number)
        .convolve::<F>(name, setting::<P, Weights>())
        .diffuse::<F>(name, setting::<P, f64>())
        .evaporate::<F>(name, setting::<P, f64>())
        .match_sides::<A, B>()
        .measure::<E>(name)
        .histogram(name, setting::<P, (Range<f64>, usize)>())
        .count_crowd::<A>()
        .move_in_rounds::<A>(function(), number)
        .move_in_rounds_if::<A>(condition(), function(), number)
        .scatter_if::<A>(condition());
    let model: Model = builder.build();
    let _: &str = model.name();
    let _: Option<u64> = model.steps();
}

/// As models are written: the types of closures and functions are inferred.
fn infers() -> Model {
    Model::builder::<Params>("birds")
        .agents(|p| p.agents, |id, p, random| Bird { x: id as f64, y: p.side * random.unit() })
        .lattice(|p| Lattice::wrapped([p.f, 3]))
        .space::<Bird>(|p| Space::wrapped(0.0..p.side, 1.0))
        .histogram("sales", |p| (0.0..p.side, 3))
        .then(flies.within(sight))
        .then_if(is_hungry.and(not(every(7, 0))).or(is("type")), variables)
        .transition_else("awake", idle::<Ant>, "tired")
        .at_start(|start| start.then(variables))
        .when(every::<()>(2, 1), |stage| stage.then(variables()))
        .repeat_until(is_over, 10, |round| round.then(variables))
        .stop_when(extinct::<Ant>())
        .build()
}

fn conditions<E: Entity, A: Agent, Anything>(name: &str, number: u64) {
    let _: Condition<Anything> = every::<Anything>(number, number);
    let _: Condition<Anything> = not::<Anything>(condition());
    let _: Condition<Anything> = condition().and(condition());
    let _: Condition<Anything> = condition().or(any::<Function<Anything, bool>>());
    let _: Condition<Anything> = not(any::<fn() -> Function<Anything, bool>>());
    let _: Condition<()> = extinct::<A>();
    let _: Condition<E> = is::<E>(name);
    let _: Function<E, ()> = idle::<E>();
    let reach: Box<dyn FnOnce() -> Function<Anything, f64>> = any();
    let _: Function<Anything> = function().within(reach);
}

fn supertraits<A: Agent, F: Field, G: Globals, P: Parameters, L: Located>() {
    fn entity<E: Entity>() {
        shared::<E>();
    }
    fn message<M: Message>() {
        fn copied<T: Copy>() {}
        (copied::<M>(), shared::<M>());
    }
    fn shared<T: Send + Sync + 'static>() {}
    (entity::<A>(), entity::<F>(), entity::<G>(), entity::<()>(), shared::<P>(), message::<L>());
}
