//! One rank's part in a run: who owns what, and the exchanges with the other ranks.

mod balance;
mod decomposition;
mod halo;
mod interest;
mod migration;
pub(super) mod syncs;

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::{Arc, Mutex};

use self::decomposition::Decomposition;
use super::World;
use crate::locking::lock;
use crate::platform::keep_large_buffers_off_the_heap;
use crate::ranks::{OwnerMap, Scale, Team};

/// A world that is one of several ranks.
#[derive(Clone, Copy)]
pub(crate) struct Rank<'w> {
    world: &'w World,
    share: &'w Share,
}

impl<'w> Rank<'w> {
    pub fn of(world: &'w World) -> Option<Self> {
        Some(Self { world, share: world.share.as_ref()? })
    }
}

/// What a world that is one of several ranks has besides.
pub(crate) struct Share {
    pub team: Team,
    decomposition: Mutex<Arc<Decomposition>>,
    /// For each table, the nanoseconds that its functions have taken since the last balancing.
    pub load: Vec<AtomicU64>,
}

impl Share {
    pub fn new(team: Team, tables: usize) -> Self {
        keep_large_buffers_off_the_heap();
        let cuts = (1..team.ranks()).map(|rank| rank as f64 / team.ranks() as f64).collect();
        let decomposition = Arc::new(Decomposition { cuts, ..Decomposition::default() }).into();
        Self { team, decomposition, load: (0..tables).map(|_| 0.into()).collect() }
    }

    fn decomposition(&self) -> Arc<Decomposition> {
        lock(&self.decomposition).clone()
    }

    fn adopt(&self, decomposition: Decomposition) {
        *lock(&self.decomposition) = decomposition.into();
    }

    /// This rank's part of `count` things, before anything is measured.
    pub fn even_part(&self, count: u64, grain: u64) -> Range<u64> {
        let own = OwnerMap::new(
            Scale::Whole { count: count.max(1), grain },
            &self.decomposition().cuts,
            self.team.rank(),
        )
        .own;
        own.start.min(count)..own.end.min(count)
    }
}
