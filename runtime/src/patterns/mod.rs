//! Ready-made groups of functions. They work on schemas, so every front end has them.

mod allocation;
mod branches;
mod convolution;
mod matching;
mod measures;
mod movement;
