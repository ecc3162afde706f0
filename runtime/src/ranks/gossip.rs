//! Keeps ranks in touch that otherwise work on their own.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use super::team::GOSSIP;
use super::{Link, Team};
use crate::Error;
use crate::panics::catch;

const PERIOD: Duration = Duration::from_millis(20);

impl Team {
    /// Runs `work`. Until all ranks are done with it, each `hears` now and then the greatest of the
    /// numbers that any `says`. All ranks must call this.
    #[doc(hidden)]
    pub fn gossip<const N: usize>(
        &self,
        says: impl Fn() -> [u64; N] + Sync,
        hears: impl Fn([u64; N]) + Sync,
        work: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let is_working = AtomicBool::new(true);
        let merge = |(any, most): &mut (bool, [u64; N]), (works, other): (bool, [u64; N])| {
            *any |= works;
            most.iter_mut().zip(other).for_each(|(most, other)| *most = other.max(*most));
        };
        let talk = || loop {
            let round = Link::new(self, GOSSIP).reduce((is_working.load(Relaxed), says()), merge);
            let (goes_on, most) = self.wait_for(round)?;
            hears(most);
            if !goes_on {
                return Ok(());
            }
            thread::sleep(PERIOD);
        };
        thread::scope(|scope| {
            let talker = scope.spawn(talk);
            let outcome = catch(work).unwrap_or_else(|cause| Err(Error::Output(cause)));
            is_working.store(false, Relaxed);
            let outcome = outcome.inspect_err(|_| self.raise_alarm());
            outcome.and(talker.join().unwrap_or(Err(Error::OtherRank)))
        })
    }
}
