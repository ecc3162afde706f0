//! The results of a campaign. Each stack of members is finished, and resumed, on its own.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flambeau_runtime::{Error, State, Team};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::checkpoints::{Checkpoints, EXTENSION};
use super::folder::{CHECKPOINTS, Folder, LOG, MEMBERS, PLAN, REPORT, SUMMARY};
use super::stack_log::StackLog;
use super::stack_output::StackOutput;
use super::{Format, Sources, bad_input, sealed, summary, tables};
use crate::campaign::{Campaign, Outcome, Plan, Point};

/// What a campaign is, and how it was cut into waves when it began.
#[derive(Serialize, Deserialize)]
struct Begun {
    fingerprint: String,
    waves: Plan,
    #[serde(flatten)]
    sources: Sources,
}

/// Writes snapshots as `agents/<type>/step=<n>/part-<member>.<format>`, and at the end the tables.
#[derive(Debug)]
pub struct CampaignFolder {
    pub(super) folder: Folder,
    /// The names of types that two models give different variables.
    pub(super) clashing: Vec<String>,
}

/// The name of a point's model, as a part of a folder's.
pub(super) fn plain_name(point: &Point) -> String {
    point.model.name().replace(|letter: char| !letter.is_alphanumeric() && letter != '-', "_")
}

impl CampaignFolder {
    /// Takes `root` for this job, as [`RunFolder::open`](super::RunFolder::open) does.
    pub fn open(
        root: &Path,
        format: Format,
        campaign: &Campaign,
        team: Option<&Team>,
    ) -> Result<Self, Error> {
        let (mut layouts, mut qualified, mut clashing) =
            (BTreeMap::new(), BTreeMap::new(), Vec::new());
        for point in &campaign.points {
            for agent in point.model.description().agents.iter().filter(|agent| agent.is_written())
            {
                if agent.variable("member").is_some() {
                    return Err(Error::Input(format!(
                        "`{}` has a variable `member`, but a campaign's files have that column already; rename it",
                        agent.name
                    )));
                }
                let layout: Vec<_> =
                    agent.lasting().iter().map(|variable| (&variable.name, &variable.ty)).collect();
                let known = qualified.entry((plain_name(point), &agent.name));
                if *known.or_insert(layout.clone()) != layout {
                    return Err(Error::Input(format!(
                        "two models are called `{}` and give `{}` different variables, so their files would mix; rename one",
                        point.model.name(),
                        agent.name
                    )));
                }
                if *layouts.entry(&agent.name).or_insert(layout.clone()) != layout
                    && !clashing.contains(&agent.name)
                {
                    clashing.push(agent.name.clone());
                }
            }
        }
        let mut folder = Folder::open(root, format, team)?;
        folder.batch = Some(Arc::default());
        Ok(Self { folder, clashing })
    }

    fn kept(&self, name: &str) -> PathBuf {
        self.folder.root.join(CHECKPOINTS).join(name)
    }

    fn done(&self, stack: &Range<usize>) -> PathBuf {
        self.kept(&format!("members={}-{}.{EXTENSION}", stack.start, stack.end - 1))
    }

    /// Gets ready for a campaign from its start. `replaces` lets it remove what is there. Only
    /// rank 0 calls it.
    pub fn begin(
        &self,
        campaign: &Campaign,
        waves: &Plan,
        replaces: bool,
        every: Option<u64>,
    ) -> Result<(), Error> {
        let tables = [MEMBERS, SUMMARY].map(|name| self.folder.root.join(name));
        if let Some(path) = tables.iter().find(|path| path.exists() && !self.kept(PLAN).exists()) {
            return Err(bad_input(
                path,
                "no campaign wrote this file, or its checkpoints are gone, and this one would overwrite it; move it, or choose another folder",
            ));
        }
        self.folder.begin(replaces, &campaign.sources.files())?;
        let (fingerprint, sources) = (self.fingerprint(campaign, every), campaign.sources.clone());
        let begun = Begun { fingerprint, waves: waves.clone(), sources };
        sealed::write(self.folder.file(&self.kept(PLAN)), &[vec![json!(begun).to_string().into()]])
    }

    /// The waves of the campaign that has begun here, if one has, and what is known of its sources.
    /// Only rank 0 calls it.
    pub fn resume(
        &self,
        campaign: &Campaign,
        every: Option<u64>,
    ) -> Result<Option<(Plan, Sources)>, Error> {
        let path = self.kept(PLAN);
        self.folder.check_kind(true)?;
        if !path.exists() {
            return Ok(None);
        }
        let begun = sealed::read(&path, |records| serde_json::from_slice(records.first()?).ok())?;
        let Begun { fingerprint, waves, sources } = begun.ok_or_else(|| {
            let fault =
                "without it, nothing tells which campaign this is; start again with --force";
            bad_input(&path, fault)
        })?;
        let is_other = fingerprint != self.fingerprint(campaign, every);
        let other = is_other.then(|| "other members, steps, --every or --format".to_owned());
        if let Some(difference) = other.or_else(|| sources.difference(&campaign.sources)) {
            return Err(bad_input(
                &self.folder.root,
                format_args!(
                    "it holds a campaign with {difference}; repeat the command that began it, or use another folder"
                ),
            ));
        }
        Ok(Some((waves, sources.vouch_for(&campaign.sources))))
    }

    fn fingerprint(&self, campaign: &Campaign, every: Option<u64>) -> String {
        format!(
            "{} {} {}",
            campaign.fingerprint(),
            self.folder.format.extension(),
            every.unwrap_or(0)
        )
    }

    /// How the members of a stack have ended, if they have, and their log.
    pub(super) fn read_done(
        &self,
        stack: &Range<usize>,
    ) -> Result<Option<(Vec<Outcome>, StackLog)>, Error> {
        let parse = |records: Vec<&[u8]>| {
            let outcomes: Vec<Outcome> = serde_json::from_slice(records.first()?).ok()?;
            let log = StackLog::from_records(&records[1..])?;
            ([outcomes.len(), log.members.len()] == [stack.len(); 2]).then_some((outcomes, log))
        };
        if self.done(stack).exists() { sealed::read(&self.done(stack), parse) } else { Ok(None) }
    }

    pub(super) fn write_done(
        &self,
        stack: &Range<usize>,
        outcomes: &[Outcome],
        log: StackLog,
    ) -> Result<(), Error> {
        let first = vec![serde_json::to_vec(outcomes).unwrap_or_default()];
        let records: Vec<_> = [first].into_iter().chain(log.into_records()).collect();
        sealed::write(self.folder.file(&self.done(stack)), &records)
    }

    /// How the members of a stack have ended, if they have.
    pub fn outcomes(&self, stack: &Range<usize>) -> Result<Option<Vec<Outcome>>, Error> {
        Ok(self.read_done(stack)?.map(|(outcomes, _)| outcomes))
    }

    /// Where `members` write, and the state of each at their newest whole checkpoint. They are all
    /// of `stack`, or those of a finished one that run again.
    pub fn stack(
        &self,
        point: &Point,
        stack: Range<usize>,
        members: Vec<usize>,
    ) -> Result<(StackOutput<'_>, Option<Vec<State>>), Error> {
        self.folder.remove_report()?;
        let checkpoints = Checkpoints(self.done(&stack).with_extension(""));
        StackOutput::open(self, point, (stack, members), checkpoints)
    }

    /// Writes the tables, and last the report. Only rank 0 calls it, once all stacks are done.
    /// A campaign that had nothing left to run gets only those that are missing.
    pub fn finish(
        self,
        campaign: &Campaign,
        waves: &Plan,
        outcomes: &[Outcome],
        report: &str,
    ) -> Result<(), Error> {
        let file = |name: &str| self.folder.file(&self.folder.root.join(name));
        let logs = || {
            waves.iter().flatten().map(|stack| {
                let lost = || {
                    bad_input(
                        &self.done(stack),
                        "the log of these members is lost; run them again with --resume",
                    )
                };
                Ok((stack.start, self.read_done(stack)?.ok_or_else(lost)?.1))
            })
        };
        let is_finished = self.folder.root.join(REPORT).exists();
        let is_due = |name: &str| !is_finished || !self.folder.root.join(name).exists();
        if is_due(MEMBERS) {
            file(MEMBERS).write(|file| tables::members(file, campaign, outcomes))?;
        }
        if is_due(LOG) {
            let names = tables::all_names(logs())?;
            file(LOG).write(|file| tables::log(file, campaign, &names, logs()))?;
        }
        if is_due(SUMMARY) {
            file(SUMMARY).write(|file| summary::write(file, campaign, outcomes, logs()))?;
        }
        if is_finished { self.folder.tidy() } else { self.folder.finish(report) }
    }
}
