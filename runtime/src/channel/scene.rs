//! What functions and channels can reach of a run, at one moment.

use std::any::Any;

use super::Channel;
use super::board::Directory;
use crate::random::Stream;
use crate::storage::Table;
use crate::{Lattice, Simd};

/// A point in a run.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Moment {
    pub step: u64,
    pub round: u64,
}

impl Moment {
    /// The first round of a step.
    pub fn of(step: u64) -> Self {
        Self { step, round: 1 }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Scene<'s> {
    pub tables: &'s [Table],
    pub channels: &'s [Box<dyn Channel>],
    /// One for each channel.
    pub directories: &'s [Directory],
    /// What patterns have worked out from the parameters.
    pub derived: &'s [Box<dyn Any + Send + Sync>],
    /// The rows of each table as the stage began.
    pub populations: &'s [u64],
    pub lattice: Lattice,
    pub seed: u64,
    pub simd: Simd,
    pub moment: Moment,
}

impl<'s> Scene<'s> {
    pub fn channel<C: Channel>(&self, channel: usize) -> &'s C {
        (&*self.channels[channel] as &dyn Any)
            .downcast_ref()
            .expect("types were checked when the model was built")
    }

    /// The random numbers that go by this name, at this moment.
    pub fn stream(&self, name: &str) -> Stream {
        Stream::new(self.seed, name, self.moment.step).in_round(self.moment.round).using(self.simd)
    }
}
