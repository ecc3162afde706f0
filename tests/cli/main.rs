//! The `flambeau` program, run as a user runs it.

mod changes;
mod check;
mod checkpoints;
mod coupling;
mod damage;
mod desk;
mod ensembles;
mod errors;
mod folders;
mod graphs;
mod inputs;
mod memory;
mod newcomers;
mod parts;
mod platforms;
#[cfg(flambeau_portable)]
mod portable;
mod profiles;
mod queues;
mod resuming;
mod same_bits;
mod summaries;
mod terminals;
mod usage;
mod warnings;

use desk::{Desk, agents_for, assert_contains, program, sized};
