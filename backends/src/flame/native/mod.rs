//! All that touches a model's compiled code and its memory.
//!
//! A model is trusted: these wrappers are as safe as its C is.
#![allow(unsafe_code)]

mod crash;
mod globals;
mod host;
mod library;
mod memory;

pub(super) use globals::{Symbol, symbols};
pub(super) use library::{Library, Reader, Routines, View};
pub(super) use memory::Memory;
