//! Turns signals into requests: for a checkpoint, or for one and an end.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use flambeau_runtime::{Error, Request, Team};
use signal_hook::consts::SIGTERM;

use crate::platform;
pub use crate::platform::signals::explain_aborts;

/// The signals that have come.
#[derive(Debug, Default)]
pub struct Signals {
    /// The number of the one that asks for an end, or 0.
    ending: Arc<AtomicUsize>,
    checkpoint: Arc<AtomicBool>,
    checkpoints: AtomicUsize,
}

impl Signals {
    /// Catches them from now on. A second SIGINT ends the process at once.
    pub fn catch() -> Result<Self, Error> {
        let signals = Self::default();
        platform::signals::catch(&signals.ending, &signals.checkpoint)
            .map_err(|cause| Error::Output(format!("cannot catch signals: {cause}")))?;
        Ok(signals)
    }

    /// Whether one has asked for an end.
    pub fn want_an_end(&self) -> bool {
        self.ending.load(SeqCst) != 0
    }

    /// Runs `work`, during which a signal to any rank counts for all. All ranks must call it.
    pub fn share_during(
        &self,
        team: &Team,
        work: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        let own = || [self.ending.load(SeqCst), self.checkpoints_wanted()].map(|it| it as u64);
        let adopt = |[ending, checkpoints]: [u64; 2]| {
            self.ending.fetch_max(ending as usize, SeqCst);
            self.checkpoints.fetch_max(checkpoints as usize, SeqCst);
        };
        team.gossip(own, adopt, work)
    }

    fn checkpoints_wanted(&self) -> usize {
        let new = usize::from(self.checkpoint.swap(false, SeqCst));
        self.checkpoints.fetch_add(new, SeqCst) + new
    }

    /// For [`Run::requests`](flambeau_runtime::Run::requests). Each such closure hears of every signal.
    pub fn requests(&self) -> impl FnMut() -> Request + Send {
        let mut served = self.checkpoints.load(SeqCst);
        move || {
            let wanted = self.checkpoints_wanted();
            match (self.want_an_end(), std::mem::replace(&mut served, wanted) < wanted) {
                (true, _) => Request::Suspend,
                (false, true) => Request::Checkpoint,
                (false, false) => Request::GoOn,
            }
        }
    }

    /// Waits for all ranks, and learns which signal has asked any of them for an end.
    pub fn meet(&self, team: &Team) -> Result<(), Error> {
        let all = team.share(vec![self.ending.load(SeqCst) as u8])?;
        let first = all.concat().into_iter().find(|&signal| signal != 0);
        first.into_iter().for_each(|signal| self.ending.store(signal.into(), SeqCst));
        Ok(())
    }

    /// The error for a job that has been suspended. It names SIGTERM if no signal is known here.
    pub fn interruption(&self, place: String) -> Error {
        Error::Interrupted {
            signal: Some(self.ending.load(SeqCst) as i32)
                .filter(|&signal| signal != 0)
                .unwrap_or(SIGTERM),
            place,
        }
    }
}
