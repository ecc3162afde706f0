//! What a run reports, for scripts and for people.

use std::fmt;

use flambeau_backends::files::Record;
use flambeau_backends::hardware::peak_memory_bytes;
use flambeau_runtime::GpuUsage;
use flambeau_runtime::scheduler::{Profile, QueueProfile};
use flambeau_runtime::{Error, Simd, Team, Traffic, World};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::counted;
use super::partners::Outcome;

/// The JSON has them all.
const MOST_PARAMETERS: usize = 20;

pub(super) struct Report<'r> {
    pub world: &'r World,
    pub record: Record,
    pub steps: u64,
    /// Whether the model has ended itself.
    pub ended: bool,
    pub unknown_ids: Value,
    /// The step that it was started or resumed from.
    pub began_at: u64,
    pub digest: String,
    pub ranks: Vec<RankReport>,
    pub partners: Vec<Outcome>,
    pub setup_seconds: f64,
    pub simd: Simd,
    pub profile: &'r Profile,
    /// Whether the time of each task is wanted.
    pub profiled: bool,
}

/// What one rank held and did.
#[derive(Serialize, Deserialize)]
pub(super) struct RankReport {
    agents: usize,
    seconds: f64,
    cpu_slots: usize,
    cpu_busy_seconds: f64,
    sent_messages: u64,
    sent_bytes: u64,
    peak_memory_bytes: Option<u64>,
    gpu: Option<GpuUsage>,
}

impl RankReport {
    pub fn new(world: &World, profile: &Profile, sent_before: Traffic) -> Self {
        let sent = world.team().map(Team::traffic).unwrap_or_default();
        Self {
            agents: world.agents_here(),
            seconds: profile.seconds,
            cpu_slots: profile.queues[0].slots,
            cpu_busy_seconds: profile.queues[0].busy_seconds,
            sent_messages: sent.messages - sent_before.messages,
            sent_bytes: sent.bytes - sent_before.bytes,
            peak_memory_bytes: peak_memory_bytes(),
            gpu: world.gpu_usage(),
        }
    }
}

/// On rank 0, what each rank has as `own`.
pub(super) fn of_all_ranks<T: Serialize + DeserializeOwned>(
    own: T,
    team: Option<&Team>,
) -> Result<Vec<T>, Error> {
    let Some(team) = team else { return Ok(vec![own]) };
    let all = team.collect(json!(own).to_string().into())?;
    let unreadable = |cause| Error::Output(format!("cannot read the report of a rank: {cause}"));
    all.iter().map(|text| serde_json::from_slice(text).map_err(unreadable)).collect()
}

/// The counts of [`World::unknown_ids`] as a report has them, each with a warning.
pub(super) fn unknown_ids(counts: impl IntoIterator<Item = (String, u64)>) -> Value {
    let warn = |(board, count): &(String, u64)| {
        let times = counted(*count as usize, "time");
        tracing::warn!(
            "on the board `{board}`, a message or link named an id that no agent had, {times}"
        );
    };
    counts.into_iter().inspect(warn).collect()
}

/// Warns of the planned changes that a run will not make, if its last step is `last`.
pub(super) fn warn_of_late_changes(world: &World, last: u64) {
    for change in world.planned_changes().filter(|change| change.step >= last) {
        let warning = format!("the change `{change}` has no effect, as the run ends before it");
        world.model().warn_once(warning);
    }
}

pub(super) fn queues(all: &[QueueProfile]) -> Value {
    all.iter().map(|queue| (queue.name.as_str(), json!({ "slots": queue.slots, "tasks": queue.tasks, "busy_seconds": queue.busy_seconds }))).collect()
}

/// What several runs or ranks have done on GPUs, if any has.
pub(super) fn joint_usage(all: impl IntoIterator<Item = GpuUsage>) -> Option<GpuUsage> {
    all.into_iter().reduce(|mut joint, usage| {
        joint.add(&usage);
        joint
    })
}

/// The line of a report that says what ran there.
pub(super) fn gpu_line(usage: Option<&GpuUsage>) -> String {
    usage
        .map(|usage| format!("gpu         {}: {}\n", usage.adapter, usage.tasks.join(", ")))
        .unwrap_or_default()
}

impl Report<'_> {
    fn gpu(&self) -> Option<GpuUsage> {
        joint_usage(self.ranks.iter().filter_map(|rank| rank.gpu.clone()))
    }

    fn ms_per_step(&self) -> f64 {
        let slowest = self.ranks.iter().map(|rank| rank.seconds).fold(0.0, f64::max);
        if self.steps == self.began_at {
            0.0
        } else {
            slowest * 1e3 / (self.steps - self.began_at) as f64
        }
    }

    pub fn json(&self) -> String {
        let mut report = json!(self.record);
        let rest = json!({
            "steps": self.steps,
            "ended": self.ended,
            "resumed_from": if self.began_at == self.world.first_step() { 0 } else { self.began_at },
            "ranks": self.ranks.len(),
            "agents": self.world.counts().collect::<Value>(),
            "unknown_ids": self.unknown_ids,
            "digest": self.digest,
            "partners": self.partners,
            "ms_per_step": self.ms_per_step(),
            "setup_seconds": self.setup_seconds,
            "queues": queues(&self.profile.queues),
            "peak_memory_bytes": self.ranks.iter().map(|rank| rank.peak_memory_bytes).max(),
            "per_rank": self.ranks,
            "gpu": self.gpu(),
            "simd": self.simd.name(),
            "version": env!("CARGO_PKG_VERSION"),
        });
        for (key, value) in rest.as_object().into_iter().flatten() {
            report[key] = value.clone();
        }
        if self.profiled {
            report["profile"] = json!(self.profile);
        }
        format!("{report:#}")
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list =
            |items: Vec<String>| if items.is_empty() { "none".into() } else { items.join(", ") };
        let (world, slots) = (self.world, self.profile.queues[0].slots);
        let mut parameters: Vec<_> =
            world.parameters().map(|(name, value)| format!("{name}={value}")).collect();
        if let Some(more @ 2..) = parameters.len().checked_sub(MOST_PARAMETERS) {
            parameters.splice(MOST_PARAMETERS.., [format!("and {more} more")]);
        }
        writeln!(f, "model       {}, seed {}", world.model().name(), world.seed())?;
        writeln!(f, "parameters  {}", list(parameters))?;
        if !world.changes().is_empty() {
            let flags: String =
                world.changes().iter().map(|change| format!(" --set {change}")).collect();
            writeln!(f, "changes    {flags}")?;
        }
        writeln!(
            f,
            "agents      {}",
            list(world.counts().map(|(name, count)| format!("{name}: {count}")).collect())
        )?;
        writeln!(f, "steps       {}", self.steps)?;
        write!(
            f,
            "time        {:.3} ms per step, {:.2} s of set-up, ",
            self.ms_per_step(),
            self.setup_seconds
        )?;
        let ranks = if self.ranks.len() > 1 {
            format!("{} ranks of ", self.ranks.len())
        } else {
            String::new()
        };
        writeln!(f, "{ranks}{}", counted(slots, "cpu slot"))?;
        write!(f, "{}", gpu_line(self.gpu().as_ref()))?;
        for Outcome { name, steps, digest, .. } in &self.partners {
            writeln!(f, "with        {name}, {steps} steps, digest {digest}")?;
        }
        writeln!(f, "digest      {}", self.digest)
    }
}
