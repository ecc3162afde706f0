//! The folder for results: who may write to it, what in it is Flambeau's, and how that is removed.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flambeau_analyser::{Agent, Kind};
use flambeau_runtime::{Error, SnapshotWriter, Team};
use parking_lot::Mutex;

use super::batch::Batch;
use super::checkpoints::EXTENSION;
use super::csv_writer::CsvWriter;
use super::parquet_writer::ParquetWriter;
use super::part_count::{mark_in, marked_by};
use super::staged::Staged;
use super::whole::is_draft;
use super::{Format, WholeFile, bad_input, cannot_write, xml_series};

const AGENTS: &str = "agents";
const FIELDS: &str = "fields";
pub(super) const CHECKPOINTS: &str = "checkpoints";
pub(super) const LOG: &str = "log.csv";
pub(super) const MEMBERS: &str = "members.csv";
pub(super) const SUMMARY: &str = "summary.csv";
pub(super) const REPORT: &str = "report.json";
/// The report of a finished run, while that is being extended.
pub(super) const EARLIER_REPORT: &str = "earlier-report.json";
pub(super) const STEERING: &str = "steering.txt";
/// Says which run has begun, until its report does.
pub(super) const UNFINISHED: &str = ".unfinished";
/// Holds a folder for each coupled partner.
pub(super) const PARTNERS: &str = "with";
/// Among the checkpoints of a campaign.
pub(super) const PLAN: &str = "campaign.ckpt";
/// Holds files until they are whole.
const DRAFTS: &str = ".partial";
/// Among the drafts, and locked for as long as a run lives.
const LOCK: &str = "lock";

#[derive(Debug)]
pub(super) struct Folder {
    pub root: PathBuf,
    pub format: Format,
    /// What `--format` calls its snapshots, which need not be tables.
    pub format_name: &'static str,
    /// Where snapshots wait for their names, if they get them together.
    pub batch: Option<Arc<Batch>>,
    /// Rank 0 holds it for all.
    lock: Option<File>,
    /// What a killed run has left among the drafts. It stays until this one is sure to go on.
    abandoned: Mutex<Vec<PathBuf>>,
}

/// The entries of a folder; none if it is not there, or not a folder.
pub(super) fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            Ok(Vec::new())
        }
        Err(error) => Err(error),
    }
}

fn is_part(path: &Path) -> bool {
    number_of(path, "part-").is_some() && Format::of(path).is_some()
}

pub(super) fn number_of(path: &Path, prefix: &str) -> Option<u64> {
    path.file_stem()?.to_str()?.strip_prefix(prefix)?.parse().ok()
}

/// The snapshots under `root` whose step is `chosen`, each folder after its content.
fn snapshots_under(root: &Path, chosen: impl Fn(u64) -> bool) -> io::Result<Vec<PathBuf>> {
    let mut written = xml_series::listed(root, &chosen)?;
    for agent in [entries(&root.join(AGENTS))?, entries(&root.join(FIELDS))?].concat() {
        let before = written.len();
        for step in entries(&agent)?
            .into_iter()
            .filter(|step| number_of(step, "step=").is_some_and(&chosen))
        {
            // The mark goes last, so that parts which a kill leaves do not look whole.
            let (parts, others): (Vec<_>, _) =
                entries(&step)?.into_iter().partition(|it| is_part(it));
            written.extend(parts);
            written.extend(others.into_iter().filter(|other| marked_by(other).is_some()));
            written.push(step);
        }
        written.extend((written.len() > before).then_some(agent));
    }
    Ok(written)
}

fn checkpoints_under(folder: &Path, written: &mut Vec<PathBuf>) -> io::Result<()> {
    for entry in entries(folder)? {
        let name = entry.file_name().unwrap_or_default().to_string_lossy();
        if entry.extension().is_some_and(|extension| extension == EXTENSION) {
            written.push(entry);
        } else if name.starts_with("step=") || name.starts_with("members=") {
            checkpoints_under(&entry, written)?;
            written.push(entry);
        }
    }
    Ok(())
}

/// What a run or a campaign wrote under `root`, each folder after its content.
fn written_under(root: &Path) -> io::Result<Vec<PathBuf>> {
    // Without its report, what is left does not look whole; without checkpoints, it is not resumed.
    let (mut written, plan) =
        (vec![root.join(REPORT), root.join(EARLIER_REPORT)], root.join(CHECKPOINTS).join(PLAN));
    checkpoints_under(&root.join(CHECKPOINTS), &mut written)?;
    written.retain(|path| *path != plan);
    written.extend(snapshots_under(root, |_| true)?);
    written.extend([LOG, STEERING, xml_series::LIST].map(|name| root.join(name)));
    for partner in entries(&root.join(PARTNERS))? {
        let theirs = written_under(&partner)?;
        if !theirs.is_empty() {
            written.extend(theirs.into_iter().chain([partner]));
        }
    }
    // Only this tells that tables with such common names are not the user's.
    if plan.exists() {
        written.extend([root.join(MEMBERS), root.join(SUMMARY), plan]);
    }
    written.retain(|path| path.exists());
    Ok(written)
}

/// Refuses a folder that a run, finished or not, has written to.
pub fn check_unused(root: &Path) -> Result<(), Error> {
    if written_under(root).map_err(|cause| bad_input(root, cause))?.is_empty() {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{} holds another run; choose another folder, go on with --resume, or replace that run with --force",
        root.display()
    )))
}

/// Whether a run or a campaign with its results in `root` may write a table or its report to `path`.
pub fn is_result(root: &Path, path: &Path) -> bool {
    let full = |path: &Path| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
    path.parent().is_some_and(|folder| full(&Path::new(".").join(folder)) == full(root))
        && [LOG, MEMBERS, SUMMARY, REPORT, STEERING].iter().any(|name| path.ends_with(name))
}

/// Removes a file, or a folder unless the user has put something in it.
pub(super) fn remove(path: &Path) -> Result<(), Error> {
    match if path.is_dir() { fs::remove_dir(path) } else { fs::remove_file(path) } {
        Err(cause)
            if !matches!(
                cause.kind(),
                ErrorKind::DirectoryNotEmpty | ErrorKind::NotADirectory | ErrorKind::NotFound
            ) =>
        {
            Err(bad_input(path, format_args!("cannot remove it: {cause}")))
        }
        _ => Ok(()),
    }
}

/// Removes all of `written`, or nothing if any is a start state or lies outside `root`.
fn clear(root: &Path, written: io::Result<Vec<PathBuf>>, inputs: &[&Path]) -> Result<(), Error> {
    let failed = |cause| bad_input(root, cause);
    let (written, real_root) = (written.map_err(failed)?, root.canonicalize().map_err(failed)?);
    let inputs = inputs
        .iter()
        .flat_map(|&input| entries(input).unwrap_or_default().into_iter().chain([input.into()]));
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
    written.iter().try_for_each(|path| remove(path))
}

impl Folder {
    pub fn open(root: &Path, format: Format, team: Option<&Team>) -> Result<Self, Error> {
        let held = team.is_none_or(Team::leads).then(|| Self::lock(root)).transpose()?;
        let (lock, abandoned) = held.unzip();
        let (format_name, abandoned) = (format.extension(), abandoned.unwrap_or_default().into());
        let folder = Self { root: root.into(), format, format_name, batch: None, lock, abandoned };
        team.map_or(Ok(()), Team::meet)?;
        if !root.join(DRAFTS).join(LOCK).exists() {
            return Err(bad_input(
                root,
                "rank 0 has made this folder, but this rank does not see it; write to a file system that all nodes share",
            ));
        }
        Ok(folder)
    }

    /// Also returns what was among the drafts.
    fn lock(root: &Path) -> Result<(File, Vec<PathBuf>), Error> {
        let unusable = |cause| {
            bad_input(root, format_args!("cannot use it as the folder for results: {cause}"))
        };
        let drafts = root.join(DRAFTS);
        let abandoned = entries(&drafts).map_err(unusable)?;
        let lock = fs::create_dir_all(&drafts)
            .and_then(|()| {
                // Windows locks no file that is open only for appending.
                File::options().read(true).append(true).create(true).open(drafts.join(LOCK))
            })
            .map_err(unusable)?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(bad_input(root, "another run is still writing to it"));
            }
            // Some cluster file systems have no locks, and that must not stop a run.
            Err(TryLockError::Error(cause)) => tracing::warn!(
                "{} cannot be locked ({cause}), so make sure that no other run writes to it",
                root.display()
            ),
        }
        Ok((lock, abandoned))
    }

    fn remove_abandoned_drafts(&self) {
        let abandoned = std::mem::take(&mut *self.abandoned.lock());
        abandoned.iter().filter(|path| is_draft(path)).for_each(|draft| _ = fs::remove_file(draft));
    }

    /// Has rank 0 do something before any rank goes on.
    pub fn as_leader(
        &self,
        team: Option<&Team>,
        action: impl FnOnce() -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.lock.as_ref().map_or(Ok(()), |_| action())?;
        team.map_or(Ok(()), Team::meet)
    }

    /// Only rank 0 calls it.
    pub fn begin(&self, replaces: bool, inputs: &[&Path]) -> Result<(), Error> {
        let root = &self.root;
        if replaces { clear(root, written_under(root), inputs) } else { check_unused(root) }
    }

    /// Removes what a run has written, but for the changes that it is to make again.
    pub fn restart(&self, inputs: &[&Path]) -> Result<(), Error> {
        let (root, steering) = (&self.root, self.root.join(STEERING));
        let written = written_under(root)
            .map(|written| written.into_iter().filter(|path| *path != steering).collect());
        clear(root, written, inputs)
    }

    /// Refuses to resume a campaign as a run, or a run as a campaign.
    pub fn check_kind(&self, wants_campaign: bool) -> Result<(), Error> {
        match (wants_campaign, self.root.join(CHECKPOINTS).join(PLAN).exists()) {
            (false, true) => Err(bad_input(
                &self.root,
                "it holds a campaign; go on with `flambeau ensemble`, or use another folder",
            )),
            (true, false) if check_unused(&self.root).is_err() => Err(bad_input(
                &self.root,
                "it holds a single run; go on with `flambeau run`, or use another folder",
            )),
            _ => Ok(()),
        }
    }

    pub fn remove_report(&self) -> Result<(), Error> {
        remove(&self.root.join(REPORT))
    }

    /// Removes the snapshots from this step on, and sets the report aside if there is one.
    pub fn remove_from(&self, first: u64, inputs: &[&Path]) -> Result<(), Error> {
        clear(&self.root, snapshots_under(&self.root, |step| step >= first), inputs)?;
        let report = self.root.join(REPORT);
        match fs::rename(&report, self.root.join(EARLIER_REPORT)) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => Err(cannot_write(&report, cause)),
            _ => Ok(()),
        }
    }

    pub fn file(&self, path: &Path) -> WholeFile {
        self.remove_abandoned_drafts();
        WholeFile::drafted_in(self.root.join(DRAFTS), path)
    }

    /// Starts one part of a snapshot. `parts` is their number, unless each is whole, as a member's is.
    pub fn table(
        &self,
        agent: &Agent,
        step: u64,
        part: usize,
        parts: Option<usize>,
        rows: usize,
    ) -> Result<Box<dyn SnapshotWriter>, Error> {
        let all = self.root.join(if agent.kind == Kind::Field { FIELDS } else { AGENTS });
        let folder = all.join(&agent.name).join(format!("step={step}"));
        let path = folder.join(format!("part-{part}.{}", self.format.extension()));
        let file = self.file(&path).in_batch(self.batch.clone());
        Ok(match self.format {
            Format::Parquet => {
                let writer = ParquetWriter::new(agent, rows, parts);
                Box::new(Staged::new(
                    file,
                    writer.map_err(|cause| cannot_write(&path, cause))?,
                    agent,
                ))
            }
            Format::Csv => {
                // Without the first part, a snapshot needs no mark to be refused.
                if let (0, Some(parts @ 2..)) = (part, parts) {
                    self.file(&mark_in(&folder, parts)).write(|_| Ok(()))?;
                }
                Box::new(Staged::new(file, CsvWriter::new(agent, rows), agent))
            }
        })
    }

    /// Writes `report.json`, which marks the results as whole.
    pub fn finish(&self, report: &str) -> Result<(), Error> {
        self.file(&self.root.join(REPORT)).write(|file| writeln!(file, "{report}"))?;
        self.tidy()
    }

    /// Removes what only an unfinished run needs.
    pub fn tidy(&self) -> Result<(), Error> {
        self.remove_abandoned_drafts();
        [EARLIER_REPORT, UNFINISHED].iter().try_for_each(|name| remove(&self.root.join(name)))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let drafts = self.root.join(DRAFTS);
        if self.lock.is_some() && self.abandoned.get_mut().is_empty() {
            let _ = fs::remove_file(drafts.join(LOCK)).and_then(|()| fs::remove_dir(drafts));
        }
    }
}
