//! The results of one run.

use std::fs;
use std::io;
use std::ops::RangeInclusive;
use std::path::Path;

use flambeau_analyser::read_source;
use flambeau_runtime::{
    Change, Error, LogRow, Model, Output, Snapshot, SnapshotWriter, State, Team, WholeSnapshot,
    World,
};
use parking_lot::Mutex;
use serde_json::{Value, json};

use super::checkpoints::Checkpoints;
use super::folder::{
    CHECKPOINTS, Folder, LOG, PARTNERS, REPORT, STEERING, UNFINISHED, check_unused,
};
use super::log::LogFile;
use super::share::Share;
use super::xml_series::XmlSeries;
use super::{Format, bad_input, cannot_write, typed_parameters};
use crate::flame::Outlet;

/// Writes snapshots as `agents/<type>/step=<n>/part-<rank>.<format>`, fields likewise under
/// `fields`, `log.csv`, and checkpoints. Of several ranks, all make each call together.
#[derive(Debug)]
pub struct RunFolder {
    folder: Folder,
    log: Mutex<LogFile>,
    checkpoints: Checkpoints,
    team: Option<Team>,
    xml: Option<XmlSeries>,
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
    pub fn newest_checkpoint(&self) -> Result<Option<Vec<State>>, Error> {
        self.folder.check_kind(false)?;
        let newest = self.checkpoints.newest(&self.folder, self.team.as_ref(), |records| {
            State::from_bytes(records.first()?)
        })?;
        Ok(newest.map(|(_, parts)| parts))
    }

    /// Gets ready for a run from the start. `replaces` lets it remove what another has written,
    /// unless that includes the start state at `input`.
    pub fn prepare(
        &self,
        world: &World,
        replaces: bool,
        input: Option<&Path>,
    ) -> Result<(), Error> {
        self.folder.as_leader(self.team.as_ref(), || {
            self.folder.begin(replaces, input.as_slice())?;
            self.mark_unfinished(world)
        })
    }

    /// Gets ready to go on with `world` up to the step `until`: removes what was written after its
    /// checkpoint. At its first step that is all, unless the folder holds something else.
    pub fn rewind(&self, world: &World, until: u64, input: Option<&Path>) -> Result<(), Error> {
        let (root, step) = (&self.folder.root, world.step());
        if step > until {
            return Err(bad_input(
                root,
                format_args!(
                    "its checkpoint is at step {step}, which is beyond step {until}; raise --steps"
                ),
            ));
        }
        self.folder.as_leader(self.team.as_ref(), || {
            if step == world.first_step() {
                return self.restart(world, until, input);
            }
            // A run that takes no further step writes its last snapshot anew.
            let first_stale = step + u64::from(step < until && !world.has_ended());
            self.checkpoints.remove_after(step)?;
            self.mark_unfinished(world)?;
            self.folder.remove_from(first_stale, input.as_slice())?;
            self.with_log(|log| log.rewind(step))
        })
    }

    fn restart(&self, world: &World, until: u64, input: Option<&Path>) -> Result<(), Error> {
        self.check_own(world, until)?;
        let changes = self.changes()?;
        // First, so that a kill while clearing leaves a folder that can be resumed.
        self.mark_unfinished(world)?;
        self.folder.begin(true, input.as_slice())?;
        if changes.is_empty() { Ok(()) } else { self.record(&changes) }
    }

    fn mark_unfinished(&self, world: &World) -> Result<(), Error> {
        let file = self.folder.file(&self.folder.root.join(UNFINISHED));
        file.write(|file| writeln!(file, "{}", identity(world)))
    }

    /// Refuses unless a run of `world` up to the step `until` would write anew what is there.
    fn check_own(&self, world: &World, until: u64) -> Result<(), Error> {
        let root = &self.folder.root;
        let read = |name| fs::read_to_string(root.join(name)).ok()?.parse::<Value>().ok();
        let (report, own) = (read(REPORT), identity(world));
        let is_own =
            |other: &Value| ["model", "seed", "params"].iter().all(|&key| other[key] == own[key]);
        let held = match (report, read(UNFINISHED)) {
            (Some(report), _) if !is_own(&report) => {
                "a finished run of another model, seed or parameters"
            }
            (Some(report), _) if report["steps"].as_u64() > Some(until) => {
                "a finished run of more steps"
            }
            (Some(_), _) => return Ok(()),
            (None, Some(begun)) if is_own(&begun) => return Ok(()),
            (None, _) if check_unused(root).is_ok() => return Ok(()),
            (None, _) => "files that are not of this model, seed and parameters",
        };
        Err(bad_input(
            root,
            format_args!(
                "it holds {held}, and no checkpoint; choose another folder, or replace them with --force"
            ),
        ))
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

/// The keys of the report that tell one run from another.
fn identity(world: &World) -> Value {
    let (model, params) = (world.model().name(), typed_parameters(world.parameters()));
    json!({ "model": model, "seed": world.seed(), "params": params })
}

impl Output for RunFolder {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        self.check_alone(snapshot.member)?;
        self.folder.table(snapshot.agent, snapshot.step, self.place().rank, snapshot.rows)
    }

    fn takes_whole(&self) -> bool {
        self.xml.is_some()
    }

    fn wants(&self, step: u64) -> bool {
        self.xml.as_ref().is_some_and(|xml| xml.is_due(step))
    }

    fn whole(&self, snapshot: &WholeSnapshot) -> Result<(), Error> {
        self.check_alone(snapshot.member)?;
        self.xml.iter().try_for_each(|xml| xml.write(&self.folder, snapshot))
    }

    fn log(&self, names: &[String], rows: &[LogRow]) -> Result<(), Error> {
        rows.iter().try_for_each(|row| self.check_alone(row.member))?;
        self.with_log(|log| log.append(names, rows))
    }

    fn checkpoint(&self, step: u64, members: Vec<State>) -> Result<(), Error> {
        self.check_alone(members.len() - 1)?;
        self.with_log(|log| log.sync())?;
        self.checkpoints.write(
            &self.folder,
            step,
            self.place(),
            members.into_iter().map(State::into_pieces).collect(),
        )
    }
}
