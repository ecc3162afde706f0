//! Ready-made groups of functions.

mod allocation;
mod convolution;
mod matching;
mod measures;
mod movement;

pub(crate) use movement::is_stray_move;
pub use movement::{Crowd, Move, Stranded};
