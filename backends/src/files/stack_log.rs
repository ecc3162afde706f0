//! The log of one stack of a campaign, and the journal that its checkpoints refer to.

use std::fmt::Write as _;
use std::fs::{self, File};
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use flambeau_runtime::LogRow;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

use super::sealed::{self, Pieces};

/// For each member a line for each step, with a tab after each figure.
pub(super) struct StackLog {
    pub names: Vec<String>,
    pub members: Vec<String>,
}

/// The first `count` lines of `text`.
fn first_lines(text: &str, count: u64) -> &str {
    &text[..text.split_inclusive('\n').take(count as usize).map(str::len).sum()]
}

impl StackLog {
    pub fn new(members: usize) -> Self {
        Self { names: Vec::new(), members: vec![String::new(); members] }
    }

    pub fn append(&mut self, names: &[String], rows: &[LogRow]) {
        if self.names != names {
            self.names = names.into();
        }
        for LogRow { member, figures, .. } in rows {
            let lines = &mut self.members[*member];
            figures.iter().for_each(|figure| _ = write!(lines, "{figure}\t"));
            lines.push('\n');
        }
    }

    /// Keeps this many lines of each member.
    pub fn truncate(&mut self, counts: impl Iterator<Item = u64>) {
        for (lines, count) in self.members.iter_mut().zip(counts) {
            lines.truncate(first_lines(lines, count).len());
        }
    }

    /// The names, and then the lines of each member.
    pub fn into_records(self) -> impl Iterator<Item = Pieces> {
        [self.names.join("\t")].into_iter().chain(self.members).map(|text| vec![text.into()])
    }

    pub fn from_records(records: &[&[u8]]) -> Option<Self> {
        let mut texts = records.iter().map(|record| String::from_utf8(record.to_vec()).ok());
        Some(Self {
            names: texts.next()??.split_terminator('\t').map(String::from).collect(),
            members: texts.collect::<Option<_>>()?,
        })
    }
}

/// The part of a journal that belongs to a checkpoint.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Prefix {
    bytes: u64,
    hash: String,
}

/// A file to which each checkpoint adds the lines since the last, so that none holds them all.
pub(super) struct Journal {
    bytes: u64,
    hash: Xxh3,
    /// For each member, the lines and bytes of its log that are in the file.
    saved: Vec<(u64, usize)>,
}

impl Journal {
    pub fn new(members: usize) -> Self {
        Self { bytes: 0, hash: Xxh3::new(), saved: vec![(0, 0); members] }
    }

    /// None if the file at `path` does not begin with that.
    pub fn open(path: &Path, prefix: &Prefix, members: usize) -> Option<(Self, StackLog)> {
        let (content, mut journal) = (fs::read(path).ok()?, Self::new(members));
        let content = content.get(..prefix.bytes as usize)?;
        journal.take_in(content);
        let (records, mut log) = (sealed::records(content)?, StackLog::new(members));
        for entry in records.chunks(members + 1) {
            let more = StackLog::from_records(entry)?;
            log.members.iter_mut().zip(more.members).for_each(|(lines, more)| *lines += &more);
            log.names = more.names;
        }
        let size = |lines: &String| (lines.matches('\n').count() as u64, lines.len());
        journal.saved = log.members.iter().map(size).collect();
        (journal.prefix() == *prefix).then_some((journal, log))
    }

    fn take_in(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len() as u64;
        self.hash.update(bytes);
    }

    fn prefix(&self) -> Prefix {
        Prefix { bytes: self.bytes, hash: format!("{:032x}", self.hash.digest128()) }
    }

    /// Brings to the disk what it lacks of this many lines of each member.
    pub fn extend(
        &mut self,
        path: &Path,
        log: &StackLog,
        counts: impl Iterator<Item = u64>,
    ) -> io::Result<Prefix> {
        let mut entry = Vec::new();
        let mut put = |text: &str| {
            entry.extend((text.len() as u64).to_le_bytes());
            entry.extend(text.as_bytes());
        };
        put(&log.names.join("\t"));
        for ((all, (lines, bytes)), count) in log.members.iter().zip(&mut self.saved).zip(counts) {
            let new = first_lines(&all[*bytes..], count.saturating_sub(*lines));
            put(new);
            (*lines, *bytes) = (count, *bytes + new.len());
        }
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let mut file = File::options().write(true).create(true).truncate(false).open(path)?;
        file.set_len(self.bytes)?;
        file.seek(SeekFrom::End(0))?;
        file.write_all(&entry)?;
        file.sync_all()?;
        self.take_in(&entry);
        Ok(self.prefix())
    }
}
