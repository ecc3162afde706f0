//! Writes spans as a trace for Perfetto and `chrome://tracing`.

use std::io::Write;
use std::time::Duration;

use flambeau_runtime::scheduler::Profile;
use flambeau_runtime::{Error, Team};
use serde_json::{Value, json};

use crate::files::WholeFile;

/// One lane for each slot. Each rank is a process in it.
#[derive(Debug)]
pub struct Trace {
    team: Option<Team>,
    /// Each with a comma before it.
    events: Vec<u8>,
}

impl Trace {
    /// An empty one.
    pub fn new(team: Option<&Team>) -> Self {
        Self { team: team.cloned(), events: Vec::new() }
    }

    /// Adds a session that began at `offset`, and whose first run is called step `first_step`.
    pub fn add(&mut self, profile: &Profile, first_step: u64, offset: Duration) {
        if profile.spans_cut {
            tracing::warn!("the trace is full, and lacks the end of the run; trace fewer steps");
        }
        let (rank, is_first) = (self.team.as_ref().map_or(0, Team::rank), self.events.is_empty());
        let mut add = |event: Value| _ = write!(self.events, ",\n{event}");
        let lane = |queue: usize, slot: usize| {
            1 + slot + profile.queues[..queue].iter().map(|queue| queue.slots).sum::<usize>()
        };
        for (index, queue) in profile.queues.iter().enumerate().filter(|_| is_first) {
            for slot in 0..queue.slots {
                let name = format!("{} {slot}", queue.name);
                add(
                    json!({ "ph": "M", "name": "thread_name", "pid": rank, "tid": lane(index, slot), "args": { "name": name } }),
                );
            }
        }
        if is_first && self.team.is_some() {
            add(
                json!({ "ph": "M", "name": "process_name", "pid": rank, "args": { "name": format!("rank {rank}") } }),
            );
        }
        let microseconds = |time: Duration| time.as_nanos() as f64 / 1e3;
        for span in &profile.spans {
            add(json!({
                "ph": "X",
                "name": profile.tasks[span.task].name,
                "cat": profile.queues[span.queue].name,
                "pid": rank,
                "tid": lane(span.queue, span.slot),
                "ts": microseconds(offset + span.start),
                "dur": microseconds(span.end - span.start),
                "args": { "step": first_step + span.run, "first": span.items.start, "items": span.items.len() },
            }));
        }
    }

    /// All ranks call it, and only rank 0 has a file.
    pub fn write(self, file: Option<WholeFile>) -> Result<(), Error> {
        let events = match self.team {
            Some(team) => team.collect(self.events)?.concat(),
            None => self.events,
        };
        let parts: [&[u8]; 3] =
            [b"{\"traceEvents\":[", events.get(1..).unwrap_or_default(), b"\n]}\n"];
        file.map_or(Ok(()), |file| {
            file.write(|file| parts.iter().try_for_each(|part| file.write_all(part)))
        })
    }
}
