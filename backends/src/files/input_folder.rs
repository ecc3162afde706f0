//! Finds the table of each agent type in the folder of a start state.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use flambeau_analyser::{Description, suggest};
use flambeau_runtime::Error;

use super::container::Container;
use super::file_name::{is_named_table, name_of, stem_of};
use super::names::Names;
use super::parts::{Parts, listed};
use super::{Format, bad_input};

/// Where the agents of one type are.
pub(super) enum Table {
    File(PathBuf),
    Folder(Parts),
}

/// Of several entries that are named after one type, the first in this order is read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Precedence {
    /// `.csv` or `.parquet`, which is what one makes of a download to use it.
    Plain,
    OtherTable,
    /// It is chosen only so that the error names it.
    Foreign,
}

/// A table, with what in its folder is no part of it.
type Found = (Precedence, Table, Vec<PathBuf>);

fn table_at(entry: &Path) -> Result<Option<Found>, Error> {
    if entry.is_dir() {
        let mut unread = Vec::new();
        let parts = Parts::under(entry, &mut unread)?;
        let has_files = parts.files().next().is_some();
        return Ok(has_files.then_some((Precedence::OtherTable, Table::Folder(parts), unread)));
    }
    let precedence = match Container::of_file(entry) {
        _ if Format::of(entry).is_some() => Precedence::Plain,
        Some(Container::Foreign(_)) => Precedence::Foreign,
        Some(Container::Plain) | None if !is_named_table(entry) => return Ok(None),
        _ => Precedence::OtherTable,
    };
    Ok(Some((precedence, Table::File(entry.into()), Vec::new())))
}

pub(super) fn expected_names(model: &Description) -> String {
    let names: Vec<String> =
        model.agents.iter().map(|agent| format!("`{}.csv`", agent.name)).collect();
    format!("{}, or the same with `.parquet`", names.join(", "))
}

/// What is in the folder and is not read, each with the reason.
#[derive(Default)]
struct Unread(Vec<(PathBuf, String)>);

impl Unread {
    fn add_strays(&mut self, strays: Vec<PathBuf>) {
        self.0.extend(strays.into_iter().map(|it| (it, "it is no part of the table".into())));
    }
}

/// Chooses among the entries that are named after one agent type.
fn choose(entries: Vec<PathBuf>, unread: &mut Unread) -> Result<Option<Table>, Error> {
    let mut found = Vec::new();
    for entry in entries {
        match table_at(&entry)? {
            Some(table) => found.push((entry, table)),
            None if entry.is_dir() => unread.0.push((entry, "it holds no CSV or Parquet".into())),
            None => unread.0.push((
                entry,
                "its name does not end in `.csv` or `.tsv`, and it is not Parquet".into(),
            )),
        }
    }
    found.sort_by_key(|(_, (precedence, ..))| *precedence);
    let mut found = found.into_iter();
    let Some((chosen, (precedence, table, strays))) = found.next() else { return Ok(None) };
    for (other, (own, ..)) in found {
        if own == precedence && own != Precedence::Foreign {
            let fault = format_args!("{} holds the same agent type; remove one", chosen.display());
            return Err(bad_input(&other, fault));
        }
        unread.0.push((other, format!("`{}` is read in its place", name_of(&chosen))));
    }
    unread.add_strays(strays);
    Ok(Some(table))
}

/// The tables by the index of their type. Whatever else is in the folder gets a warning.
pub(super) fn tables_in(
    folder: &Path,
    model: &Description,
) -> Result<BTreeMap<usize, Table>, Error> {
    let all_names = || model.agents.iter().map(|agent| &agent.name);
    let (names, entries) = (Names::new(all_names()), listed(folder)?);
    let (mut named, mut unread) = (BTreeMap::<_, Vec<_>>::new(), Unread::default());
    for entry in &entries {
        match names.find(&stem_of(entry)) {
            Some(agent) => named.entry(agent).or_default().push(entry.clone()),
            None => {
                let advice = suggest(&stem_of(entry), all_names());
                unread
                    .0
                    .push((entry.clone(), format!("it is named after no agent type; {advice}")));
            }
        }
    }
    let mut tables = BTreeMap::new();
    for (agent, entries) in named {
        tables.extend(choose(entries, &mut unread)?.map(|table| (agent, table)));
    }
    let is_table = || is_named_table(folder) || Parts::are_among(&entries);
    if tables.is_empty()
        && model.agents.len() == 1
        && is_table()
        && let Some((_, table, strays)) = table_at(folder)?
    {
        unread.0.clear();
        unread.add_strays(strays);
        tables.insert(0, table);
    }
    if tables.is_empty() {
        return Err(bad_input(folder, no_start_state(model, &unread)));
    }
    for (path, reason) in unread.0 {
        tracing::warn!("{} is not read, as {reason}", path.display());
    }
    Ok(tables)
}

fn no_start_state(model: &Description, unread: &Unread) -> String {
    const MOST_NAMED: usize = 5;
    let mut held: Vec<_> =
        unread.0.iter().take(MOST_NAMED).map(|(path, _)| format!("`{}`", name_of(path))).collect();
    held.extend(unread.0.get(MOST_NAMED).map(|_| "…".into()));
    let only = if held.is_empty() { String::new() } else { format!(", only {}", held.join(", ")) };
    format!(
        "this folder holds no start state{only}; it needs {}. Of a run's results, name one step: agents/TYPE/step=N",
        expected_names(model)
    )
}
