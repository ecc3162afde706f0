//! Which ids belong to an agent, for the boards whose messages or links name agents by id.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

/// The ids of the agents that are alive.
#[derive(Default)]
pub(crate) enum IdSet {
    /// Nothing is known, so no id counts as unknown.
    #[default]
    Any,
    Below(u64),
    /// A bit for each id.
    Bits(Vec<u64>),
    Sorted(Vec<u64>),
}

impl IdSet {
    /// How many of `ids` it lacks.
    #[inline]
    pub fn count_lacking(&self, ids: &[u64]) -> usize {
        match self {
            Self::Below(limit) => ids.iter().filter(|id| *id >= limit).count(),
            _ => ids.iter().filter(|&&id| self.lacks(id)).count(),
        }
    }

    #[inline(always)]
    fn lacks(&self, id: u64) -> bool {
        match self {
            Self::Any => false,
            Self::Below(limit) => id >= *limit,
            Self::Bits(words) => {
                words.get((id / 64) as usize).is_none_or(|word| word >> (id % 64) & 1 == 0)
            }
            Self::Sorted(ids) => ids.binary_search(&id).is_err(),
        }
    }
}

/// What on a board holds ids.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Addressing {
    /// The key of a message is the id of its reader.
    Recipients,
    /// A reader's variables are the ids of senders.
    Links,
}

#[derive(Default)]
pub(crate) struct Directory {
    /// None if its board does not go by ids.
    pub addressing: Option<Addressing>,
    /// The types whose ids are meant.
    pub types: Vec<usize>,
    /// The stages that use its board.
    pub stages: Vec<usize>,
    pub ids: IdSet,
    /// The population and the next id of each type, when `ids` was made.
    pub made_for: Vec<[u64; 2]>,
    /// How many ids this rank has met that no agent had.
    pub unknown: AtomicU64,
}

impl Directory {
    /// Has `unknown` count, if this is how its board goes by ids.
    #[inline]
    pub fn count(&self, addressing: Addressing, unknown: impl FnOnce(&IdSet) -> usize) {
        if self.addressing == Some(addressing)
            && let count @ 1.. = unknown(&self.ids)
        {
            self.unknown.fetch_add(count as u64, Relaxed);
        }
    }
}
