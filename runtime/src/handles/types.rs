//! The traits behind the derives for agents, fields, globals, messages and parameters.

use std::alloc::Layout;
use std::any::TypeId;
use std::ops::Range;

use flambeau_analyser::{Kind, Parameter, Type, Variable};

use crate::model::{MessageSchema, Schema, Settings};
use crate::storage::{RustLayout, Table};
use crate::{Error, Number};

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

    fn store(_: &mut [()], _: &Table, _: usize) {}
}

impl Globals for () {}

impl Schema {
    /// That of a Rust type.
    #[inline(never)]
    pub(crate) fn of<A: Entity>() -> Self {
        let fill = |table: &Table, rows: Range<usize>| {
            let mut all = Vec::new();
            all.resize_with(rows.len(), A::with_defaults);
            A::store(&mut all, table, rows.start);
        };
        let mut schema = Self::new(A::NAME, A::KIND, A::variables());
        schema.rust = Some((TypeId::of::<A>(), fill));
        schema
    }
}

/// A message type. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a message type",
    note = "add `#[derive(Message)]` to it"
)]
pub trait Message: Copy + Send + Sync + 'static {
    /// The name of its board.
    const NAME: &'static str;
    /// 2 if it has the `f64` fields `x` and `y`, 3 if also `z`, and otherwise 0.
    const DIMENSIONS: usize;
    /// Where each field lies. Boards trust it, so only the derive may write it.
    #[doc(hidden)]
    const OFFSETS: &'static [usize];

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
pub trait Payload: Copy {
    #[doc(hidden)]
    fn ty() -> Type;
}

#[diagnostic::do_not_recommend]
impl<N: Number> Payload for N {
    fn ty() -> Type {
        Type::Scalar(N::SCALAR)
    }
}

impl<N: Number, const LENGTH: usize> Payload for [N; LENGTH] {
    fn ty() -> Type {
        Type::Array(Box::new(Type::Scalar(N::SCALAR)), LENGTH)
    }
}

impl MessageSchema {
    /// That of a Rust type.
    #[inline(never)]
    pub(crate) fn of<M: Message>() -> Self {
        let (id, memory) = (TypeId::of::<M>(), Layout::new::<M>());
        let layout = RustLayout { id, memory, offsets: M::OFFSETS };
        Self::of_rust(M::NAME, M::variables(), layout, M::DIMENSIONS)
    }
}

/// The values that are fixed for a run. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a struct of model parameters",
    note = "add `#[derive(Parameters)]` to it; for an agent variable, write out its type, such as `&f64`"
)]
pub trait Parameters: Sized + Send + Sync + 'static {
    #[doc(hidden)]
    fn describe() -> Vec<Parameter>;
    #[doc(hidden)]
    fn read(settings: &mut Settings) -> Result<Self, Error>;
    #[doc(hidden)]
    fn duplicate(&self) -> Self;
}

impl Parameters for () {
    fn describe() -> Vec<Parameter> {
        Vec::new()
    }

    fn read(_: &mut Settings) -> Result<Self, Error> {
        Ok(())
    }

    fn duplicate(&self) {}
}
