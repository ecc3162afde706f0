//! The files that a run has read, each with a hash of its content.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use flambeau_runtime::{Error, Model};
use serde::{Deserialize, Serialize, Serializer};
use xxhash_rust::xxh3::Xxh3;

use super::bad_input;

/// A file that decides the result of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InputFile {
    /// What it is to the run, wherever it lies: `start`, `start/wolf.csv`, `model`, `feed/water`.
    pub role: String,
    /// Where it was read from.
    #[serde(serialize_with = "as_text")]
    pub path: PathBuf,
    /// None for a pipe, which can be read only once.
    pub size: Option<u64>,
    /// XXH3-128, in hex. None for a pipe.
    pub hash: Option<String>,
}

fn as_text<S: Serializer>(path: &Path, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&path.display())
}

fn size_and_hash(path: &Path) -> io::Result<Option<(u64, String)>> {
    if !fs::metadata(path)?.is_file() {
        return Ok(None);
    }
    let (mut file, mut hash, mut size) = (File::open(path)?, Xxh3::new(), 0);
    let mut block = Vec::new();
    while let count @ 1.. = file.by_ref().take(1 << 18).read_to_end(&mut block)? {
        hash.update(&block);
        block.clear();
        size += count as u64;
    }
    Ok(Some((size, format!("{:032x}", hash.digest128()))))
}

impl InputFile {
    /// Reads the file at `path`.
    pub fn new(role: &str, path: &Path) -> Result<Self, Error> {
        let (size, hash) = size_and_hash(path).map_err(|cause| bad_input(path, cause))?.unzip();
        Ok(Self { role: role.into(), path: path.into(), size, hash })
    }

    /// The `files` of the start state at `start`. In a folder, their names say what they hold.
    pub fn of_start(start: &Path, files: &[PathBuf]) -> Result<Vec<Self>, Error> {
        let role = |file: &Path| {
            let inner = file.strip_prefix(start).into_iter().flatten();
            inner.fold("start".to_owned(), |role, name| role + "/" + &name.to_string_lossy())
        };
        files.iter().map(|file| Self::new(&role(file), file)).collect()
    }

    /// The files that a model was loaded from.
    pub fn of_model(model: &Model) -> Result<Vec<Self>, Error> {
        model.sources().iter().map(|file| Self::new("model", file)).collect()
    }

    /// Refuses a file that is no longer what it was.
    pub fn check_unchanged(&self) -> Result<(), Error> {
        let is_same = Self::new(&self.role, &self.path)? == *self;
        is_same.then_some(()).ok_or_else(|| {
            bad_input(
                &self.path,
                "it has changed since the campaign began; put it back, and go on with --resume",
            )
        })
    }

    /// How the files that a run has `stored` differ from its `own` now, if they do.
    pub(super) fn difference(stored: &[Self], own: &[Self]) -> Option<String> {
        let is_alike = |one: &Self, other: &Self| {
            let hashes = one.hash.as_ref().zip(other.hash.as_ref());
            one.role == other.role && hashes.is_none_or(|(one, other)| one == other)
        };
        let alike = stored.iter().zip(own).take_while(|(one, other)| is_alike(one, other)).count();
        let name = |file: &Self| file.path.display().to_string();
        Some(match (stored.get(alike).map(name), own.get(alike).map(name)) {
            (None, None) => return None,
            (Some(old), Some(new)) if old == new => format!("{new} has changed since"),
            (Some(old), Some(new)) => format!("it read {old}, but this one reads {new}"),
            (Some(old), None) => format!("it read {old}, which this one does not"),
            (None, Some(new)) => format!("it did not read {new}"),
        })
    }
}
