//! The folder that holds the results of one run.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use flambeau_analyser::Kind;
use flambeau_runtime::{Error, LogRow, Output, Snapshot, SnapshotWriter};

use super::csv_writer::CsvWriter;
use super::log::LogFile;
use super::parquet_writer::ParquetWriter;
use super::staged::Staged;
use super::whole::is_draft;
use super::{Format, WholeFile, bad_input, cannot_write};

const AGENTS: &str = "agents";
const FIELDS: &str = "fields";
const LOG: &str = "log.csv";
const REPORT: &str = "report.json";
/// Holds files until they are whole.
const DRAFTS: &str = ".partial";
/// Among the drafts, and locked for as long as a run lives.
const LOCK: &str = "lock";

/// Writes snapshots as `agents/<type>/step=<n>/part-<rank>.<format>`, fields likewise under `fields`,
/// and `log.csv`.
#[derive(Debug)]
pub struct RunFolder {
    root: PathBuf,
    format: Format,
    log: Mutex<LogFile>,
    rank: usize,
    /// Rank 0 holds it for all.
    lock: Option<File>,
}

/// The entries of a folder; none if it is not there, or not a folder.
fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}

pub(super) fn is_part(path: &Path) -> bool {
    is_named(path, "part-") && Format::of(path).is_some()
}

fn is_named(path: &Path, prefix: &str) -> bool {
    let number = path.file_stem().and_then(|stem| stem.to_str()?.strip_prefix(prefix));
    number.is_some_and(|number| number.parse::<u64>().is_ok())
}

/// What a run wrote under `root`, each folder after its content.
fn written_under(root: &Path) -> io::Result<Vec<PathBuf>> {
    // The report goes first: without it, what is left of a run does not look whole.
    let mut written = vec![root.join(REPORT), root.join(LOG)];
    for agent in [entries(&root.join(AGENTS))?, entries(&root.join(FIELDS))?].concat() {
        let before = written.len();
        for step in entries(&agent)?.into_iter().filter(|step| is_named(step, "step=")) {
            written.extend(entries(&step)?.into_iter().filter(|part| is_part(part)));
            written.push(step);
        }
        written.extend((written.len() > before).then_some(agent));
    }

    written.retain(|path| path.exists());
    Ok(written)
}

/// Removes what a run wrote to `root`, and nothing else.
fn clear(root: &Path, input: Option<&Path>) -> Result<(), Error> {
    let failed = |cause| bad_input(root, cause);
    let (written, real_root) =
        (written_under(root).map_err(failed)?, root.canonicalize().map_err(failed)?);
    let inputs = input
        .iter()
        .flat_map(|input| entries(input).unwrap_or_default().into_iter().chain([input.into()]));
    let inputs: Vec<PathBuf> = inputs.filter_map(|input| input.canonicalize().ok()).collect();
    for path in &written {
        let real = path.canonicalize().map_err(failed)?;
        if !real.starts_with(&real_root) {
            return Err(bad_input(
                path,
                "a link leads from here out of the folder, so it is not removed; remove the link, or write to another folder",
            ));
        } else if inputs.contains(&real) {
            return Err(bad_input(
                path,
                "this start state is part of the run that would be replaced; write to another folder",
            ));
        }
    }
    for path in written {
        match if path.is_dir() { fs::remove_dir(&path) } else { fs::remove_file(&path) } {
            Err(cause)
                if !matches!(
                    cause.kind(),
                    ErrorKind::DirectoryNotEmpty | ErrorKind::NotADirectory | ErrorKind::NotFound
                ) =>
            {
                return Err(bad_input(&path, format_args!("cannot remove it: {cause}")));
            }
            _ => {}
        }
    }
    Ok(())
}

impl RunFolder {
    /// Refuses a folder that a run, finished or not, has written to.
    pub fn check_unused(root: &Path) -> Result<(), Error> {
        if written_under(root).map_err(|cause| bad_input(root, cause))?.is_empty() {
            return Ok(());
        }
        Err(Error::Input(format!(
            "{} holds another run; choose another folder, or replace that run with --force",
            root.display()
        )))
    }

    /// Takes `root` for a new run. It is made if need be, and must hold no other.
    pub fn create(root: &Path, format: Format) -> Result<Self, Error> {
        let folder = Self::lock(root, format)?;
        Self::check_unused(root).map(|()| folder)
    }

    /// Takes `root` for a new run, and removes what an earlier one wrote. It refuses if that
    /// includes the start state at `input`, or if that run is still going on.
    pub fn replace(root: &Path, format: Format, input: Option<&Path>) -> Result<Self, Error> {
        let folder = Self::lock(root, format)?;
        clear(root, input).map(|()| folder)
    }

    /// Has another rank write its parts to the folder that rank 0 has taken.
    pub fn join(root: &Path, format: Format, rank: usize) -> Result<Self, Error> {
        if !root.join(DRAFTS).join(LOCK).exists() {
            return Err(bad_input(
                root,
                "rank 0 has made this folder, but this rank does not see it; write to a file system that all nodes share",
            ));
        }
        Ok(Self {
            root: root.into(),
            format,
            log: LogFile::new(root.join(LOG)).into(),
            rank,
            lock: None,
        })
    }

    fn lock(root: &Path, format: Format) -> Result<Self, Error> {
        let unusable = |cause| {
            bad_input(root, format_args!("cannot use it as the folder for results: {cause}"))
        };
        let drafts = root.join(DRAFTS);
        let lock = fs::create_dir_all(&drafts)
            .and_then(|()| File::options().append(true).create(true).open(drafts.join(LOCK)))
            .map_err(unusable)?;
        // Some cluster file systems have no locks, and that must not stop a run.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            return Err(bad_input(root, "another run is still writing to it"));
        }
        for abandoned in
            entries(&drafts).map_err(unusable)?.into_iter().filter(|draft| is_draft(draft))
        {
            fs::remove_file(abandoned).map_err(unusable)?;
        }
        Ok(Self {
            root: root.into(),
            format,
            log: LogFile::new(root.join(LOG)).into(),
            rank: 0,
            lock: Some(lock),
        })
    }

    /// Writes `report.json`, which marks the run as finished.
    pub fn finish(self, report: &str) -> Result<(), Error> {
        self.with_log(|log| log.sync())?;
        self.file(&self.root.join(REPORT)).write(|file| writeln!(file, "{report}"))
    }

    fn with_log(&self, action: impl FnOnce(&mut LogFile) -> io::Result<()>) -> Result<(), Error> {
        let mut log = self.log.lock().unwrap_or_else(PoisonError::into_inner);
        action(&mut log).map_err(|cause| cannot_write(log.path(), cause))
    }

    fn check_alone(&self, member: usize) -> Result<(), Error> {
        let fault = || {
            Error::Output(format!("{} holds one run, and not several members", self.root.display()))
        };
        (member == 0).then_some(()).ok_or_else(fault)
    }

    fn file(&self, path: &Path) -> WholeFile {
        WholeFile::drafted_in(self.root.join(DRAFTS), path)
    }
}

impl Drop for RunFolder {
    fn drop(&mut self) {
        let drafts = self.root.join(DRAFTS);
        if self.lock.is_some() {
            let _ = fs::remove_file(drafts.join(LOCK)).and_then(|()| fs::remove_dir(drafts));
        }
    }
}

impl Output for RunFolder {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        self.check_alone(snapshot.member)?;
        let step = self
            .root
            .join(if snapshot.agent.kind == Kind::Field { FIELDS } else { AGENTS })
            .join(&snapshot.agent.name)
            .join(format!("step={}", snapshot.step));
        let path = step.join(format!("part-{}.{}", self.rank, self.format.extension()));
        let file = self.file(&path);
        Ok(match self.format {
            Format::Parquet => Box::new(Staged::new(
                file,
                ParquetWriter::new(snapshot).map_err(|cause| cannot_write(&path, cause))?,
                snapshot,
            )),
            Format::Csv => Box::new(Staged::new(file, CsvWriter::new(snapshot), snapshot)),
        })
    }

    fn log(&self, names: &[String], rows: &[LogRow]) -> Result<(), Error> {
        rows.iter().try_for_each(|row| self.check_alone(row.member))?;
        self.with_log(|log| log.append(names, rows))
    }
}
