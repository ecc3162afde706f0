//! Snapshots, the log and checkpoints, on their way to an [`Output`](crate::Output).

pub(super) mod buffer_pool;
pub(super) mod log;
pub(super) mod snapshots;
pub(super) mod state;
