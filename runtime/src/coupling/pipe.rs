//! Carries a board between two runs of one process.

use std::sync::Arc;
use std::time::Duration;

use crossbeam::channel::{Receiver, Sender, TryRecvError, TrySendError, bounded};

use super::{Part, Sink, Source};

/// How many steps a sender may be ahead.
const ROOM: usize = 16;

pub(super) fn pipe() -> (impl Sink + use<>, impl Source + use<>) {
    let (sender, receiver) = bounded(ROOM);
    (Inlet(sender), Outlet(receiver))
}

struct Inlet(Sender<Arc<Part>>);
struct Outlet(Receiver<Arc<Part>>);

impl Sink for Inlet {
    fn offer(&mut self, step: &Arc<Part>, _: Duration) -> Result<bool, String> {
        // A reader that has ended wants no more.
        Ok(!matches!(self.0.try_send(step.clone()), Err(TrySendError::Full(_))))
    }
}

impl Source for Outlet {
    fn next(&mut self, _: Duration) -> Result<Option<Part>, String> {
        match self.0.try_recv() {
            Ok(part) => Ok(Some(Arc::unwrap_or_clone(part))),
            Err(TryRecvError::Empty) => Ok(None),
            Err(TryRecvError::Disconnected) => Err("that peer has failed".into()),
        }
    }
}
