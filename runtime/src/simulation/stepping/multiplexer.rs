//! Lets several simulations share the passes of one scheduler.
//!
//! Each driver is a future that prepares its tasks and then waits for a pass. One pass serves all
//! that wait, so the tasks of different models fill each other's gaps.

use std::cell::Cell;
use std::future::poll_fn;
use std::mem;
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use tracing::Span;
use tracing::level_filters::LevelFilter;

use crate::Error;
use crate::scheduler::Session;

pub(crate) type DriverFuture<'p> = Pin<Box<dyn Future<Output = Result<(), Error>> + 'p>>;

/// What one driver tells the multiplexer.
#[derive(Default)]
pub(crate) struct PassRequest {
    /// The kind of pass that it waits for.
    part: Cell<usize>,
    /// The span that it waits in, if a subscriber listens.
    span: Cell<Option<Span>>,
    steps_ended: Cell<u64>,
}

impl PassRequest {
    pub async fn pass(&self, part: usize) {
        self.part.set(part);
        self.span.set((LevelFilter::current() >= LevelFilter::DEBUG).then(Span::current));
        let mut has_waited = false;
        poll_fn(
            |_| if mem::replace(&mut has_waited, true) { Poll::Ready(()) } else { Poll::Pending },
        )
        .await;
    }

    pub fn end_step(&self) {
        self.steps_ended.update(|steps| steps + 1);
    }
}

/// Returns how each ended. A failure of the scheduler ends them all.
pub(crate) fn multiplex(
    session: &mut Session<'_, '_>,
    requests: &[PassRequest],
    mut drivers: Vec<DriverFuture<'_>>,
) -> Result<Vec<Result<(), Error>>, Error> {
    let (mut endings, mut runs) = (vec![None; drivers.len()], 0);
    loop {
        let mut part = None;
        for ((driver, ending), request) in drivers
            .iter_mut()
            .zip(&mut endings)
            .zip(requests)
            .filter(|((_, ending), _)| ending.is_none())
        {
            match driver.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(outcome) => *ending = Some(outcome),
                Poll::Pending => part = part.max(Some(request.part.get())),
            }
        }
        // The profile counts the steps of the one that is furthest.
        let furthest = requests.iter().map(|request| request.steps_ended.get()).max().unwrap_or(0);
        (mem::replace(&mut runs, furthest)..furthest).for_each(|_| session.end_run());
        // A pass that serves several is in the span of the first.
        let span =
            requests.iter().filter_map(|request| request.span.take()).reduce(|first, _| first);
        let _entered = span.as_ref().map(Span::enter);
        match part {
            Some(part) => session.run_part(part)?,
            None => return Ok(endings.into_iter().flatten().collect()),
        }
    }
}
