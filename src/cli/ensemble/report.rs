//! What a campaign reports, for scripts and for people.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;
use std::time::Duration;

use flambeau_backends::campaign::{Campaign, Outcome, Plan};
use flambeau_backends::files::{Sources, typed_parameters};
use flambeau_backends::shell::quoted;
use flambeau_runtime::Error;
use flambeau_runtime::GpuUsage;
use serde_json::{Value, json};

use super::waves::Work;
use crate::cli::counted;
use crate::cli::report::{gpu_line, joint_usage, queues, unknown_ids};

const MOST_NAMED_FAILURES: usize = 10;

fn described(campaign: &Campaign, number: usize) -> Value {
    let (member, point) = (campaign.members[number], campaign.point_of(number));
    json!({
        "member": number,
        "point": member.point,
        "replicate": member.replicate,
        "model": point.model.name(),
        "seed": member.seed,
        "input": point.input.as_ref().map(|input| input.display().to_string()),
        "params": typed_parameters(point.parameters.iter().map(|(name, value)| (name.as_str(), value.as_str()))),
    })
}

/// A member as the arguments of `flambeau run`.
fn as_command(campaign: &Campaign, number: usize) -> String {
    let point = campaign.point_of(number);
    let steps = Some(point.steps)
        .filter(|&steps| steps < u64::MAX)
        .map(|steps| format!(" --steps {}", steps - point.first_step));
    let path = |path: &Path| quoted(&path.to_string_lossy()).into_owned();
    let input = point.input.iter().map(|input| format!(" --input {}", path(input)));
    let model = point.model.declared();
    let parameters = point.parameters.iter().take(model.parameters.len());
    let settings = parameters.map(|(name, value)| format!(" --set {name}={value}"));
    let flags = campaign.sources.options.iter().flatten().filter(|_| point.model.has_engine());
    let rest = steps.into_iter().chain(input).chain(settings);
    format!(
        "{} --seed {}{}",
        model.files.first().map_or(quoted(&model.name).into(), |file| path(file)),
        campaign.members[number].seed,
        rest.chain(flags.map(|flag| format!(" {flag}"))).collect::<String>()
    )
}

/// What `--dry-run` prints.
pub(super) fn listing(campaign: &Campaign, plan: &Plan, as_json: bool) -> String {
    let all = 0..campaign.members.len();
    if as_json {
        return format!(
            "{:#}",
            json!({ "waves": plan.len(), "members": all.map(|member| described(campaign, member)).collect::<Value>() })
        );
    }
    let lines: String = all
        .clone()
        .map(|member| format!("{member:>6}  {}\n", as_command(campaign, member)))
        .collect();
    format!("{lines}{} in {}", counted(all.len(), "member"), counted(plan.len(), "wave"))
}

pub(super) struct Report<'r> {
    campaign: &'r Campaign,
    pub outcomes: Vec<Outcome>,
    waves: usize,
    ranks: Vec<Work>,
    seconds: f64,
}

impl<'r> Report<'r> {
    pub fn new(campaign: &'r Campaign, waves: usize, mut ranks: Vec<Work>, time: Duration) -> Self {
        let outcomes: BTreeMap<_, _> =
            ranks.iter_mut().flat_map(|work| std::mem::take(&mut work.outcomes)).collect();
        Self {
            campaign,
            outcomes: outcomes.into_values().collect(),
            waves,
            ranks,
            seconds: time.as_secs_f64(),
        }
    }

    /// Warns of what the outcomes show.
    pub fn warn(&self) {
        let mut totals = BTreeMap::new();
        for (board, count) in self.outcomes.iter().flat_map(|outcome| &outcome.unknown_ids) {
            *totals.entry(board.clone()).or_default() += count;
        }
        unknown_ids(totals);
        self.campaign.doubts(&self.outcomes).iter().for_each(|doubt| tracing::warn!("{doubt}"));
    }

    /// `sources` are those that the campaign is known to have begun with.
    pub fn json(&self, sources: &Sources) -> String {
        let members = self.outcomes.iter().enumerate().map(|(number, outcome)| {
            let mut member = described(self.campaign, number);
            for (key, value) in [
                ("status", json!(outcome.status())),
                ("steps", json!(outcome.steps)),
                ("unknown_ids", json!(outcome.unknown_ids)),
                ("digest", json!(outcome.digest)),
                ("error", json!(outcome.error)),
            ] {
                member[key] = value;
            }
            member
        });
        let (steps, slowest) = (
            self.outcomes.iter().map(|outcome| outcome.steps).max().unwrap_or(0),
            |part: fn(&Work) -> f64| self.ranks.iter().map(part).fold(0.0, f64::max),
        );
        let taken = self.outcomes.iter().enumerate().map(|(member, outcome)| {
            outcome.steps.saturating_sub(self.campaign.point_of(member).first_step)
        });
        let mut report = json!({
            "steps": steps,
            "ranks": self.ranks.len(),
            "waves": self.waves,
            "seconds": self.seconds,
            "ms_per_step": slowest(|work| work.run_seconds) * 1e3 / taken.fold(1, u64::max) as f64,
            "setup_seconds": slowest(|work| work.setup_seconds),
            "queues": queues(&self.ranks[0].queues),
            "peak_memory_bytes": self.ranks.iter().map(|work| work.peak_memory_bytes).max(),
            "per_rank": self.ranks.iter().map(|work| json!({ "members_run": work.members_run.len(), "seconds": work.setup_seconds + work.run_seconds })).collect::<Value>(),
            "gpu": self.gpu(),
            "version": env!("CARGO_PKG_VERSION"),
            "inputs": sources.inputs,
            "options": sources.options,
        });
        report["members"] = members.collect();
        format!("{report:#}")
    }

    fn gpu(&self) -> Option<GpuUsage> {
        joint_usage(self.ranks.iter().filter_map(|work| work.gpu.clone()))
    }

    fn failed(&self) -> impl Iterator<Item = (usize, &String)> {
        self.outcomes
            .iter()
            .enumerate()
            .filter_map(|(member, outcome)| Some((member, outcome.error.as_ref()?)))
    }

    /// Names the members that have failed, if any has.
    pub fn failures(&self) -> Option<Error> {
        let named = self.failed().take(MOST_NAMED_FAILURES).map(|(member, error)| {
            format!("\n  member {member} ({}): {error}", as_command(self.campaign, member))
        });
        let (named, count) = (named.collect::<String>(), self.failed().count());
        (count > 0).then(|| {
            Error::Members(format!(
                "{count} of {} failed:{named}",
                counted(self.outcomes.len(), "member")
            ))
        })
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (all, failed) = (self.outcomes.len(), self.failed().count());
        let earlier = all - self.ranks.iter().map(|work| work.members_run.len()).sum::<usize>();
        write!(f, "members     {} done, {failed} failed", all - failed)?;
        writeln!(
            f,
            "{}",
            if earlier > 0 {
                format!("; {earlier} of them by an earlier job")
            } else {
                String::new()
            }
        )?;
        writeln!(
            f,
            "time        {:.2} s, in {} on {}",
            self.seconds,
            counted(self.waves, "wave"),
            counted(self.ranks.len(), "rank")
        )?;
        write!(f, "{}", gpu_line(self.gpu().as_ref()))
    }
}
