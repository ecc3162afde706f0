//! `flambeau plan`.

use std::path::PathBuf;

use flambeau_analyser::read_source;
use flambeau_runtime::Error;
use flambeau_runtime::scheduler::Profile;
use serde::Deserialize;
use serde_json::{Value, json};

use super::queues::Queues;
use super::{counted, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// What `run --profile` wrote: its file, or the folder of results
    profile: PathBuf,
    #[command(flatten)]
    queues: Queues,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Deserialize)]
struct Report {
    model: String,
    ms_per_step: f64,
    profile: Option<Profile>,
}

pub(super) fn plan(arguments: &Arguments) -> Result<(), Error> {
    let path = if arguments.profile.is_dir() {
        arguments.profile.join("report.json")
    } else {
        arguments.profile.clone()
    };
    let refuse = |fault: String| {
        Error::Input(format!(
            "{}: {fault}; `flambeau run MODEL --profile FILE` writes a profile",
            path.display()
        ))
    };
    let text = read_source(&path).map_err(|cause| refuse(cause.to_string()))?;
    let Report { model, ms_per_step, profile } = serde_json::from_str(&text)
        .map_err(|cause| refuse(format!("this is no profile: {cause}")))?;
    let profile = profile.ok_or_else(|| refuse("this report has no profile".into()))?;
    let tasks: Vec<String> = profile
        .tasks
        .iter()
        .map(|task| task.name.clone())
        .filter(|name| !name.contains(' '))
        .collect();
    let config = arguments.queues.resources(&tasks, None)?.config;
    let forecast = profile.forecast(&config).map_err(|fault| refuse(fault.to_string()))?;

    let (predicted, measured_slots) =
        (forecast.seconds * 1e3, profile.queues.first().map_or(0, |cpu| cpu.slots));
    let queues = config.queues().zip(&forecast.idle_slots);
    if arguments.json {
        let queues = queues.map(|((name, slots), idle)| {
            (name, json!({ "slots": slots, "predicted_idle_slots": idle }))
        });
        let measured = json!({ "cpu_slots": measured_slots, "ms_per_step": ms_per_step });
        let plan = json!({ "model": model, "measured": measured, "predicted_ms_per_step": predicted, "queues": queues.collect::<Value>() });
        return print(&format!("{plan:#}"));
    }
    let rows: String = queues
        .map(|((name, slots), idle)| format!("{name:<10} {slots:>6} {idle:>15.1}\n"))
        .collect();
    print(&format!(
        "A prediction for {model}, not a measurement\n\n\
         measured   {ms_per_step:.3} ms per step on {}\n\
         predicted  {predicted:.3} ms per step on {}\n\n\
         queue       slots  predicted idle\n{rows}\n\
         It assumes a core for every slot, as fast as the measured ones, and no shortage of memory bandwidth.",
        counted(measured_slots, "cpu slot"),
        counted(config.cpu_slots(), "cpu slot"),
    ))
}
