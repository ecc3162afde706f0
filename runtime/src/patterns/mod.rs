//! Ready-made groups of functions.

mod allocation;
mod convolution;
mod matching;
mod measures;
mod movement;

pub use movement::{Crowd, Move, Stranded};
