//! The traits behind the derives for agents, fields, globals and messages.

use std::any::TypeId;
use std::ops::Range;

use flambeau_analyser::{Kind, Type, Variable};

use crate::Number;
use crate::board::{Board, Letter};
use crate::channel::{Channel, ChannelSpec, Nursery, new_nursery};
use crate::ranks::Wire;
use crate::storage::Table;

/// What has variables and functions: an [`Agent`] type, a [`Field`], or [`Globals`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an agent type, a field or globals",
    note = "add `#[derive(Agent)]`, `#[derive(Field)]` or `#[derive(Globals)]` to it"
)]
pub trait Entity: Sized + Send + Sync + 'static {
    /// Its name in files and reports.
    const NAME: &'static str;
    #[doc(hidden)]
    const KIND: Kind;

    #[doc(hidden)]
    fn variables() -> Vec<Variable>;
    #[doc(hidden)]
    fn with_defaults() -> Self;
    #[doc(hidden)]
    fn from_bytes(bytes: &mut &[u8]) -> Self;
    /// Moves `agents` into the rows from `first` on.
    #[doc(hidden)]
    fn store(agents: &mut [Self], table: &Table, first: usize);
}

/// An agent type. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an agent type",
    note = "add `#[derive(Agent)]` to it"
)]
pub trait Agent: Entity {}

/// Variables that every cell of the lattice has. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a field",
    note = "add `#[derive(Field)]` to it"
)]
pub trait Field: Entity {}

/// Variables that the model has once. Derive it; `()` stands for the model without any.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a model's globals",
    note = "a global condition is a plain `#[function]`, or one of a type with `#[derive(Globals)]`"
)]
pub trait Globals: Entity {}

impl Entity for () {
    const NAME: &'static str = "model";
    const KIND: Kind = Kind::Globals;

    fn variables() -> Vec<Variable> {
        Vec::new()
    }

    fn with_defaults() {}

    fn from_bytes(_: &mut &[u8]) {}

    fn store(_: &mut [()], _: &Table, _: usize) {}
}

impl Globals for () {}

/// An [`Entity`] type as a value.
#[derive(Clone, Copy)]
pub(crate) struct EntityType {
    pub id: TypeId,
    pub name: &'static str,
    pub kind: Kind,
    pub variables: fn() -> Vec<Variable>,
    pub fill_with_defaults: fn(&Table, Range<usize>),
    pub new_nursery: fn() -> Box<dyn Nursery>,
}

impl EntityType {
    pub fn of<A: Entity>() -> Self {
        Self {
            id: TypeId::of::<A>(),
            name: A::NAME,
            kind: A::KIND,
            variables: A::variables,
            fill_with_defaults: |table, rows| {
                A::store(
                    &mut rows.clone().map(|_| A::with_defaults()).collect::<Vec<_>>(),
                    table,
                    rows.start,
                );
            },
            new_nursery: new_nursery::<A>,
        }
    }
}

/// A message type. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a message type",
    note = "add `#[derive(Message)]` to it"
)]
pub trait Message: Copy + Send + Sync + Wire + 'static {
    /// The name of its board.
    const NAME: &'static str;
    /// 2 if it has the `f64` fields `x` and `y`, 3 if also `z`, and otherwise 0.
    const DIMENSIONS: usize;
    #[doc(hidden)]
    const BLANK: Self;

    #[doc(hidden)]
    fn variables() -> Vec<Variable>;
    #[doc(hidden)]
    fn position(&self) -> [f64; 3];
}

/// A message that has a position. `#[derive(Message)]` adds it where the fields allow.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no position in a space",
    note = "give the message the fields `x: f64` and `y: f64`, and `z: f64` in three dimensions, or give its board a topology"
)]
pub trait Located: Message {
    /// `[f64; 2]` or `[f64; 3]`.
    type Offset;

    #[doc(hidden)]
    fn offset(parts: [f64; 3]) -> Self::Offset;
}

/// The type of a message's field: a [`Number`], or an array of them.
#[diagnostic::on_unimplemented(
    message = "a field of a message cannot be a `{Self}`",
    note = "use `bool`, `f32`, `f64`, an integer of a stated width such as `u32`, or an array of one of them"
)]
pub trait Payload: Copy + Wire {
    #[doc(hidden)]
    const BLANK: Self;

    #[doc(hidden)]
    fn ty() -> Type;
}

#[diagnostic::do_not_recommend]
impl<N: Number> Payload for N {
    const BLANK: Self = N::ZERO;

    fn ty() -> Type {
        Type::Scalar(N::SCALAR)
    }
}

impl<N: Number, const LENGTH: usize> Payload for [N; LENGTH] {
    const BLANK: Self = [N::ZERO; LENGTH];

    fn ty() -> Type {
        Type::Array(Box::new(Type::Scalar(N::SCALAR)), LENGTH)
    }
}

/// A [`Message`] type as a value.
#[derive(Clone, Copy)]
pub(crate) struct MessageType {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
    pub(crate) dimensions: usize,
    pub(crate) letter_bytes: usize,
    pub(crate) variables: fn() -> Vec<Variable>,
    pub(crate) new_board: fn(&ChannelSpec<'_>) -> Box<dyn Channel>,
}

impl MessageType {
    pub(crate) fn of<M: Message>() -> Self {
        Self {
            id: TypeId::of::<M>(),
            name: M::NAME,
            dimensions: M::DIMENSIONS,
            letter_bytes: size_of::<Letter<M>>(),
            variables: M::variables,
            new_board: |spec| Box::new(Board::<M>::new(spec)),
        }
    }
}
