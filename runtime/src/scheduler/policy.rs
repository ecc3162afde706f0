//! The rules by which ready tasks are ordered.

/// Which of the ready tasks starts first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Policy {
    /// The one that became ready first.
    Fifo,
    /// The one with the most work behind it.
    Subtree,
    /// The one with the longest chain of work behind it.
    #[default]
    CriticalPath,
    /// Any, drawn from this seed, and cut into chunks of any size. It is slow, and shows whether
    /// a result depends on the schedule.
    Shuffled(u64),
}

/// The draws of [`Policy::Shuffled`], by SplitMix64.
#[derive(Clone, Debug)]
pub(super) struct Dice(pub u64);

impl Dice {
    pub fn roll(&mut self) -> u32 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        ((mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb) >> 32) as u32
    }
}
