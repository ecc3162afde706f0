//! The symbolic counterpart of each type that a function can use. The macros' code refers to these.

mod boards;
mod channels;
mod collections;
mod lattice;
mod maybe;
mod opening;
mod outbox;
mod random;
mod record;
mod sequence;
mod space;
mod topology;

pub use boards::{All, Near, Neighbour, Post};
pub use channels::{Award, Births, Claim, Death, Deposit, Move, Stencil, Summary, Tally};
pub use collections::{Array, List, Span};
pub use lattice::{Here, Lattice, Site, View};
pub use maybe::Maybe;
pub use opening::{Round, Step, Stranded};
pub use random::Random;
pub use record::{Fields, Record};
pub use sequence::{Sequence, each_until_exit};

pub use crate::device::Opening;
pub use crate::device::shader::{
    Leaf, Traced, Val, assign, branch, constant, equal, function, leaves, panic, read, require,
    until_exit, variable, when,
};

/// For a type with a parameter that need not be `Copy` itself.
macro_rules! always_copy {
    ($($name:ident),*) => {$(
        impl<T> Clone for $name<T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $name<T> {}
    )*};
}

always_copy!(All, Births, Deposit, List, Near, Neighbour, Post, Record, Stencil, Val, View);
