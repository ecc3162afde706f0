//! Writes a run's spans as a trace for Perfetto and `chrome://tracing`.

use std::time::Duration;

use flambeau_runtime::scheduler::Profile;
use flambeau_runtime::{Error, Team};
use serde_json::{Value, json};

use crate::files::WholeFile;

/// Writes one lane for each slot. The profile's first run is called step `first_step`.
///
/// With a team, all ranks call it, only rank 0 has a file, and each rank is a process in that.
pub fn write(
    profile: &Profile,
    first_step: u64,
    team: Option<&Team>,
    file: Option<WholeFile>,
) -> Result<(), Error> {
    let (rank, mut own) = (team.map_or(0, Team::rank), Vec::new());
    if file.is_none() {
        events(profile, first_step, rank)
            .for_each(|event| own.extend(format!(",\n{event}").bytes()));
    }
    let others = team.map(|team| team.collect(own)).transpose()?.unwrap_or_default();
    let Some(file) = file else { return Ok(()) };
    file.write(|file| {
        write!(file, "{{\"traceEvents\":[")?;
        for (index, event) in events(profile, first_step, rank).enumerate() {
            write!(file, "{}\n{event}", if index == 0 { "" } else { "," })?;
        }
        others.iter().try_for_each(|events| file.write_all(events))?;
        writeln!(file, "\n]}}")
    })
}

fn events(profile: &Profile, first_step: u64, rank: usize) -> impl Iterator<Item = Value> {
    if profile.spans_cut {
        tracing::warn!("the trace is full, and lacks the end of the run; trace fewer steps");
    }
    let lane = move |queue: usize, slot: usize| {
        1 + slot + profile.queues[..queue].iter().map(|queue| queue.slots).sum::<usize>()
    };
    let microseconds = |time: Duration| time.as_nanos() as f64 / 1e3;
    let lanes = profile.queues.iter().enumerate().flat_map(move |(index, queue)| {
        (0..queue.slots).map(move |slot| {
            json!({ "ph": "M", "name": "thread_name", "pid": rank, "tid": lane(index, slot), "args": { "name": format!("{} {slot}", queue.name) } })
        })
    });
    let spans = profile.spans.iter().map(move |span| {
        json!({
            "ph": "X",
            "name": profile.tasks[span.task].name,
            "cat": profile.queues[span.queue].name,
            "pid": rank,
            "tid": lane(span.queue, span.slot),
            "ts": microseconds(span.start),
            "dur": microseconds(span.end - span.start),
            "args": { "step": first_step + span.run, "first": span.items.start, "items": span.items.len() },
        })
    });
    let process = json!({ "ph": "M", "name": "process_name", "pid": rank, "args": { "name": format!("rank {rank}") } });
    lanes.chain([process]).chain(spans)
}
