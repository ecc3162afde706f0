//! Ready-made groups of functions. They use nothing that a model's own functions could not declare.

mod allocation;
mod convolution;
mod matching;
mod measures;
mod movement;

pub use movement::{Crowd, Move, Stranded};
