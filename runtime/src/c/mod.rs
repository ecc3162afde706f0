//! Kernels in C. `include/flambeau.h` has the other side of each struct here.
#![expect(unsafe_code, reason = "kernels in C get pointers")]

mod chunk;
mod inputs;
mod outputs;
mod signature;

pub use chunk::{CKernel, Chunk};
pub use signature::Signature;

/// The text of `flambeau.h`, which kernels in C include.
pub const HEADER: &str = include_str!("../../include/flambeau.h");
