//! Many small files that reach the disk together, as a sync for each would cost far more than they do.

use std::collections::HashSet;
use std::fs::{self, File};
use std::mem;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use flambeau_runtime::Error;
use parking_lot::Mutex;
use tempfile::{NamedTempFile, TempPath};

use super::cannot_write;
use super::whole::{folder_of, publish};
use crate::platform::machine::sync_file_system;

/// Up to this many are synced one by one, which waits for no other program's files.
const FEW: usize = 32;
/// After this long a user should see a snapshot.
const PATIENCE: Duration = Duration::from_secs(1);

/// A file, and the name that it is to get.
type Draft = (TempPath, PathBuf);

#[derive(Debug, Default)]
pub(super) struct Batch {
    /// The drafts, and since when the first has waited.
    waiting: Mutex<(Vec<Draft>, Option<Instant>)>,
    /// Makes a flush wait for the one before.
    flushing: Mutex<()>,
}

impl Batch {
    pub fn add(&self, draft: TempPath, path: PathBuf) {
        let (drafts, since) = &mut *self.waiting.lock();
        drafts.push((draft, path));
        since.get_or_insert_with(Instant::now);
    }

    pub fn flush_if_due(&self) -> Result<(), Error> {
        let is_due = self.waiting.lock().1.is_some_and(|since| since.elapsed() > PATIENCE);
        if is_due { self.flush() } else { Ok(()) }
    }

    /// When it returns, all drafts so far are on the disk under their names.
    pub fn flush(&self) -> Result<(), Error> {
        let _turn = self.flushing.lock();
        let (drafts, _) = mem::take(&mut *self.waiting.lock());
        let Some(place) = drafts.first().map(|(draft, _)| folder_of(draft).to_owned()) else {
            return Ok(());
        };
        let sync = || sync_file_system(&place).map_err(|cause| cannot_write(&place, cause));
        if drafts.len() <= FEW || !sync()? {
            return drafts.into_iter().try_for_each(|(draft, path)| {
                let file = File::options().write(true).open(&draft);
                file.and_then(|file| publish(NamedTempFile::from_parts(file, draft), &path))
                    .map_err(|cause| cannot_write(&path, cause))
            });
        }
        let mut folders = HashSet::new();
        for (draft, path) in drafts {
            if !folders.contains(folder_of(&path)) {
                fs::create_dir_all(folder_of(&path)).map_err(|cause| cannot_write(&path, cause))?;
                folders.insert(folder_of(&path).to_owned());
            }
            draft.persist(&path).map_err(|cause| cannot_write(&path, cause.error))?;
        }
        sync().map(drop)
    }
}
