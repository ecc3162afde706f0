//! The part of a run that is on a GPU.

pub(super) mod offload;
pub(super) mod placing;
