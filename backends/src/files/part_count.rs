//! How many parts a snapshot has, and whether a folder holds them all.
//!
//! A Parquet part has the number in its metadata. CSV has no place for it, so its parts have an
//! empty, hidden file beside them. For a snapshot with neither, the run's own files tell.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use flambeau_runtime::Error;
use serde_json::Value;

use super::bad_input;
use super::file_name::{name_of, part_number};
use super::folder::{LOG, REPORT, entries};

const MARK: &str = ".parts-";

/// The file that says that `folder` has this many parts.
pub(super) fn mark_in(folder: &Path, parts: usize) -> PathBuf {
    folder.join(format!("{MARK}{parts}"))
}

/// The reverse of [`mark_in`].
pub(super) fn marked_by(path: &Path) -> Option<usize> {
    name_of(path).strip_prefix(MARK)?.parse().ok()
}

/// One file of a table, once it has been read.
pub(super) struct Counted<'p> {
    pub path: &'p Path,
    pub rows: usize,
    /// How many parts it says that there are.
    pub parts: Option<usize>,
}

/// A snapshot that is still among the results of its run.
struct Results {
    root: PathBuf,
    agent: String,
    step: u64,
}

impl Results {
    fn around(folder: &Path) -> Option<Self> {
        let real = folder.canonicalize().ok()?;
        let [step, agent, all, root] = *real.ancestors().take(4).collect::<Vec<_>>() else {
            return None;
        };
        let step = name_of(step).strip_prefix("step=")?.parse().ok()?;
        all.ends_with("agents").then(|| Self {
            root: root.into(),
            agent: name_of(agent).into(),
            step,
        })
    }

    fn reported(&self, key: &str) -> Option<u64> {
        fs::read_to_string(self.root.join(REPORT)).ok()?.parse::<Value>().ok()?[key].as_u64()
    }

    /// The ranks that wrote it, if it is the last. An earlier one may be from before a resume.
    fn ranks(&self) -> Option<usize> {
        (self.reported("steps")? == self.step).then_some(self.reported("ranks")? as usize)
    }

    /// Whether the job that finished the run came by this step, and had so many ranks.
    fn agrees_with(&self, parts: usize) -> bool {
        let came_by = self.reported("resumed_from").is_some_and(|resumed| resumed < self.step);
        came_by && self.reported("ranks") == Some(parts as u64)
    }

    fn population(&self) -> Option<usize> {
        let mut log = csv::Reader::from_path(self.root.join(LOG)).ok()?;
        let column = log.headers().ok()?.iter().position(|name| name == self.agent)?;
        let mut rows = log.records().map_while(Result::ok);
        rows.find(|row| row[0].parse() == Ok(self.step))?[column].parse().ok()
    }
}

/// Each number of parts that is given for the snapshot in `folder`.
fn counts(folder: &Path, files: &[Counted<'_>]) -> BTreeSet<usize> {
    let marks = entries(folder).unwrap_or_default().into_iter().filter_map(|it| marked_by(&it));
    let mut counts: BTreeSet<_> = files.iter().filter_map(|it| it.parts).chain(marks).collect();
    if counts.is_empty() {
        counts.extend(Results::around(folder).and_then(|results| results.ranks()));
    }
    counts
}

/// Refuses `files`, which are all that were found in `folder`, unless they are a whole table. Some
/// tools number the parts across all partitions, so a partition may have gaps.
pub(super) fn check_whole(
    folder: &Path,
    files: &[Counted<'_>],
    is_partition: bool,
) -> Result<(), Error> {
    let refuse = |fault: String| Err(bad_input(folder, fault));
    let mut numbered = BTreeMap::new();
    for Counted { path, .. } in files {
        if let Some(other) = part_number(path).and_then(|number| numbered.insert(number, path)) {
            let [first, second] = [other, path].map(|path| name_of(path));
            return refuse(format!("it has a part twice, as `{first}` and `{second}`; remove one"));
        }
    }
    let counts = counts(folder, files);
    let (known, lacking) =
        (counts.first().copied(), |count| (0..count).find(|it| !numbered.contains_key(it)));
    if counts.len() > 1 || known.is_some_and(|count| files.len() > count) {
        return refuse("its parts are not all of one snapshot; remove those of other runs".into());
    }
    match known {
        Some(count) if files.len() < count => {
            let name = lacking(count).filter(|_| !numbered.is_empty());
            let name = name.map_or("a part".into(), |number| format!("`part-{number}`"));
            refuse(format!("this snapshot lacks {name}; it was written in {count} parts"))
        }
        None if is_partition => Ok(()),
        _ => match lacking(numbered.len()) {
            Some(number) => refuse(format!("this snapshot lacks `part-{number}`")),
            None if known.is_none() => check_population(folder, files),
            None => Ok(()),
        },
    }
}

fn check_population(folder: &Path, files: &[Counted<'_>]) -> Result<(), Error> {
    let rows: usize = files.iter().map(|file| file.rows).sum();
    let doubtful = Results::around(folder).filter(|results| !results.agrees_with(files.len()));
    let logged = doubtful.and_then(|results| results.population());
    logged.filter(|&logged| rows < logged).map_or(Ok(()), |logged| {
        let next = files.len();
        Err(bad_input(
            folder,
            format_args!(
                "this snapshot lacks `part-{next}`, as it holds {rows} agents and its run's log counts {logged}; if you have removed some, move it to another folder"
            ),
        ))
    })
}

/// Points out a file that is given as a table, but is only a part of one.
pub(super) fn warn_of_lone_part(file: Counted<'_>) {
    let path = file.path;
    let parts = match (part_number(path), std::path::absolute(path)) {
        (Some(_), Ok(whole)) => whole.parent().and_then(|it| counts(it, &[file]).pop_last()),
        _ => file.parts,
    };
    if let Some(parts @ 2..) = parts {
        tracing::warn!(
            "{} is one of {parts} parts of a snapshot, so the run starts with only some of its agents; give the folder to get all",
            path.display()
        );
    }
}
