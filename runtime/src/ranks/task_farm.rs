//! Hands out numbered jobs to the ranks as they come free.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use super::team::DEALS;
use super::{Link, Team, Wire};
use crate::Error;
use crate::panics::catch;

/// Rank 0 works too, so the thread that hands out jobs mostly sleeps.
const NAP: Duration = Duration::from_millis(1);

impl Team {
    /// Has `work` do each job from 0 to below `jobs`, on whichever rank is free first. A rank for
    /// which it returns false takes no more. All ranks must call this.
    #[doc(hidden)]
    pub fn deal(
        &self,
        jobs: usize,
        mut work: impl FnMut(usize) -> Result<bool, Error>,
    ) -> Result<(), Error> {
        let (tag, next) = (Link::tag(DEALS), AtomicUsize::new(0));
        if self.rank() > 0 {
            loop {
                self.send(0, tag, true.to_bytes());
                let job =
                    u64::take(&mut &self.wait_for(Link::new(self, DEALS).receive(0, tag))?[..])
                        as usize;
                if job >= jobs || !work(job)? {
                    self.send(0, tag, false.to_bytes());
                    return Ok(());
                }
            }
        }
        thread::scope(|scope| {
            scope.spawn(|| self.serve_requests(tag, &next));
            let mut own = || {
                while let job = next.fetch_add(1, Relaxed)
                    && job < jobs
                    && !self.is_alarmed()
                    && work(job)?
                {}
                Ok(())
            };
            // That thread must hear of a failure, or it would wait for ranks that wait for this one.
            catch(&mut own)
                .unwrap_or_else(|cause| Err(Error::Output(cause)))
                .inspect_err(|_| self.raise_alarm())
        })
    }

    fn serve_requests(&self, tag: u32, next: &AtomicUsize) {
        let mut working: Vec<usize> = (1..self.ranks()).collect();
        while !working.is_empty() && !self.is_alarmed() {
            working.retain(|&rank| {
                let wants_more = self.take(rank, tag).map(|request| bool::take(&mut &request[..]));
                if wants_more == Some(true) {
                    self.send(rank, tag, (next.fetch_add(1, Relaxed) as u64).to_bytes());
                }
                wants_more != Some(false)
            });
            thread::sleep(NAP);
        }
    }
}
