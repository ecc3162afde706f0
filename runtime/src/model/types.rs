//! The traits behind `#[derive(Agent)]` and `#[derive(Message)]`.

use std::any::TypeId;

use flambeau_analyser::{Type, Variable};

use crate::Number;
use crate::board::{AnyBoard, Board, Grid, Letter};
use crate::storage::Table;

/// An agent type. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not an agent type",
    note = "add `#[derive(Agent)]` to it"
)]
pub trait Agent: Sized + 'static {
    /// Its name in files and reports.
    const NAME: &'static str;

    #[doc(hidden)]
    fn variables() -> Vec<Variable>;
    #[doc(hidden)]
    fn with_defaults() -> Self;
    /// Moves `agents` into the rows from `first` on.
    #[doc(hidden)]
    fn store(agents: &mut [Self], table: &Table, first: usize);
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
    #[doc(hidden)]
    const BLANK: Self;

    #[doc(hidden)]
    fn variables() -> Vec<Variable>;
    #[doc(hidden)]
    fn position(&self) -> [f64; 3];
}

/// A message that has a position. `#[derive(Message)]` adds it where the fields allow.
#[diagnostic::on_unimplemented(
    message = "`{Self}` has no position to be near",
    note = "give the message the fields `x: f64` and `y: f64`, and `z: f64` in three dimensions, or read it with `All<{Self}>`"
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
pub trait Field: Copy {
    #[doc(hidden)]
    const BLANK: Self;

    #[doc(hidden)]
    fn ty() -> Type;
}

#[diagnostic::do_not_recommend]
impl<N: Number> Field for N {
    const BLANK: Self = N::ZERO;

    fn ty() -> Type {
        Type::Scalar(N::SCALAR)
    }
}

impl<N: Number, const LENGTH: usize> Field for [N; LENGTH] {
    const BLANK: Self = [N::ZERO; LENGTH];

    fn ty() -> Type {
        Type::Array(Box::new(Type::Scalar(N::SCALAR)), LENGTH)
    }
}

/// A [`Message`] type as a value.
#[derive(Clone, Copy)]
pub struct MessageType {
    pub(crate) id: TypeId,
    pub(crate) name: &'static str,
    pub(crate) dimensions: usize,
    pub(crate) letter_bytes: usize,
    pub(crate) variables: fn() -> Vec<Variable>,
    pub(crate) new_board: fn(Grid, usize) -> Box<dyn AnyBoard>,
}

impl MessageType {
    pub(crate) fn of<M: Message>() -> Self {
        Self {
            id: TypeId::of::<M>(),
            name: M::NAME,
            dimensions: M::DIMENSIONS,
            letter_bytes: size_of::<Letter<M>>(),
            variables: M::variables,
            new_board: |grid, expected| Box::new(Board::<M>::new(grid, expected)),
        }
    }
}
