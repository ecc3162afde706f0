//! What one stack of a campaign writes while it runs.

use std::ops::Range;

use flambeau_analyser::{Agent, Scalar, Type, Variable};
use flambeau_runtime::{Error, LogRow, Output, Snapshot, SnapshotWriter, State, Values};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::campaign_folder::plain_name;
use super::checkpoints::Checkpoints;
use super::share::Share;
use super::stack_log::{Journal, Prefix, StackLog};
use super::{CampaignFolder, cannot_write};
use crate::campaign::{Outcome, Point};

/// Beside the steps of a stack's checkpoints.
const JOURNAL: &str = "log.ckpt";

/// What a stack adds to the label of a checkpoint. In version 1 the log follows the states.
#[derive(Serialize, Deserialize)]
struct Note {
    members: Option<Vec<usize>>,
    log: Option<Prefix>,
}

/// The [`Output`] of one stack of a campaign.
pub struct StackOutput<'c> {
    campaign: &'c CampaignFolder,
    model: String,
    first_step: u64,
    stack: Range<usize>,
    /// Those of the stack that run.
    members: Vec<usize>,
    checkpoints: Checkpoints,
    log: Mutex<(Journal, StackLog)>,
}

impl<'c> StackOutput<'c> {
    pub(super) fn open(
        campaign: &'c CampaignFolder,
        point: &Point,
        (stack, members): (Range<usize>, Vec<usize>),
        checkpoints: Checkpoints,
    ) -> Result<(Self, Option<Vec<State>>), Error> {
        let parse = |note: &Note, records: &[&[u8]]| {
            let theirs = note.members.clone().unwrap_or_else(|| stack.clone().collect());
            let (states, rest) = records.split_at_checked(theirs.len())?;
            let states: Option<Vec<_>> = states.iter().map(|it| State::from_bytes(it)).collect();
            let log = match &note.log {
                Some(prefix) => Journal::open(&checkpoints.0.join(JOURNAL), prefix, theirs.len())?,
                None => (Journal::new(theirs.len()), StackLog::from_records(rest)?),
            };
            (log.1.members.len() == theirs.len()).then_some((theirs, states?, log))
        };
        let newest = checkpoints.newest(&campaign.folder, None, parse)?;
        let usable = newest.and_then(|(step, mut parts)| Some((step, parts.pop()?))).filter(
            |(_, (theirs, ..))| *theirs == members && point.model.cannot_resume().is_none(),
        );
        checkpoints.remove_after(usable.as_ref().map_or(0, |(step, _)| *step))?;
        let (states, log) = usable.map(|(_, (_, states, log))| (states, log)).unzip();
        let count = members.len();
        let log = log.unwrap_or_else(|| (Journal::new(count), StackLog::new(count))).into();
        let (model, first_step) = (plain_name(point), point.first_step);
        Ok((Self { campaign, model, first_step, stack, members, checkpoints, log }, states))
    }

    fn flush(&self) -> Result<(), Error> {
        self.campaign.folder.batch.iter().try_for_each(|batch| batch.flush())
    }

    /// Marks the stack as done, with the `outcomes` of the members that have run.
    pub fn finish(self, outcomes: &[Outcome]) -> Result<(), Error> {
        self.flush()?;
        let (_, mut log) = self.log.into_inner();
        log.truncate(outcomes.iter().map(|outcome| outcome.steps.saturating_sub(self.first_step)));
        if self.members.len() == self.stack.len() {
            self.campaign.write_done(&self.stack, outcomes, log)?;
        } else {
            let lost = || cannot_write(&self.checkpoints.0, "the rest of this stack is lost");
            let (mut all, mut whole) = self.campaign.read_done(&self.stack)?.ok_or_else(lost)?;
            for ((member, outcome), lines) in self.members.iter().zip(outcomes).zip(log.members) {
                let place = member - self.stack.start;
                (all[place], whole.members[place]) = (outcome.clone(), lines);
            }
            whole.names = if log.names.is_empty() { whole.names } else { log.names };
            self.campaign.write_done(&self.stack, &all, whole)?;
        }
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
            (self.members[snapshot.member], snapshot.agent.clone());
        agent.variables.insert(0, Variable::new("member", Type::Scalar(Scalar::I64)));
        if self.campaign.clashing.contains(&agent.name) {
            agent.name = format!("{}.{}", self.model, agent.name);
        }
        let writer =
            self.campaign.folder.table(&agent, snapshot.step, member, None, snapshot.rows)?;
        writer.column(0, Values::of(&vec![member as i64; snapshot.rows]))?;
        Ok(Box::new(AfterMember(writer)))
    }

    fn log(&self, names: &[String], rows: &[LogRow]) -> Result<(), Error> {
        self.log.lock().1.append(names, rows);
        self.campaign.folder.batch.iter().try_for_each(|batch| batch.flush_if_due())
    }

    fn checkpoint(&self, step: u64, members: Vec<State>) -> Result<(), Error> {
        self.flush()?;
        let path = self.checkpoints.0.join(JOURNAL);
        let counts = members.iter().map(|state| state.step().saturating_sub(self.first_step));
        let prefix = {
            let (journal, log) = &mut *self.log.lock();
            journal.extend(&path, log, counts).map_err(|cause| cannot_write(&path, cause))?
        };
        let note = Note { members: Some(self.members.clone()), log: Some(prefix) };
        let records = members.into_iter().map(State::into_pieces).collect();
        self.checkpoints.write(&self.campaign.folder, step, Share::new(None), note, records)
    }
}
