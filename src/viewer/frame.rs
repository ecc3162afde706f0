//! One picture of a run: the length of a head in 4 bytes, the head in JSON, and arrays of `f32`.
//! All is little-endian, and the arrays come in the order in which the head lists them.

use std::ops::Range;
use std::time::Duration;

use flambeau_runtime::{Error, Interval};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::history::History;

/// Of all types together.
const MOST_AGENTS: usize = 20_000;
const MOST_CELLS_ACROSS: u32 = 320;
const MOST_VARIABLES: usize = 16;

/// What a page wants to see.
#[derive(Serialize, Deserialize)]
pub(super) struct View {
    /// For each axis, the least and the greatest. Without it, everything.
    window: Option<[[f64; 2]; 2]>,
    /// Types, each with its variables. The first two are the axes.
    agents: Vec<(String, Vec<String>)>,
    field: Option<(String, String)>,
    /// Whether the tasks come with their names and successors.
    graph: bool,
}

pub(super) fn make(
    view: &View,
    interval: &mut Interval<'_>,
    history: &History,
    is_paused: bool,
    running: Duration,
) -> Result<Vec<u8>, Error> {
    let tasks = interval.tasks();
    let mut head = json!({
        "step": interval.step(),
        "paused": is_paused,
        "seconds": running.as_secs_f64(),
        "parameters": interval.parameters(),
        "changes": interval.changes().iter().map(ToString::to_string).collect::<Value>(),
        "history": history,
        "timings": tasks.iter().map(|task| [task.seconds, task.deferred_seconds]).collect::<Value>(),
        "graph": view.graph.then_some(&tasks),
    });
    let window: [Range<f64>; 2] =
        view.window.unwrap_or([[f64::MIN, f64::MAX]; 2]).map(|[low, high]| low..high);
    let (world, mut arrays) = (interval.world(), Vec::new());
    if view.agents.len() > world.counts().count()
        || view.agents.iter().any(|(_, variables)| variables.len() > MOST_VARIABLES)
    {
        return Err(Error::Input(format!(
            "a frame has each type once, with at most {MOST_VARIABLES} variables"
        )));
    }
    let mut layers = Vec::new();
    for (agent, variables) in &view.agents {
        let sample = world.sample(agent, variables, &window, MOST_AGENTS / view.agents.len())?;
        let space = world.space_of(agent).and_then(|space| {
            Some([space.range(0)?, space.range(1)?].map(|range| [range.start, range.end]))
        });
        layers.push(json!({ "name": agent, "variables": variables, "rows": sample.columns[0].len(), "oneIn": sample.one_in, "space": space }));
        arrays.extend(sample.columns);
    }
    head["layers"] = layers.into();
    head["counts"] = world.counts().map(|(name, count)| json!([name, count])).collect();
    if let Some((field, variable)) = &view.field {
        let raster = world.raster(field, variable, &window, MOST_CELLS_ACROSS)?;
        head["raster"] = json!({ "name": variable, "first": raster.first, "stride": raster.stride, "counts": raster.counts });
        arrays.push(raster.values);
    }
    let mut head = head.to_string().into_bytes();
    head.resize(head.len().next_multiple_of(size_of::<f32>()), b' ');
    let mut body = [&(head.len() as u32).to_le_bytes()[..], &head].concat();
    arrays.iter().for_each(|array| {
        body.extend(array.iter().flat_map(|&number| (number as f32).to_le_bytes()))
    });
    Ok(body)
}
