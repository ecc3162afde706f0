//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flambeau_runtime::Error;
use tempfile::{Builder, NamedTempFile};

use super::batch::Batch;
use super::cannot_write;

const DRAFT_PREFIX: &str = ".partial-";

/// A file that is written as a draft, and gets its name only when all of it is on the disk.
#[derive(Debug)]
pub struct WholeFile {
    drafts: PathBuf,
    path: PathBuf,
    batch: Option<Arc<Batch>>,
}

pub(super) fn is_draft(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(DRAFT_PREFIX))
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl WholeFile {
    /// Finds out now whether `path` can be written, and makes its folder.
    pub fn create(path: &Path) -> Result<Self, Error> {
        if path.exists() && !path.is_file() {
            return Err(cannot_write(path, "it is there, and not a plain file"));
        }
        // A link stays, and leads to the new content.
        let real = if path.is_symlink() { path.canonicalize().ok() } else { None };
        let real = real.as_deref().unwrap_or(path);
        let file = Self::drafted_in(folder_of(real).into(), real);
        fs::create_dir_all(&file.drafts)
            .and_then(|()| file.draft())
            .map_err(|cause| cannot_write(path, cause))?;
        Ok(file)
    }

    /// `drafts` must be on the same file system as `path`.
    pub(super) fn drafted_in(drafts: PathBuf, path: &Path) -> Self {
        Self { drafts, path: path.into(), batch: None }
    }

    /// Leaves it to a batch, if there is one, to give it its name.
    pub(super) fn in_batch(self, batch: Option<Arc<Batch>>) -> Self {
        Self { batch, ..self }
    }

    /// It vanishes when it is dropped.
    fn draft(&self) -> io::Result<NamedTempFile> {
        // Opened as any other file, it gets the permissions that the user's umask gives.
        Builder::new().prefix(DRAFT_PREFIX).make_in(&self.drafts, |draft| File::create_new(draft))
    }

    /// Has `content` fill the file, and gives it its name.
    pub fn write(
        self,
        content: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Error> {
        let path = &self.path;
        let write = || -> io::Result<()> {
            let draft = self.draft()?;
            let mut buffered = BufWriter::with_capacity(1 << 16, draft.as_file());
            content(&mut buffered)?;
            buffered.into_inner()?;
            let Some(batch) = &self.batch else { return publish(draft, path) };
            batch.add(draft.into_temp_path(), path.clone());
            Ok(())
        };
        write().map_err(|cause| cannot_write(path, cause))
    }
}

/// Brings a draft to the disk, and then gives it the name `path`.
pub(super) fn publish(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    if let Ok(replaced) = fs::metadata(path) {
        draft.as_file().set_permissions(replaced.permissions())?;
    }
    draft.as_file().sync_all()?;
    let folder = folder_of(path);
    let is_new = |folder: &&Path| !folder.as_os_str().is_empty() && !folder.exists();
    let new = folder.ancestors().take_while(is_new).count();
    fs::create_dir_all(folder)?;
    draft.persist(path)?;
    // A name is on the disk only when its folder is. Not every file system can sync one.
    for entry in path.ancestors().take(new + 1) {
        let _ = File::open(folder_of(entry)).and_then(|folder| folder.sync_all());
    }
    Ok(())
}
