//! Writes a run's spans as a trace for Perfetto and `chrome://tracing`.

use std::time::Duration;

use flambeau_runtime::Error;
use flambeau_runtime::scheduler::Profile;
use serde_json::json;

use crate::files::WholeFile;

/// Writes one lane for each slot. The profile's first run is called step `first_step`.
pub fn write(profile: &Profile, first_step: u64, file: WholeFile) -> Result<(), Error> {
    if profile.spans_cut {
        tracing::warn!("the trace is full, and lacks the end of the run; trace fewer steps");
    }
    let lane = |queue: usize, slot: usize| {
        1 + slot + profile.queues[..queue].iter().map(|queue| queue.slots).sum::<usize>()
    };
    let microseconds = |time: Duration| time.as_nanos() as f64 / 1e3;
    let lanes = profile.queues.iter().enumerate().flat_map(|(index, queue)| {
        (0..queue.slots).map(move |slot| {
            json!({ "ph": "M", "name": "thread_name", "pid": 0, "tid": lane(index, slot), "args": { "name": format!("{} {slot}", queue.name) } })
        })
    });
    let spans = profile.spans.iter().map(|span| {
        json!({
            "ph": "X",
            "name": profile.tasks[span.task].name,
            "cat": profile.queues[span.queue].name,
            "pid": 0,
            "tid": lane(span.queue, span.slot),
            "ts": microseconds(span.start),
            "dur": microseconds(span.end - span.start),
            "args": { "step": first_step + span.run, "first": span.items.start, "items": span.items.len() },
        })
    });
    file.write(|file| {
        write!(file, "{{\"traceEvents\":[")?;
        for (index, event) in lanes.chain(spans).enumerate() {
            write!(file, "{}\n{event}", if index == 0 { "" } else { "," })?;
        }
        writeln!(file, "\n]}}")
    })
}
