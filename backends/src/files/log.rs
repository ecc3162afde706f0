//! Writes `log.csv`. It grows while the run goes on, by whole lines.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use flambeau_runtime::LogRow;

#[derive(Debug)]
pub(super) struct LogFile {
    path: PathBuf,
    /// Once it is made, the file and the length of its whole lines.
    open: Option<(File, u64)>,
}

impl LogFile {
    pub fn new(path: PathBuf) -> Self {
        Self { path, open: None }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn append(&mut self, names: &[String], rows: &[LogRow]) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(Vec::new());
        if self.open.as_ref().is_none_or(|(_, length)| *length == 0) {
            csv.write_record(["step"].into_iter().chain(names.iter().map(String::as_str)))?;
        }
        for row in rows {
            csv.write_field(row.step.to_string())?;
            csv.write_record(row.figures.iter().map(ToString::to_string))?;
        }
        let lines = csv.into_inner().map_err(|error| error.into_error())?;
        let (file, length) = match &mut self.open {
            Some(open) => open,
            none => {
                none.insert((File::options().append(true).create_new(true).open(&self.path)?, 0))
            }
        };
        file.write_all(&lines).inspect_err(|_| _ = file.set_len(*length))?;
        *length += lines.len() as u64;
        Ok(())
    }

    pub fn sync(&self) -> io::Result<()> {
        self.open.iter().try_for_each(|(file, _)| file.sync_all())
    }
}
