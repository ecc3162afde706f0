//! Reads one file of a table, in whichever format it is.

use std::ops::Range;
use std::path::Path;

use flambeau_runtime::{Population, catch};

use super::container::{self, Content};
use super::header::{Target, Variables};
use super::share::Share;
use super::{csv_reader, parquet_reader};

/// The rows of a file that a rank keeps.
pub(super) struct Columns<'a> {
    pub targets: Vec<Target<'a>>,
    pub kept: Kept,
    /// The rows of the whole file.
    pub whole: usize,
    /// If the file says that it is a part of a snapshot, how many parts that has.
    pub parts: Option<usize>,
}

/// Where in their file they are.
pub(super) enum Kept {
    Lines(Vec<u64>),
    Rows(Range<usize>),
}

impl<'a> Columns<'a> {
    pub fn read(path: &Path, variables: &Variables<'a>, share: Share) -> Result<Self, String> {
        container::read(path, |content| match content {
            // The library panics on some damaged files.
            Content::Parquet(file) => catch(|| parquet_reader::read(file, variables, share))
                .unwrap_or_else(|_| Err("cannot read it as Parquet: it is damaged".into())),
            Content::Text(text) => csv_reader::read(text, variables, share),
        })
    }

    pub fn rows(&self) -> usize {
        match &self.kept {
            Kept::Lines(lines) => lines.len(),
            Kept::Rows(rows) => rows.len(),
        }
    }

    /// What an error calls one of them.
    pub fn place(&self, row: usize) -> String {
        match &self.kept {
            Kept::Lines(lines) => format!("line {}", lines[row]),
            Kept::Rows(rows) => format!("row {}", rows.start + row + 1),
        }
    }

    /// `path` and `share` are those that it was read with.
    pub fn into_population(self, path: &Path, share: Share) -> Population {
        let empty = Population::new(&path.display().to_string(), self.rows());
        let own = self.targets.into_iter().fold(empty, |all, it| all.with(it.name, it.values));
        match self.kept {
            Kept::Lines(lines) => {
                let kept = (0..self.whole).filter(|&row| share.keeps(row));
                share.mark(own.with_lines(lines), self.whole, kept)
            }
            Kept::Rows(rows) => share.mark(own, self.whole, rows),
        }
    }
}
