//! The folder that holds the results of one run.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use flambeau_runtime::{Error, Output, Snapshot, SnapshotWriter};

use super::csv_writer::CsvWriter;
use super::parquet_writer::ParquetWriter;
use super::staged::Staged;
use super::{Format, WholeFile, bad_input, cannot_write};

const AGENTS: &str = "agents";
const REPORT: &str = "report.json";
/// Holds files until they are whole. It also marks the folder as taken while a run goes on.
const DRAFTS: &str = ".partial";

/// Writes snapshots as `agents/<type>/step=<n>/part-0.<format>`.
#[derive(Debug)]
pub struct RunFolder {
    root: PathBuf,
    format: Format,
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

fn is_named(path: &Path, prefix: &str) -> bool {
    let number = path.file_stem().and_then(|stem| stem.to_str()?.strip_prefix(prefix));
    number.is_some_and(|number| number.parse::<u64>().is_ok())
}

/// What a run wrote under `root`, each folder after its content.
fn written_under(root: &Path) -> io::Result<Vec<PathBuf>> {
    // The report goes first: without it, what is left of a run does not look whole.
    let mut written = vec![root.join(REPORT)];
    for agent in entries(&root.join(AGENTS))? {
        let before = written.len();
        for step in entries(&agent)?.into_iter().filter(|step| is_named(step, "step=")) {
            written.extend(
                entries(&step)?
                    .into_iter()
                    .filter(|part| is_named(part, "part-") && Format::of(part).is_some()),
            );
            written.push(step);
        }
        written.extend((written.len() > before).then_some(agent));
    }
    written.extend(entries(&root.join(DRAFTS))?);
    written.push(root.join(DRAFTS));
    written.retain(|path| path.exists());
    Ok(written)
}

impl RunFolder {
    /// Whether a run, finished or not, has written to `root`.
    pub fn holds_a_run(root: &Path) -> Result<bool, Error> {
        Ok(!written_under(root).map_err(|cause| bad_input(root, cause))?.is_empty())
    }

    /// Removes what a run wrote to `root`, and nothing else. It refuses if that includes `input`.
    pub fn clear(root: &Path, input: Option<&Path>) -> Result<(), Error> {
        let written = written_under(root).map_err(|cause| bad_input(root, cause))?;
        let real = |path: &Path| path.canonicalize().ok();
        if let Some(input) =
            input.filter(|input| written.iter().any(|path| real(path) == real(input)))
        {
            return Err(bad_input(
                input,
                "this start state is part of the run that would be replaced; write to another folder",
            ));
        }
        for path in written {
            let removed =
                if path.is_dir() { fs::remove_dir(&path) } else { fs::remove_file(&path) };
            match removed {
                Err(cause)
                    if !matches!(
                        cause.kind(),
                        ErrorKind::DirectoryNotEmpty | ErrorKind::NotADirectory
                    ) =>
                {
                    return Err(bad_input(&path, format_args!("cannot remove it: {cause}")));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Takes `root` for a new run. It is made if need be.
    pub fn create(root: &Path, format: Format) -> Result<Self, Error> {
        let unusable = |cause| {
            bad_input(root, format_args!("cannot use it as the folder for results: {cause}"))
        };
        fs::create_dir_all(root).map_err(unusable)?;
        match fs::create_dir(root.join(DRAFTS)) {
            Ok(()) => Ok(Self { root: root.into(), format }),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                Err(bad_input(root, "another run is writing to it"))
            }
            Err(cause) => Err(unusable(cause)),
        }
    }

    /// Writes `report.json`, which marks the run as finished.
    pub fn finish(self, report: &str) -> Result<(), Error> {
        self.file(&self.root.join(REPORT))?.write(|file| writeln!(file, "{report}"))
    }

    fn file(&self, path: &Path) -> Result<WholeFile, Error> {
        WholeFile::drafted_in(&self.root.join(DRAFTS), path)
    }
}

impl Drop for RunFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir(self.root.join(DRAFTS));
    }
}

impl Output for RunFolder {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        if snapshot.member > 0 {
            return Err(Error::Output(format!(
                "{} holds one run, and not several members",
                self.root.display()
            )));
        }
        let step = self
            .root
            .join(AGENTS)
            .join(&snapshot.agent.name)
            .join(format!("step={}", snapshot.step));
        let path = step.join(format!("part-0.{}", self.format.extension()));
        let file = self.file(&path)?;
        Ok(match self.format {
            Format::Parquet => Box::new(Staged::new(
                file,
                ParquetWriter::new(snapshot).map_err(|cause| cannot_write(&path, cause))?,
                snapshot,
            )),
            Format::Csv => Box::new(Staged::new(file, CsvWriter::new(snapshot), snapshot)),
        })
    }
}
