//! Turns signals into requests: SIGUSR1 for a checkpoint, and SIGTERM or SIGINT for one and an end.

use std::io;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use flambeau_runtime::{Error, Request};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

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
        let (signals, impatient) = (Self::default(), Arc::new(AtomicBool::new(false)));
        let register = || -> io::Result<()> {
            flag::register_conditional_default(SIGINT, impatient.clone())?;
            flag::register(SIGINT, impatient)?;
            #[cfg(unix)]
            flag::register(signal_hook::consts::SIGUSR1, signals.checkpoint.clone())?;
            [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
                flag::register_usize(signal, signals.ending.clone(), signal as usize).map(drop)
            })
        };
        register().map_err(|cause| Error::Output(format!("cannot catch signals: {cause}")))?;
        Ok(signals)
    }

    /// Whether one has asked for an end.
    pub fn want_an_end(&self) -> bool {
        self.ending.load(SeqCst) != 0
    }

    /// For [`Run::requests`](flambeau_runtime::Run::requests). Each such closure hears of every signal.
    pub fn requests(&self) -> impl FnMut() -> Request + Send {
        let mut served = self.checkpoints.load(SeqCst);
        move || {
            self.checkpoints.fetch_add(self.checkpoint.swap(false, SeqCst).into(), SeqCst);
            let wanted = self.checkpoints.load(SeqCst);
            match (self.want_an_end(), std::mem::replace(&mut served, wanted) < wanted) {
                (true, _) => Request::Suspend,
                (false, true) => Request::Checkpoint,
                (false, false) => Request::GoOn,
            }
        }
    }

    /// The error for a job that has been suspended. A rank that got no signal itself names SIGTERM.
    pub fn interruption(&self, place: String) -> Error {
        Error::Interrupted {
            signal: Some(self.ending.load(SeqCst) as i32)
                .filter(|&signal| signal != 0)
                .unwrap_or(SIGTERM),
            place,
        }
    }
}
