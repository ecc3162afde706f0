//! The XML snapshots of a run.
//!
//! FLAME's users keep `0.xml` beside such files, so a name does not tell whose a file is. A list in
//! the folder does: each of its lines has a step and a path.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Component, Path, PathBuf};

use flambeau_analyser::Kind;
use flambeau_runtime::{Error, Model, WholeSnapshot};

use super::folder::{Folder, entries};
use super::{bad_input, cannot_write};
use crate::flame::Outlet;
use crate::flame::xml::Writer;

pub(super) const LIST: &str = ".snapshots";

/// The files on the list whose step is `chosen`.
pub(super) fn listed(root: &Path, chosen: impl Fn(u64) -> bool) -> io::Result<Vec<PathBuf>> {
    let list = match fs::read_to_string(root.join(LIST)) {
        Err(cause) if matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => {
            String::new()
        }
        list => list?,
    };
    let file = |line: &str| {
        let (step, path) = line.split_once(' ')?;
        let is_inward =
            Path::new(path).components().all(|part| matches!(part, Component::Normal(_)));
        (is_inward && path.ends_with(".xml") && chosen(step.parse().ok()?)).then(|| root.join(path))
    };
    let mut files: Vec<PathBuf> =
        list.lines().filter_map(file).filter(|file| file.exists()).collect();
    files.sort();
    files.dedup();
    Ok(files)
}

pub(super) struct XmlSeries {
    writer: Writer,
    outlets: Vec<Outlet>,
}

impl std::fmt::Debug for XmlSeries {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.outlets.fmt(f)
    }
}

impl XmlSeries {
    pub fn new(model: &Model, outlets: Vec<Outlet>) -> Result<Self, Error> {
        for (_, field) in
            model.description().agents_of_kind(Kind::Field).filter(|(_, it)| it.is_written())
        {
            tracing::warn!(
                "XML snapshots hold only agents, so the field `{}` is not written",
                field.name
            );
        }
        Ok(Self { writer: Writer::new(model.declared())?, outlets })
    }

    pub fn is_due(&self, step: u64) -> bool {
        self.outlets.iter().any(|outlet| outlet.is_due(step))
    }

    /// Refuses to replace, in any of `steps`, a file that no run has written.
    pub fn check_free(
        &self,
        root: &Path,
        steps: std::ops::RangeInclusive<u64>,
    ) -> Result<(), Error> {
        let ours = listed(root, |_| true).map_err(|cause| bad_input(root, cause))?;
        for outlet in self.outlets.iter().chain([&Outlet::PLAIN]) {
            let (folder, stem) = outlet.prefix.rsplit_once('/').unwrap_or(("", &outlet.prefix));
            let step = |file: &Path| {
                file.file_name()?.to_str()?.strip_prefix(stem)?.strip_suffix(".xml")?.parse().ok()
            };
            let files = entries(&root.join(folder)).map_err(|cause| bad_input(root, cause))?;
            let is_in_the_way = |file: &&PathBuf| {
                step(file).is_some_and(|step| steps.contains(&step))
                    && ours.binary_search(file).is_err()
            };
            if let Some(file) = files.iter().find(is_in_the_way) {
                return Err(bad_input(
                    file,
                    "a snapshot could replace this file, which no run has written here; move it, or choose another folder",
                ));
            }
        }
        Ok(())
    }

    pub fn write(&self, folder: &Folder, snapshot: &WholeSnapshot) -> Result<(), Error> {
        let (step, list) = (snapshot.step, folder.root.join(LIST));
        let due = self.outlets.iter().filter(|outlet| outlet.is_due(step));
        let mut files: BTreeMap<PathBuf, Vec<Option<usize>>> = BTreeMap::new();
        for outlet in due.chain(snapshot.is_asked_for.then_some(&Outlet::PLAIN)) {
            files.entry(outlet.path(step)).or_default().push(outlet.agent);
        }
        for (path, agents) in files {
            let noted = File::options().append(true).create(true).open(&list);
            noted
                .and_then(|mut list| {
                    list.write_all(format!("{step} {}\n", path.display()).as_bytes())
                })
                .map_err(|cause| cannot_write(&list, cause))?;
            let only: Option<Vec<usize>> = agents.into_iter().collect();
            folder
                .file(&folder.root.join(path))
                .write(|file| self.writer.write(snapshot, only.as_deref(), file))?;
        }
        Ok(())
    }
}
