//! The results of one run.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

use flambeau_analyser::read_source;
use flambeau_runtime::{
    Change, Error, LogRow, Model, Output, Snapshot, SnapshotWriter, State, Team, Values,
    WholeSnapshot, World,
};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::checkpoints::Checkpoints;
use super::folder::{CHECKPOINTS, Folder, LOG, PARTNERS, STEERING, UNFINISHED};
use super::log::LogFile;
use super::resuming::{Finished, Restored, Resumption, decide};
use super::share::Share;
use super::xml_series::XmlSeries;
use super::{Format, Record, Sources, bad_input, cannot_write};
use crate::flame::Outlet;

/// What a run adds to the label of a checkpoint.
#[derive(Serialize, Deserialize)]
struct Note {
    run: Option<Record>,
}

/// Writes snapshots as `agents/<type>/step=<n>/part-<rank>.<format>`, fields likewise under
/// `fields`, `log.csv`, and checkpoints. Of several ranks, all make each call together.
#[derive(Debug)]
pub struct RunFolder {
    folder: Folder,
    log: Mutex<LogFile>,
    checkpoints: Checkpoints,
    team: Option<Team>,
    xml: Option<XmlSeries>,
    /// What its run is: first as its checkpoint says, and once it is ready as this job has it.
    record: Option<Record>,
    /// The last step of a finished run that this one extends.
    extends: Option<u64>,
}

impl RunFolder {
    /// Takes `root` for this job, and makes it if need be. It changes nothing that is there, and
    /// refuses if another run is going on in it.
    pub fn open(root: &Path, format: Format, team: Option<&Team>) -> Result<Self, Error> {
        Ok(Self {
            folder: Folder::open(root, format, team)?,
            log: LogFile::new(root.join(LOG)).into(),
            checkpoints: Checkpoints(root.join(CHECKPOINTS)),
            team: team.cloned(),
            xml: None,
            record: None,
            extends: None,
        })
    }

    /// Where the results of a coupled partner go, of a run whose own go to `root`.
    pub fn of_partner(root: &Path, name: &str, format: Format) -> Result<Self, Error> {
        Self::open(&root.join(PARTNERS).join(name), format, None)
    }

    /// Makes it write snapshots as FLAME's `<n>.xml` instead, and those of `outlets` too. It refuses
    /// if, in `steps`, they could replace a file that no run has written.
    pub fn with_xml(
        mut self,
        model: &Model,
        outlets: Vec<Outlet>,
        steps: RangeInclusive<u64>,
    ) -> Result<Self, Error> {
        let xml = XmlSeries::new(model, outlets)?;
        self.folder.as_leader(self.team.as_ref(), || xml.check_free(&self.folder.root, steps))?;
        self.folder.format_name = "xml";
        Ok(Self { xml: Some(xml), ..self })
    }

    /// This rank's parts of the newest whole checkpoint, if there is one.
    pub fn newest_checkpoint(&mut self) -> Result<Option<Vec<State>>, Error> {
        self.folder.check_kind(false)?;
        let parse = |note: &Note, records: &[&[u8]]| {
            Some((note.run.clone(), State::from_bytes(records.first()?)?))
        };
        let newest = self.checkpoints.newest(&self.folder, self.team.as_ref(), parse)?;
        let Some((_, parts)) = newest else { return Ok(None) };
        let (records, parts): (Vec<_>, _) = parts.into_iter().unzip();
        self.record = records.into_iter().next().flatten();
        Ok(Some(parts))
    }

    /// Gets ready for a run from the start. `replaces` lets it remove what another has written,
    /// unless this one has read that.
    pub fn prepare(
        &mut self,
        world: &World,
        sources: Sources,
        replaces: bool,
    ) -> Result<(), Error> {
        let record = Record::new(world, sources, Some(self.folder.format_name));
        self.folder.as_leader(self.team.as_ref(), || {
            self.folder.begin(replaces, &record.sources.files())?;
            self.mark_unfinished(&record)
        })?;
        self.record = Some(record);
        Ok(())
    }

    /// Gets ready to go on with `world` up to the step `until`, or refuses if the folder holds
    /// another run. It removes what an unfinished one has written since its checkpoint. If the run
    /// is finished, that is returned, and nothing more may be written.
    pub fn rewind(
        &mut self,
        world: &World,
        sources: Sources,
        until: u64,
    ) -> Result<Option<Finished>, Error> {
        let (root, step) = (&self.folder.root, world.step());
        if step > until {
            return Err(bad_input(
                root,
                format_args!(
                    "its checkpoint is at step {step}, which is beyond step {until}; raise --steps"
                ),
            ));
        }
        let mut record = Record::new(world, sources.clone(), Some(self.folder.format_name));
        let resumption = from_leader(self.team.as_ref(), || {
            let restored = match step > world.first_step() {
                true => Restored::Checkpoint {
                    step,
                    has_ended: world.has_ended(),
                    record: self.record.as_ref(),
                },
                false if self.checkpoints.exist()? => Restored::NothingWhole,
                false => Restored::Nothing,
            };
            decide(root, &record, [world.first_step(), until], restored, &self.changes()?)
        })?;
        if let Resumption::GoesOn { extends, sources } = &resumption {
            (self.extends, record.sources) = (*extends, sources.clone());
        }
        // The mark comes first, so that a kill while clearing leaves a folder that can be resumed.
        self.folder.as_leader(self.team.as_ref(), || match &resumption {
            Resumption::Finished(_) => self.folder.tidy(),
            Resumption::FromTheStart => {
                self.mark_unfinished(&record)?;
                self.folder.restart(&sources.files())
            }
            Resumption::GoesOn { extends, .. } => {
                // A run that takes no further step writes its last snapshot anew.
                let first_stale = step + u64::from(step < until && !world.has_ended());
                let first_stale = extends.map_or(first_stale, |last| first_stale.max(last + 1));
                self.mark_unfinished(&record)?;
                self.folder.remove_from(first_stale, &sources.files())?;
                self.checkpoints.remove_after(step)?;
                self.with_log(|log| log.rewind(world.first_step()..=step.max(extends.unwrap_or(0))))
            }
        })?;
        self.record = Some(record);
        Ok(if let Resumption::Finished(finished) = resumption { Some(finished) } else { None })
    }

    /// What its run is, once it is ready.
    pub fn run_record(&self) -> Option<&Record> {
        self.record.as_ref()
    }

    fn mark_unfinished(&self, record: &Record) -> Result<(), Error> {
        let file = self.folder.file(&self.folder.root.join(UNFINISHED));
        file.write(|file| writeln!(file, "{}", json!(record)))
    }

    /// Whether `step` is one of a finished run that is being extended. Its results stay as they are.
    pub fn is_finished(&self, step: u64) -> bool {
        self.extends.is_some_and(|last| step <= last)
    }

    /// Keeps the changes of parameters so far, as the flags that repeat them. Only rank 0 calls it.
    pub fn record(&self, changes: &[Change]) -> Result<(), Error> {
        let file = self.folder.file(&self.folder.root.join(STEERING));
        file.write(|file| changes.iter().try_for_each(|change| writeln!(file, "--set {change}")))
    }

    /// The changes that have been [recorded](Self::record).
    pub fn changes(&self) -> Result<Vec<Change>, Error> {
        let path = self.folder.root.join(STEERING);
        let text = match read_source(&path) {
            Err(_) if !path.exists() => String::new(),
            text => text.map_err(|cause| bad_input(&path, cause))?,
        };
        let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
        let change = |(line, number): (&str, u64)| {
            let change = line.trim().trim_start_matches("--set").parse();
            change.map_err(|fault| bad_input(&path, format_args!("line {number}: {fault}")))
        };
        lines.map(change).collect()
    }

    /// Writes `report.json`, which marks the run as finished. Only rank 0 calls it.
    pub fn finish(self, report: &str) -> Result<(), Error> {
        self.with_log(|log| log.sync())?;
        self.folder.finish(report)
    }

    fn with_log(&self, action: impl FnOnce(&mut LogFile) -> io::Result<()>) -> Result<(), Error> {
        let mut log = self.log.lock();
        action(&mut log).map_err(|cause| cannot_write(log.path(), cause))
    }

    fn check_alone(&self, member: usize) -> Result<(), Error> {
        let fault = || {
            Error::Output(format!(
                "{} holds one run, and not several members",
                self.folder.root.display()
            ))
        };
        (member == 0).then_some(()).ok_or_else(fault)
    }

    fn place(&self) -> Share {
        Share::new(self.team.as_ref())
    }
}

/// What rank 0 finds, on every rank. Nodes may see a shared folder differently for a while.
fn from_leader(
    team: Option<&Team>,
    find: impl FnOnce() -> Result<Resumption, Error>,
) -> Result<Resumption, Error> {
    let Some(team) = team else { return find() };
    let own = json!(team.leads().then(find).transpose()?).to_string();
    serde_json::from_slice(&team.share(own.into())?[0]).map_err(|_| Error::OtherRank)
}

/// Takes a snapshot that is there already.
struct Discard;

impl SnapshotWriter for Discard {
    fn column(&self, _: usize, _: Values) -> Result<(), Error> {
        Ok(())
    }

    fn finish(&self) -> Result<(), Error> {
        Ok(())
    }
}

impl Output for RunFolder {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        self.check_alone(snapshot.member)?;
        if self.is_finished(snapshot.step) {
            return Ok(Box::new(Discard));
        }
        let Share { rank, ranks } = self.place();
        self.folder.table(snapshot.agent, snapshot.step, rank, Some(ranks), snapshot.rows)
    }

    fn takes_whole(&self) -> bool {
        self.xml.is_some()
    }

    fn wants(&self, step: u64) -> bool {
        self.xml.as_ref().is_some_and(|xml| xml.is_due(step))
    }

    fn whole(&self, snapshot: &WholeSnapshot) -> Result<(), Error> {
        self.check_alone(snapshot.member)?;
        let mut due = self.xml.iter().filter(|_| !self.is_finished(snapshot.step));
        due.try_for_each(|xml| xml.write(&self.folder, snapshot))
    }

    fn log(&self, names: &[String], rows: &[LogRow]) -> Result<(), Error> {
        rows.iter().try_for_each(|row| self.check_alone(row.member))?;
        let rows = &rows[rows.partition_point(|row| self.is_finished(row.step + 1))..];
        self.with_log(|log| {
            // The last row of a finished run has what `at_end` functions did, which a longer one lacks.
            if let Some(last) = rows.first().filter(|row| self.is_finished(row.step)) {
                log.rewind(last.step - 1..=last.step - 1)?;
            }
            log.append(names, rows)
        })
    }

    fn checkpoint(&self, step: u64, members: Vec<State>) -> Result<(), Error> {
        self.check_alone(members.len() - 1)?;
        self.with_log(|log| log.sync())?;
        let changes = members[0].changes().unwrap_or_default();
        let record = self.record.as_ref().filter(|_| self.team.as_ref().is_none_or(Team::leads));
        self.checkpoints.write(
            &self.folder,
            step,
            self.place(),
            Note { run: record.map(|record| record.with_changes(changes)) },
            members.into_iter().map(State::into_pieces).collect(),
        )
    }
}
