//! Takes in the parts of one peer: each once, in order, and none before its time.

use std::cmp::Ordering;

use super::{End, Part, Patience, Source};

/// Keeps a peer that never ends its step from filling the memory.
const MOST_BYTES: usize = 1 << 31;

pub(super) struct Reader {
    pub peer: String,
    pub source: Box<dyn Source>,
    pub patience: Patience,
    /// What has been taken in for the run's current step.
    pub messages: Vec<u8>,
    /// Known once any part has come.
    expected: Option<Expected>,
    /// That first part, if it has come early.
    early: Option<Part>,
    has_ended: bool,
}

struct Expected {
    run: String,
    tick: u64,
    /// The step and the number of the next part.
    place: (u64, u64),
}

impl Expected {
    fn is_due(&self, now: u128) -> bool {
        u128::from(self.place.0) * u128::from(self.tick) <= now
    }
}

impl Reader {
    pub fn new(peer: String, source: Box<dyn Source>) -> Self {
        Self {
            peer,
            source,
            patience: Patience::default(),
            messages: Vec::new(),
            expected: None,
            early: None,
            has_ended: false,
        }
    }

    /// Takes in what is complete at the time `now`, and says whether that is all. The step before,
    /// if there was one, began at the time `before`.
    pub fn advance(
        &mut self,
        before: Option<u128>,
        now: u128,
        message_bytes: usize,
    ) -> Result<bool, String> {
        while !self.has_ended && self.expected.as_ref().is_none_or(|next| next.is_due(now)) {
            let part = match self.early.take() {
                Some(part) => Ok(Some(part)),
                None => self.source.next(self.patience.waited()),
            };
            let Some(part) = part.map_err(|cause| self.fault(&cause))? else { return Ok(false) };
            self.patience.reset();
            self.take(part, before, now, message_bytes).map_err(|cause| self.fault(&cause))?;
        }
        Ok(true)
    }

    fn fault(&self, cause: &str) -> String {
        let what = self
            .expected
            .as_ref()
            .map_or("the first batch".into(), |next| format!("step {}", next.place.0));
        format!("waiting for {what} of `{}`: {cause}", self.peer)
    }

    fn take(
        &mut self,
        part: Part,
        before: Option<u128>,
        now: u128,
        message_bytes: usize,
    ) -> Result<(), String> {
        const STALE: &str =
            "another run has used this exchange, so give this one a new name for it";
        if part.tick == 0 {
            return Err("its tick is 0, but must be at least 1".into());
        } else if !part.messages.len().is_multiple_of(message_bytes) {
            return Err(format!(
                "a part has {} bytes, but each message has {message_bytes}",
                part.messages.len()
            ));
        }
        // A run that is resumed knows from its step alone what it has seen.
        let first = before
            .map_or(0, |time| u64::try_from(time / u128::from(part.tick) + 1).unwrap_or(u64::MAX));
        let next = self.expected.get_or_insert_with(|| Expected {
            run: part.run.clone(),
            tick: part.tick,
            place: (first, 0),
        });
        if part.run != next.run {
            return Err(format!("parts of two different runs of it have come; {STALE}"));
        } else if part.tick != next.tick {
            return Err(format!("its tick has changed from {} to {}", next.tick, part.tick));
        }
        match (part.step, part.number).cmp(&next.place) {
            Ordering::Greater => {
                return Err(format!(
                    "part {} of step {} has come, but part {} of step {} has not; either the peer has left it out, or {STALE}",
                    part.number, part.step, next.place.1, next.place.0
                ));
            }
            Ordering::Equal if !next.is_due(now) => {
                self.early = Some(part);
                return Ok(());
            }
            Ordering::Equal if self.messages.len() + part.messages.len() > MOST_BYTES => {
                return Err(format!("it sends more than {} GiB for one step", MOST_BYTES >> 30));
            }
            Ordering::Equal => {
                self.messages.extend(part.messages);
                next.place = match part.end {
                    End::Nothing => (part.step, part.number + 1),
                    End::Step | End::Run => (part.step.saturating_add(1), 0),
                };
            }
            Ordering::Less => {}
        }
        // The last part stays with the source, from which a resumed run learns that it was the last.
        self.has_ended = part.end == End::Run;
        if !self.has_ended {
            self.source.confirm();
        }
        Ok(())
    }
}
