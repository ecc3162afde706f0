//! Writes `log.csv`. It grows while the run goes on, by whole lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use flambeau_runtime::LogRow;

#[derive(Debug)]
pub(super) struct LogFile {
    path: PathBuf,
    /// Once it is made, the file and the length of its whole lines.
    open: Option<(File, u64)>,
}

/// Windows cannot do that through a handle that appends.
fn shorten(path: &Path, length: u64) -> io::Result<()> {
    File::options().write(true).open(path)?.set_len(length)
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
        file.write_all(&lines).inspect_err(|_| _ = shorten(&self.path, *length))?;
        *length += lines.len() as u64;
        Ok(())
    }

    /// Goes on after the rows of a run that has come over these `steps`, and drops the later ones.
    pub fn rewind(&mut self, steps: RangeInclusive<u64>) -> io::Result<()> {
        let (mut last, step) = steps.into_inner();
        let file = File::options().read(true).append(true).create(true).open(&self.path)?;
        let (mut lines, mut line, mut length) = (BufReader::new(&file), Vec::new(), 0);
        while lines.read_until(b'\n', &mut line)? > 0 && line.ends_with(b"\n") {
            let first = line
                .split(|byte| b",\n".contains(byte))
                .next()
                .and_then(|cell| str::from_utf8(cell).ok()?.parse().ok());
            if first.is_some_and(|row: u64| row > step) {
                break;
            }
            (length, last) = (length + line.len() as u64, first.unwrap_or(last));
            line.clear();
        }
        if last < step {
            tracing::warn!(
                "{} lacks the rows from step {} to {step}, and they are not made again",
                self.path.display(),
                last + 1
            );
        }
        shorten(&self.path, length)?;
        self.open = Some((file, length));
        Ok(())
    }

    pub fn sync(&self) -> io::Result<()> {
        self.open.iter().try_for_each(|(file, _)| file.sync_all())
    }
}
