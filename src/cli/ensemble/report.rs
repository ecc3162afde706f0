//! What a campaign reports, for scripts and for people.

use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

use flambeau_backends::campaign::{Campaign, Outcome, Plan};
use flambeau_backends::files::typed_parameters;
use flambeau_runtime::Error;
use flambeau_runtime::GpuUsage;
use serde_json::{Value, json};

use super::waves::Work;
use crate::cli::counted;
use crate::cli::report::{gpu_line, joint_usage, queues};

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
    let input = point.input.iter().map(|input| format!(" --input {}", input.display()));
    let model = point.model.declared();
    // What follows the parameters is named after its flag.
    let (parameters, switches) = point.parameters.split_at(model.parameters.len());
    let settings = parameters.iter().map(|(name, value)| format!(" --set {name}={value}"));
    let settings = settings.chain(
        switches
            .iter()
            .map(|(name, value)| format!(" {} {value}", name.replace("flambeau_", "--"))),
    );
    format!(
        "{} --seed {}{}",
        model.files.first().map_or(model.name.clone(), |file| file.display().to_string()),
        campaign.members[number].seed,
        steps.into_iter().chain(input).chain(settings).collect::<String>()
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

    pub fn json(&self) -> String {
        let members = self.outcomes.iter().enumerate().map(|(number, outcome)| {
            let mut member = described(self.campaign, number);
            for (key, value) in [
                ("status", json!(outcome.status())),
                ("steps", json!(outcome.steps)),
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
        let report = json!({
            "steps": steps,
            "ranks": self.ranks.len(),
            "waves": self.waves,
            "seconds": self.seconds,
            "ms_per_step": slowest(|work| work.run_seconds) * 1e3 / taken.fold(1, u64::max) as f64,
            "setup_seconds": slowest(|work| work.setup_seconds),
            "queues": queues(&self.ranks[0].queues),
            "peak_memory_bytes": self.ranks.iter().map(|work| work.peak_memory_bytes).max(),
            "per_rank": self.ranks.iter().map(|work| json!({ "members_run": work.members_run, "seconds": work.setup_seconds + work.run_seconds })).collect::<Value>(),
            "gpu": self.gpu(),
            "version": env!("CARGO_PKG_VERSION"),
            "members": members.collect::<Value>(),
        });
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
        let earlier = all - self.ranks.iter().map(|work| work.members_run).sum::<usize>();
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
