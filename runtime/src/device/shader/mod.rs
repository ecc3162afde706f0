//! Symbolic values. Computing with them records WGSL with the meaning that the Rust has.

mod control;
mod elementary;
mod leaf;
mod memory;
mod numbers;
mod program;
mod tape;
mod traced;
mod value;

pub use control::{Exit, block, branch, function, panic, require, until_exit, when};
pub(crate) use control::{count_up, is_repeated, quit_unless, repeat_while, suspect};
pub use leaf::Leaf;
pub(crate) use leaf::words_of;
pub(crate) use memory::{Cursor, atomic, load, store};
pub(crate) use numbers::random_bits;
pub(crate) use program::{FIXED_ARGUMENTS, Kernel, Need, THREADS};
pub use program::{MOST_ARGUMENTS, Shader};
pub(crate) use tape::{exactly, inexact, record, with_tape};
pub use traced::{Blank, Mirrored, Traced, assign, constant, equal, leaves, read, variable};
pub(crate) use traced::{argument, fill, from_leaves, select, supplied, unset, with_leaves};
pub use value::{Float, Integer, Numeric, Operand, Primitive, Val};
