//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use flambeau_runtime::Error;
use tempfile::{Builder, NamedTempFile};

use super::cannot_write;

/// A file that gets its name only when all of it is on the disk. Dropped before, it vanishes.
#[derive(Debug)]
pub struct WholeFile {
    draft: NamedTempFile,
    path: PathBuf,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

impl WholeFile {
    /// Finds out now whether `path` can be written, and makes its folder.
    pub fn create(path: &Path) -> Result<Self, Error> {
        if path.exists() && !path.is_file() {
            return Err(cannot_write(path, "it is there, and not a plain file"));
        }
        fs::create_dir_all(folder_of(path)).map_err(|cause| cannot_write(path, cause))?;
        Self::drafted_in(folder_of(path), path)
    }

    /// `drafts` must be on the same file system as `path`.
    pub(super) fn drafted_in(drafts: &Path, path: &Path) -> Result<Self, Error> {
        // Opened as any other file, it gets the permissions that the user's umask gives.
        let draft =
            Builder::new().prefix(".partial-").make_in(drafts, |draft| File::create_new(draft));
        Ok(Self { draft: draft.map_err(|cause| cannot_write(path, cause))?, path: path.into() })
    }

    /// Has `content` fill the file, and gives it its name.
    pub fn write(
        self,
        content: impl FnOnce(&mut (dyn Write + Send)) -> io::Result<()>,
    ) -> Result<(), Error> {
        let Self { draft, path } = self;
        let write = || -> io::Result<()> {
            let mut buffered = BufWriter::with_capacity(1 << 16, draft.as_file());
            content(&mut buffered)?;
            buffered.into_inner()?.sync_all()?;
            fs::create_dir_all(folder_of(&path))?;
            draft.persist(&path)?;
            Ok(())
        };
        write().map_err(|cause| cannot_write(&path, cause))
    }
}
