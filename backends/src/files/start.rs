//! Finds the tables of a start state, and reads each in its format.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use flambeau_analyser::{Agent, Description, Kind, suggest};
use flambeau_runtime::{Error, Model, Setup, catch};

use super::folder::is_part;
use super::share::Share;
use super::{Format, bad_input, csv_reader, parquet_reader};
use crate::flame::Outlet;
use crate::flame::xml::read_states;

/// A start state that has been read.
pub struct Input {
    /// It starts from that state.
    pub setup: Setup,
    /// The snapshots that a `0.xml` asks for.
    pub outlets: Vec<Outlet>,
    /// Every file whose content was read, in an order that is the same each time and on each rank.
    pub files: Vec<PathBuf>,
}

/// Makes `setup` start from `path`: a FLAME `0.xml`, a folder of `<agent>.csv` or `<agent>.parquet`,
/// or one such file. If `setup` is across ranks, each keeps only its part.
pub fn read_start(setup: Setup, path: &Path, model: &Model) -> Result<Setup, Error> {
    read_input(setup, path, model).map(|input| input.setup)
}

/// The same, with what else there is to know of the start state.
pub fn read_input(setup: Setup, path: &Path, model: &Model) -> Result<Input, Error> {
    if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("xml")) {
        read_states(setup, path, model)
    } else {
        read_tables(setup, path, model.description())
    }
}

fn read_tables(mut setup: Setup, path: &Path, model: &Description) -> Result<Input, Error> {
    let lasting =
        |(_, agent): (_, &Agent)| Agent { variables: agent.lasting().into(), ..agent.clone() };
    let agents = model.agents_of_kind(Kind::Agents).map(lasting).collect();
    let model = &Description { name: model.name.clone(), agents, ..Description::default() };
    if model.agents.is_empty() {
        return Err(bad_input(
            path,
            format_args!("`{}` has only fields, and a start state holds agents", model.name),
        ));
    }
    let is_folder = fs::metadata(path)
        .map_err(|cause| bad_input(path, format_args!("cannot read the start state: {cause}")))?
        .is_dir();
    let tables = if is_folder {
        tables_in(path, model)?
    } else {
        [(agent_of_file(path, model)?, vec![path.into()])].into()
    };
    let share = Share::new(setup.team());
    for (index, agent) in model.agents.iter().enumerate() {
        let Some((first, others)) = tables.get(&index).and_then(|files| files.split_first()) else {
            tracing::warn!(
                "{} has no table for `{}`, so the run starts with none",
                path.display(),
                agent.name
            );
            continue;
        };
        let read = |file: &PathBuf| {
            let population = match Format::of(file) {
                // The library panics on some damaged files.
                Some(Format::Parquet) => catch(|| parquet_reader::read(file, agent, share))
                    .unwrap_or_else(|_| Err("cannot read it as Parquet: it is damaged".into())),
                _ => csv_reader::read(file, agent, share),
            };
            population.map_err(|fault| bad_input(file, fault))
        };
        let population =
            others.iter().try_fold(read(first)?, |all, file| all.followed_by(read(file)?))?;
        setup = setup.start_with(&agent.name, population);
    }
    Ok(Input { setup, outlets: Vec::new(), files: tables.into_values().flatten().collect() })
}

fn stem(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

fn expected_names(model: &Description) -> String {
    let names: Vec<String> =
        model.agents.iter().map(|agent| format!("`{}.csv`", agent.name)).collect();
    format!("{}, or the same with `.parquet`", names.join(", "))
}

fn agent_of_file(file: &Path, model: &Description) -> Result<usize, Error> {
    if model.agents.len() == 1 {
        return Ok(0);
    }
    let fault = format!(
        "`{}` has {} agent types, so give a folder with {}",
        model.name,
        model.agents.len(),
        expected_names(model)
    );
    Err(bad_input(file, fault))
}

fn tables_in(folder: &Path, model: &Description) -> Result<BTreeMap<usize, Vec<PathBuf>>, Error> {
    let entries =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut files: Vec<PathBuf> = entries.map_err(|cause| bad_input(folder, cause))?;
    // Editors and macOS leave hidden files beside the real ones.
    files.retain(|file| Format::of(file).is_some() && !stem(file).starts_with(['.', '~']));
    files.sort();
    if model.agents.len() == 1 && !files.is_empty() && files.iter().all(|file| is_part(file)) {
        let has = |number: usize| files.iter().any(|file| stem(file) == format!("part-{number}"));
        return match (0..files.len()).find(|&number| !has(number)) {
            Some(number) => Err(bad_input(
                folder,
                format_args!("this snapshot lacks `part-{number}`, or has a part twice"),
            )),
            None => Ok([(0, files)].into()),
        };
    }
    let mut tables = BTreeMap::new();
    for file in files {
        let alike =
            || model.agents.iter().position(|agent| agent.name.eq_ignore_ascii_case(&stem(&file)));
        let Some(agent) = model.agent(&stem(&file)).or_else(alike) else {
            let advice = suggest(&stem(&file), model.agents.iter().map(|agent| &agent.name));
            tracing::warn!(
                "{} is not read, as it is named after no agent type; {advice}",
                file.display()
            );
            continue;
        };
        if let Some(other) = tables.insert(agent, vec![file.clone()]) {
            return Err(bad_input(
                &file,
                format_args!("{} holds the same agent type; remove one", other[0].display()),
            ));
        }
    }
    if tables.is_empty() {
        return Err(bad_input(
            folder,
            format_args!(
                "this folder holds no start state; it needs {}. Of a run's results, name one step: agents/TYPE/step=N",
                expected_names(model)
            ),
        ));
    }
    Ok(tables)
}
