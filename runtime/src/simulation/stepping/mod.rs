//! Takes members through their steps: on the scheduler, or in the plainest way.

pub(super) mod active;
pub(super) mod driver;
pub(super) mod interval;
pub(super) mod multiplexer;
pub(super) mod run;
pub(super) mod serial;
pub(super) mod stack;
pub(super) mod tasks;
mod whole_steps;
pub(super) mod wiring;
