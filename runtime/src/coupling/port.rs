//! All peers of one board. Nothing here waits: each method is called until it is done.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use flambeau_analyser::Message;

use super::reader::Reader;
use super::{Part, Sink, Source, message_bytes};
use crate::channel::board::Posts;

/// How long something has been waited for.
#[derive(Default)]
pub(crate) struct Patience(Option<Instant>);

impl Patience {
    pub fn waited(&mut self) -> Duration {
        self.0.get_or_insert_with(Instant::now).elapsed()
    }

    pub fn reset(&mut self) {
        self.0 = None;
    }

    /// Gives up the core between two looks, for longer the longer it has waited.
    pub fn rest(&mut self) {
        thread::sleep((self.waited() / 8).min(Duration::from_millis(2)));
    }
}

struct Writer {
    peer: String,
    sink: Box<dyn Sink>,
    patience: Patience,
    unsent: Option<Arc<Part>>,
}

pub(crate) struct Port {
    message_bytes: usize,
    readers: Vec<Reader>,
    writers: Vec<Writer>,
    /// On rank 0, what the other ranks have posted in this step.
    pub collected: Posts,
    /// The last steps that have been handed to the writers, and taken from the readers.
    posted: Option<u64>,
    received: Option<u64>,
}

impl Port {
    pub(super) fn new(board: &Message) -> Self {
        Self {
            message_bytes: message_bytes(board),
            readers: Vec::new(),
            writers: Vec::new(),
            collected: Posts::default(),
            posted: None,
            received: None,
        }
    }

    pub(super) fn add_source(&mut self, peer: String, source: Box<dyn Source>) {
        self.readers.push(Reader::new(peer, source));
    }

    pub(super) fn add_sink(&mut self, peer: String, sink: Box<dyn Sink>) {
        self.writers.push(Writer { peer, sink, patience: Patience::default(), unsent: None });
    }

    /// Offers a step to every peer. `part` makes it, at the first call for it.
    pub fn send(&mut self, step: u64, part: impl FnOnce(Posts) -> Part) -> Result<bool, String> {
        let collected = std::mem::take(&mut self.collected);
        if self.posted < Some(step) && !self.writers.is_empty() {
            let part = Arc::new(part(collected));
            self.writers.iter_mut().for_each(|writer| writer.unsent = Some(part.clone()));
            self.posted = Some(step);
        }
        self.each_writer(|writer, waited| {
            if let Some(part) = &writer.unsent
                && writer.sink.offer(part, waited)?
            {
                writer.unsent = None;
            }
            Ok(writer.unsent.is_none())
        })
    }

    pub fn flush(&mut self) -> Result<bool, String> {
        self.each_writer(|writer, waited| writer.sink.is_flushed(waited))
    }

    fn each_writer(
        &mut self,
        poll: impl Fn(&mut Writer, Duration) -> Result<bool, String>,
    ) -> Result<bool, String> {
        self.writers.iter_mut().try_fold(true, |all, writer| {
            let waited = writer.patience.waited();
            let is_done = poll(writer, waited)
                .map_err(|cause| format!("sending to `{}`: {cause}", writer.peer))?;
            if is_done {
                writer.patience.reset();
            }
            Ok(all && is_done)
        })
    }

    /// Calls `admit` once, with all that a step sees.
    pub fn receive(
        &mut self,
        step: u64,
        tick: u64,
        admit: impl FnOnce(&[u8]),
    ) -> Result<bool, String> {
        if self.received == Some(step) {
            return Ok(true);
        }
        let start = |step: u64| Some(u128::from(step.checked_sub(1)?) * u128::from(tick));
        let (before, now, mut has_all) = (start(step - 1), start(step).unwrap_or(0), true);
        for reader in &mut self.readers {
            has_all &= reader.advance(before, now, self.message_bytes)?;
        }
        if has_all {
            self.received = Some(step);
            admit(
                &self
                    .readers
                    .iter_mut()
                    .map(|reader| std::mem::take(&mut reader.messages))
                    .collect::<Vec<_>>()
                    .concat(),
            );
        }
        Ok(has_all)
    }

    /// Tells the peers that no more is wanted. The result is whole without that, so it cannot fail.
    pub fn stop_receiving(&mut self) -> bool {
        self.readers.retain_mut(|reader| {
            let closed = reader.source.close(reader.patience.waited());
            closed.inspect_err(|cause| {
                tracing::warn!("cannot tell `{}` that this run has ended: {cause}", reader.peer)
            }) == Ok(false)
        });
        self.readers.is_empty()
    }
}
