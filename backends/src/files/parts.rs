//! A table as a folder of parts, which may be partitioned by folders that are named `key=value`.

use std::fs;
use std::path::{Path, PathBuf};

use flambeau_runtime::{Error, Number, Population, Values, with_numbers};
use percent_encoding::percent_decode_str;

use super::columns::Columns;
use super::container::Container;
use super::file_name::{
    is_litter, is_named_part, is_named_table, name_of, natural_order, part_number,
};
use super::header::{Target, Variables};
use super::part_count::{Counted, check_whole};
use super::share::Share;
use super::{bad_input, csv_reader};

/// What Hive, and so every other tool, writes for a value that is missing.
const NULL: &str = "__HIVE_DEFAULT_PARTITION__";

/// A column that has one value in all files under a folder.
#[derive(Clone)]
struct Key {
    folder: PathBuf,
    name: String,
    value: String,
}

/// The files in one folder.
struct Partition {
    folder: PathBuf,
    keys: Vec<Key>,
    files: Vec<PathBuf>,
}

/// The files of one table, in the order of their rows.
pub(super) struct Parts(Vec<Partition>);

/// All in a folder but its litter, in the order of the numbers in their names.
pub(super) fn listed(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries = fs::read_dir(folder).and_then(|all| all.map(|entry| Ok(entry?.path())).collect());
    let mut entries: Vec<PathBuf> = entries.map_err(|cause| bad_input(folder, cause))?;
    entries.retain(|entry| !is_litter(entry));
    entries.sort_by_cached_key(|entry| natural_order(entry));
    Ok(entries)
}

/// How much a file looks like a part. Beside those that do so most, any other is a user's own.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Likeness {
    /// It is chosen only so that the error names its container.
    Foreign,
    Table,
    Numbered,
}

impl Likeness {
    fn of(file: &Path) -> Option<Self> {
        // Hadoop and Hive give text no ending.
        let is_counter = name_of(file).bytes().all(|it| it.is_ascii_digit() || it == b'_');
        let is_bare_part = is_counter || (file.extension().is_none() && is_named_part(file));
        if file.is_dir() {
            return None;
        } else if !is_named_table(file) && !is_bare_part {
            match Container::of_file(file)? {
                Container::Plain => return None,
                Container::Foreign(_) => return Some(Self::Foreign),
                Container::Parquet | Container::Gzip | Container::Zstandard => {}
            }
        }
        Some(if part_number(file).is_some() { Self::Numbered } else { Self::Table })
    }
}

impl Key {
    fn of(folder: &Path) -> Option<Self> {
        let whole = name_of(folder);
        let (name, value) = whole.split_once('=').filter(|_| folder.is_dir())?;
        let [name, value] =
            [name, value].map(|it| percent_decode_str(it).decode_utf8_lossy().into());
        Some(Self { folder: folder.into(), name, value })
    }

    /// Gives `columns` this one too, unless the file has it itself, as those of Polars do.
    fn add_to<'a>(
        &self,
        columns: &mut Columns<'a>,
        variables: &Variables<'a>,
    ) -> Result<(), String> {
        let variable = variables.find(&self.name).ok_or_else(|| variables.unknown(&self.name))?;
        let (mut target, name) = (Target::new(columns.targets.len(), variable)?, &variable.name);
        if self.value == NULL {
            return Err(format!("`{name}` is null; give every agent a value"));
        }
        csv_reader::append(&mut target.values, &self.value)
            .map_err(|it| format!("`{name}` {it}"))?;
        target.values = target.values.select(&vec![0; columns.rows()]);
        match columns.targets.iter().find(|own| own.name == name) {
            None => columns.targets.push(target),
            Some(own) if rounded(&own.values).eq(rounded(&target.values)) => {}
            Some(_) => {
                return Err(format!("a file in it has other values of `{name}` than its name"));
            }
        }
        Ok(())
    }

    fn refuse(&self, fault: &str) -> Error {
        let advice = ". Of a run's results, name one step: agents/TYPE/step=N";
        let advice = if self.name == "step" { advice } else { "" };
        bad_input(&self.folder, format_args!("{fault}{advice}"))
    }
}

/// A folder's name has only the digits that the type in the file needs, which may be `f32`.
fn rounded(values: &Values) -> impl Iterator<Item = u64> {
    let count = with_numbers!(&values.numbers, all => all.len());
    (0..count).map(|at| with_numbers!(&values.numbers, all => (all[at].to_f64() as f32).bits()))
}

impl Parts {
    /// Whether a folder with these entries is a table, though its name does not say so.
    pub fn are_among(entries: &[PathBuf]) -> bool {
        entries.iter().any(|it| Key::of(it).is_some() || (is_named_part(it) && !it.is_dir()))
    }

    /// Adds to `unread` whatever else is in the folder.
    pub fn under(folder: &Path, unread: &mut Vec<PathBuf>) -> Result<Self, Error> {
        let mut parts = Self(Vec::new());
        parts.search(folder, Vec::new(), unread)?;
        Ok(parts)
    }

    fn search(
        &mut self,
        folder: &Path,
        keys: Vec<Key>,
        unread: &mut Vec<PathBuf>,
    ) -> Result<(), Error> {
        let entries = listed(folder)?;
        let mut candidates = Vec::new();
        for entry in entries {
            match (Key::of(&entry), &*name_of(&entry)) {
                // This also ends a circle of links.
                (Some(key), _) if keys.iter().any(|outer| outer.name == key.name) => {
                    return Err(key.refuse(&format!("a folder above it gives `{}` too", key.name)));
                }
                (Some(key), _) => self.search(&entry, [&keys[..], &[key]].concat(), unread)?,
                (None, "_temporary") => {
                    return Err(bad_input(
                        &entry,
                        "the job that writes this table has not finished",
                    ));
                }
                (None, "_delta_log") => {
                    return Err(bad_input(
                        folder,
                        "it is a Delta table, whose files also hold deleted rows; save it as Parquet",
                    ));
                }
                _ => match Likeness::of(&entry) {
                    Some(likeness) => candidates.push((entry, likeness)),
                    None => unread.push(entry),
                },
            }
        }
        let (best, mut files) = (candidates.iter().map(|(_, it)| *it).max(), Vec::new());
        for (file, likeness) in candidates {
            if Some(likeness) == best { files.push(file) } else { unread.push(file) }
        }
        self.0.extend((!files.is_empty()).then(|| Partition {
            folder: folder.into(),
            keys,
            files,
        }));
        Ok(())
    }

    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.0.iter().flat_map(|partition| &partition.files)
    }

    /// None if there are no files.
    pub fn read(
        &self,
        variables: &Variables<'_>,
        share: Share,
    ) -> Result<Option<Population>, Error> {
        let mut all: Option<Population> = None;
        for Partition { folder, keys, files } in &self.0 {
            let mut counted = Vec::new();
            for path in files {
                let mut columns = Columns::read(path, variables, share)
                    .map_err(|fault| bad_input(path, fault))?;
                for key in keys {
                    key.add_to(&mut columns, variables).map_err(|fault| key.refuse(&fault))?;
                }
                counted.push(Counted { path, rows: columns.whole, parts: columns.parts });
                let next = columns.into_population(path, share);
                all = Some(match all {
                    Some(all) => all.followed_by(next)?,
                    None => next,
                });
            }
            check_whole(folder, &counted, !keys.is_empty())?;
        }
        Ok(all)
    }
}
