//! The results of a campaign. Each stack of members is finished, and resumed, on its own.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use flambeau_analyser::{Agent, Scalar, Type, Variable};
use flambeau_runtime::{Error, LogRow, Output, Snapshot, SnapshotWriter, State, Team, Values};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::checkpoints::{Checkpoints, EXTENSION};
use super::folder::{CHECKPOINTS, Folder, LOG, MEMBERS, PLAN, SUMMARY};
use super::sealed::Record;
use super::share::Share;
use super::tables::{self, StackLog};
use super::{Format, bad_input, sealed};
use crate::campaign::{Campaign, Outcome, Plan, Point};

/// What a campaign is, and how it was cut into waves when it began.
#[derive(Serialize, Deserialize)]
struct Begun {
    fingerprint: String,
    waves: Plan,
}

/// Writes snapshots as `agents/<type>/step=<n>/part-<member>.<format>`, and at the end the tables.
#[derive(Debug)]
pub struct CampaignFolder {
    folder: Folder,
    /// The names of types that two models give different variables.
    clashing: Vec<String>,
}

/// The name of a point's model, as a part of a folder's.
fn plain_name(point: &Point) -> String {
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
        Ok(Self { folder: Folder::open(root, format, team)?, clashing })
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
        self.folder.begin(replaces, &campaign.inputs())?;
        if let Some(path) = [MEMBERS, SUMMARY]
            .map(|name| self.folder.root.join(name))
            .iter()
            .find(|path| path.exists())
        {
            return Err(bad_input(
                path,
                "no campaign wrote this file, and this one would overwrite it; move it, or choose another folder",
            ));
        }
        let begun = Begun { fingerprint: self.fingerprint(campaign, every), waves: waves.clone() };
        sealed::write(self.folder.file(&self.kept(PLAN)), &[vec![json!(begun).to_string().into()]])
    }

    /// The waves of the campaign that has begun here, if one has. Only rank 0 calls it.
    pub fn resume(&self, campaign: &Campaign, every: Option<u64>) -> Result<Option<Plan>, Error> {
        let path = self.kept(PLAN);
        self.folder.check_kind(true)?;
        if !path.exists() {
            return Ok(None);
        }
        let begun =
            sealed::read(&path, |records| serde_json::from_slice::<Begun>(records.first()?).ok())?;
        match begun.ok_or_else(|| {
            bad_input(
                &path,
                "without it, nothing tells which campaign this is; start again with --force",
            )
        })? {
            Begun { fingerprint, waves } if fingerprint == self.fingerprint(campaign, every) => {
                self.folder.remove_report().map(|()| Some(waves))
            }
            _ => Err(bad_input(
                &self.folder.root,
                "it holds a campaign with other members, steps, --every or --format; repeat the command that began it, or use another folder",
            )),
        }
    }

    fn fingerprint(&self, campaign: &Campaign, every: Option<u64>) -> String {
        format!(
            "{} {} {}",
            campaign.fingerprint(),
            self.folder.format.extension(),
            every.unwrap_or(0)
        )
    }

    fn read_done(&self, stack: &Range<usize>) -> Result<Option<(Vec<Outcome>, StackLog)>, Error> {
        let parse = |records: Vec<&[u8]>| {
            Some((
                serde_json::from_slice(records.first()?).ok()?,
                StackLog::from_records(&records[1..])?,
            ))
        };
        if self.done(stack).exists() { sealed::read(&self.done(stack), parse) } else { Ok(None) }
    }

    /// How the members of a stack have ended, if they have.
    pub fn outcomes(&self, stack: &Range<usize>) -> Result<Option<Vec<Outcome>>, Error> {
        Ok(self.read_done(stack)?.map(|(outcomes, _)| outcomes))
    }

    /// Where a stack writes, and the state of each member at its newest whole checkpoint.
    pub fn stack(
        &self,
        point: &Point,
        stack: Range<usize>,
    ) -> Result<(StackOutput<'_>, Option<Vec<State>>), Error> {
        let checkpoints = Checkpoints(self.done(&stack).with_extension(""));
        let parse = |records: &[&[u8]]| {
            let (states, log) = records.split_at_checked(stack.len())?;
            Some((
                states.iter().map(|state| State::from_bytes(state)).collect::<Option<Vec<_>>>()?,
                StackLog::from_records(log)?,
            ))
        };
        let newest = checkpoints.newest(&self.folder, None, parse)?;
        checkpoints.remove_after(newest.as_ref().map_or(0, |(step, _)| *step))?;
        let (states, log) = newest.and_then(|(_, mut parts)| parts.pop()).unzip();
        let log = log.unwrap_or_else(|| StackLog::new(stack.len())).into();
        Ok((
            StackOutput {
                campaign: self,
                model: plain_name(point),
                first_step: point.first_step,
                stack,
                checkpoints,
                log,
            },
            states,
        ))
    }

    /// Writes the tables, and last the report. Only rank 0 calls it, once all stacks are done.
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
        file(MEMBERS).write(|file| tables::members(file, campaign, outcomes))?;
        let names = tables::all_names(logs())?;
        file(LOG).write(|file| tables::log(file, campaign, &names, logs()))?;
        file(SUMMARY).write(|file| tables::summary(file, campaign, outcomes, logs()))?;
        self.folder.finish(report)
    }
}

/// The [`Output`] of one stack of a campaign.
pub struct StackOutput<'c> {
    campaign: &'c CampaignFolder,
    model: String,
    first_step: u64,
    stack: Range<usize>,
    checkpoints: Checkpoints,
    log: Mutex<StackLog>,
}

impl StackOutput<'_> {
    /// The log of each member, up to its step in `steps`.
    fn log_until(&self, steps: impl Iterator<Item = u64>) -> Vec<Record> {
        self.log.lock().records(steps.map(|step| step.saturating_sub(self.first_step)))
    }

    /// Marks the stack as done, so that it is never run again.
    pub fn finish(&self, outcomes: &[Outcome]) -> Result<(), Error> {
        let log = self.log_until(outcomes.iter().map(|outcome| outcome.steps));
        let records: Vec<_> =
            [vec![json!(outcomes).to_string().into()]].into_iter().chain(log).collect();
        sealed::write(self.campaign.folder.file(&self.campaign.done(&self.stack)), &records)?;
        self.checkpoints.remove_all()
    }
}

/// A table whose first column is written already.
struct AfterMember(Box<dyn SnapshotWriter>);

impl SnapshotWriter for AfterMember {
    fn column(&self, variable: usize, values: Values) -> Result<(), Error> {
        self.0.column(variable + 1, values)
    }

    fn finish(&self) -> Result<(), Error> {
        self.0.finish()
    }
}

impl Output for StackOutput<'_> {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        let (member, mut agent): (_, Agent) =
            (self.stack.start + snapshot.member, snapshot.agent.clone());
        agent.variables.insert(0, Variable::new("member", Type::Scalar(Scalar::I64)));
        if self.campaign.clashing.contains(&agent.name) {
            agent.name = format!("{}.{}", self.model, agent.name);
        }
        let writer = self.campaign.folder.table(&agent, snapshot.step, member, snapshot.rows)?;
        writer.column(0, Values::of(&vec![member as i64; snapshot.rows]))?;
        Ok(Box::new(AfterMember(writer)))
    }

    fn log(&self, names: &[String], rows: &[LogRow]) -> Result<(), Error> {
        self.log.lock().append(names, rows);
        Ok(())
    }

    fn checkpoint(&self, step: u64, members: Vec<State>) -> Result<(), Error> {
        let log = self.log_until(members.iter().map(State::step));
        let records = members.into_iter().map(State::into_pieces).chain(log).collect();
        self.checkpoints.write(&self.campaign.folder, step, Share::new(None), records)
    }
}
