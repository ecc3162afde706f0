//! `flambeau ensemble`.

mod report;
mod waves;

use std::path::PathBuf;
use std::time::Instant;

use flambeau_backends::campaign::{Campaign, Overrides, Plan, parse_bytes};
use flambeau_backends::config;
use flambeau_backends::files::{CampaignFolder, Sources};
use flambeau_backends::hardware::peak_memory_bytes;
use flambeau_backends::trace::Trace;
use flambeau_runtime::coupling::Coupling;
use flambeau_runtime::scheduler::Scheduler;
use flambeau_runtime::{Error, Team, available_memory};
use serde_json::json;

use self::report::Report;
use self::waves::{Runner, Work};
use super::flame::Flags;
use super::logging::Console;
use super::partners::warn_of_unfed;
use super::queues::{Queues, Resources};
use super::report::of_all_ranks;
use super::results::{Results, create_file, setting};
use super::{Models, print};

/// Leaves room for births, snapshots and checkpoints.
const SHARE_OF_MEMORY: f64 = 0.25;
/// Where the system does not tell.
const USUAL_MEMORY: f64 = 4e9;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The campaign, as TOML
    campaign: PathBuf,
    /// Run every member until step N, whatever the campaign says
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// The seed of each first replicate, whatever the campaign says
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Set a parameter in every model that has it; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, String)>,
    /// The most that one wave of members may take, such as 4GB [default: a quarter of what is free]
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    memory: Option<f64>,
    /// With --resume, run the members again that have failed; those that lacked memory always do
    #[arg(long, requires = "resume")]
    retry_failed: bool,
    /// List the members, and run nothing
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    results: Results,
    #[command(flatten)]
    queues: Queues,
    #[command(flatten)]
    flame: Flags,
}

pub(super) fn ensemble(
    models: &Models,
    arguments: &Arguments,
    console: &Console,
    team: Option<&Team>,
) -> Result<(), Error> {
    let (began, leads, results) =
        (Instant::now(), team.is_none_or(Team::leads), &arguments.results);
    if results.is_xml() {
        return Err(Error::Input(
            "XML has no place for the member, so a campaign writes parquet or csv".into(),
        ));
    }
    let routable: Vec<String> =
        models.0.iter().flat_map(|model| config::routable(model.description())).collect();
    let Resources { config, ranks: ranks_on_node, turn } =
        arguments.queues.resources(&routable, team)?;
    let scheduler = Scheduler::new(config)?;
    let campaign =
        Campaign::read(&arguments.campaign, &models.0, &arguments.overrides(), &scheduler)?;
    team.map(|team| {
        team.agree(&format!("the campaign {}", campaign.fingerprint()))
            .and_then(|()| console.relay(team))
    })
    .transpose()?;
    arguments.check_models(&campaign);
    let usual =
        || SHARE_OF_MEMORY * available_memory().unwrap_or(USUAL_MEMORY) / ranks_on_node as f64;
    let budget = arguments.memory.or(campaign.memory).unwrap_or_else(usual);
    let plan = campaign.plan(budget, team.map_or(1, Team::ranks), results.out.is_some());
    if arguments.dry_run {
        return if leads {
            print(&report::listing(&campaign, &plan, results.json))
        } else {
            Ok(())
        };
    }

    leads.then(|| results.check()).transpose()?;
    let device = results.device(turn)?;
    let (signals, trace_file) = (results.signals()?, create_file(&results.trace, team)?);
    let folder = results
        .out
        .as_deref()
        .map(|out| CampaignFolder::open(out, results.format(), &campaign, team))
        .transpose()?;
    let (plan, sources) =
        arguments.settle_plan(plan, &campaign, folder.as_ref().filter(|_| leads), team)?;
    let mut runner = Runner {
        campaign: &campaign,
        scheduler: &scheduler,
        results,
        device,
        folder: folder.as_ref(),
        signals: signals.as_ref(),
        began,
        bar: console.progress(campaign.members.len() as u64, "member").filter(|_| team.is_none()),
        trace: Trace::new(team),
        work: Work::default(),
        retries_failed: arguments.retry_failed,
    };
    match team {
        Some(team) => {
            let mut work = || team.deal(plan.len(), |wave| runner.run(&plan[wave]));
            match &signals {
                Some(signals) => signals.share_during(team, work)?,
                None => work()?,
            }
            console.relay(team)?;
        }
        None => {
            _ = plan
                .iter()
                .map(|wave| runner.run(wave))
                .find(|goes_on| !matches!(goes_on, Ok(true)))
                .transpose()?
        }
    }
    let Runner { trace, work, .. } = runner;
    let work = of_all_ranks(Work { peak_memory_bytes: peak_memory_bytes(), ..work }, team)?;
    results.trace.as_ref().map(|_| trace.write(trace_file)).transpose()?;
    if !leads {
        return Ok(());
    }

    let done = work.iter().map(|work| work.outcomes.len()).sum::<usize>();
    if let Some(signals) = signals.filter(|_| done < campaign.members.len()) {
        let progress = format!("with {done} of {} members done", campaign.members.len());
        let obstacle = campaign.points.iter().find_map(|point| point.model.cannot_resume());
        return Err(signals.interruption(match obstacle {
            Some(cause) => format!("{progress}, and not all can resume: {cause}"),
            None => format!("{progress} and a checkpoint of those under way; go on with --resume"),
        }));
    }
    let report = Report::new(&campaign, plan.len(), work, began.elapsed());
    report.warn();
    let json = if results.json || folder.is_some() { report.json(&sources) } else { String::new() };
    folder.map(|folder| folder.finish(&campaign, &plan, &report.outcomes, &json)).transpose()?;
    print(&if results.json { json } else { report.to_string() })?;
    report.failures().map_or(Ok(()), Err)
}

impl Arguments {
    pub fn outline(&self) -> String {
        self.results.outline(
            "ensemble",
            self.steps,
            &[("--dry-run", self.dry_run), ("--retry-failed", self.retry_failed)],
        )
    }

    /// Gives the warnings that `run` would give for each model.
    fn check_models(&self, campaign: &Campaign) {
        let stacks = campaign.points.chunk_by(|a, b| a.model.is(&b.model));
        let models = stacks.map(|points| &points[0].model);
        self.flame.check(models.clone());
        for model in models {
            let findings = model.analysis().into_iter().flat_map(|analysis| analysis.warnings());
            findings.for_each(|warning| model.warn_once(warning.to_string()));
            warn_of_unfed(model, &Coupling::default(), "the members of a campaign have no peers");
            self.results.check_resumable(model);
        }
    }

    fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        (overrides.steps, overrides.seed, overrides.set) =
            (self.steps, self.seed, self.set.clone());
        overrides.flame = self.flame.for_running(None, &self.results);
        overrides
    }

    /// A campaign keeps the waves that it began with, and all ranks take those of rank 0.
    fn settle_plan(
        &self,
        mut plan: Plan,
        campaign: &Campaign,
        folder: Option<&CampaignFolder>,
        team: Option<&Team>,
    ) -> Result<(Plan, Sources), Error> {
        let (Results { resume, force, every, .. }, mut sources) =
            (&self.results, campaign.sources.clone());
        if let Some(folder) = folder {
            match resume.then(|| folder.resume(campaign, *every)).transpose()?.flatten() {
                Some(begun) => (plan, sources) = begun,
                None => folder.begin(campaign, &plan, *force, *every)?,
            }
        }
        if let Some(team) = team {
            let own = if team.leads() { json!(plan).to_string() } else { String::new() };
            let first = &team.share(own.into())?[0];
            plan = serde_json::from_slice(first).map_err(|_| Error::OtherRank)?;
        }
        Ok((plan, sources))
    }
}
