//! What connects Flambeau to the outside, each part behind a narrow interface of the runtime's.

pub mod files;
pub mod graphviz;
pub mod picture;
