//! Decides whether slots share a task, and in what chunks.

use super::policy::Dice;

/// Keeps a chunk of rows in the second-level cache from one task to the next.
const USUAL_CHUNK: usize = 4096;
/// Where that many take less than this time, there are more, up to the second.
const SHORTEST_SECONDS: f64 = 20e-6;
const LARGEST_CHUNK: usize = 65_536;
/// Long enough to hide the cost of claiming a chunk, short enough for slots to finish together.
const CHUNK_SECONDS: f64 = 100e-6;
/// The least work that repays waking another slot.
pub(super) const WORTH_A_SLOT: f64 = 25e-6;
/// Leaves something to steal when items are uneven.
const CHUNKS_PER_SLOT: usize = 4;

/// The work that waits in a queue.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Backlog {
    pub tasks: usize,
    pub seconds: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Split {
    pub items: usize,
    /// The items in a chunk.
    pub grain: usize,
    /// How many slots should work on it.
    pub slots: usize,
}

impl Split {
    pub fn choose(items: usize, seconds: f64, queue_slots: usize, backlog: Backlog) -> Self {
        let others = queue_slots - 1;
        let others_have_work =
            backlog.tasks >= others && backlog.seconds >= seconds * others as f64;
        let worthwhile = if others_have_work { 1 } else { (seconds / WORTH_A_SLOT) as usize };
        let slots = worthwhile.clamp(1, queue_slots.min(items));
        let grain = match slots {
            1 => items,
            _ => (items / (slots * CHUNKS_PER_SLOT))
                .min((items as f64 * CHUNK_SECONDS / seconds) as usize),
        };
        Self { items, grain: grain.clamp(1, largest_chunk(items, seconds)), slots }
    }

    pub fn at_random(items: usize, queue_slots: usize, dice: &mut Dice) -> Self {
        let grain = 1 + dice.roll() as usize % items.div_ceil(2).min(USUAL_CHUNK);
        Self { items, grain, slots: queue_slots.min(items) }
    }
}

/// For a task whose `items` take `seconds`.
pub(super) fn largest_chunk(items: usize, seconds: f64) -> usize {
    if items <= USUAL_CHUNK {
        return USUAL_CHUNK;
    }
    let shortest = (items as f64 * SHORTEST_SECONDS / seconds) as usize;
    shortest.clamp(USUAL_CHUNK, LARGEST_CHUNK) / USUAL_CHUNK * USUAL_CHUNK
}

/// Whether the tasks that follow should run chunk by chunk with this one. With few items that
/// would take away their chance to run side by side.
pub(super) fn worth_fusing(items: usize, queue_slots: usize) -> bool {
    items >= queue_slots * CHUNKS_PER_SLOT
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_task_gets_the_slots_that_its_time_repays() {
        let slots = |items, seconds| Split::choose(items, seconds, 8, Backlog::default()).slots;
        assert_eq!(slots(1000, 10e-6), 1);
        assert_eq!(slots(1000, 80e-6), 3);
        assert_eq!(slots(1000, 1.0), 8);
        assert_eq!(slots(2, 1.0), 2);
    }

    #[test]
    fn a_task_stays_whole_while_the_other_slots_have_enough_to_do() {
        let slots = |tasks, seconds| Split::choose(1000, 1.0, 4, Backlog { tasks, seconds }).slots;
        assert_eq!(slots(3, 3.0), 1);
        assert_eq!(slots(3, 1.0), 4);
        assert_eq!(slots(1, 9.0), 4);
    }
}
