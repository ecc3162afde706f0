//! Reads a start state, from XML or from a table for each agent type.

use std::fs;
use std::path::{Path, PathBuf};

use flambeau_analyser::{Agent, Description, Kind};
use flambeau_runtime::{Error, Model, Population, Setup};

use super::bad_input;
use super::columns::Columns;
use super::file_name::is_named_xml;
use super::header::Variables;
use super::input_folder::{Table, expected_names, tables_in};
use super::part_count::{Counted, warn_of_lone_part};
use super::share::Share;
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
/// or one such table, which may be packed or a folder of parts. If `setup` is across ranks, each keeps only its part.
pub fn read_start(setup: Setup, path: &Path, model: &Model) -> Result<Setup, Error> {
    read_input(setup, path, model).map(|input| input.setup)
}

/// The same, with what else there is to know of the start state.
pub fn read_input(setup: Setup, path: &Path, model: &Model) -> Result<Input, Error> {
    if is_named_xml(path) {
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
        [(agent_of_file(path, model)?, Table::File(path.into()))].into()
    };
    let (share, mut files) = (Share::new(setup.team()), Vec::new());
    for (index, agent) in model.agents.iter().enumerate() {
        let variables = Variables::new(agent);
        let population = match tables.get(&index) {
            Some(Table::File(file)) => {
                files.push(file.clone());
                Some(read_file(file, &variables, share)?)
            }
            Some(Table::Folder(parts)) => {
                files.extend(parts.files().cloned());
                parts.read(&variables, share)?
            }
            None => None,
        };
        match population {
            Some(population) => setup = setup.start_with(&agent.name, population),
            None => tracing::warn!(
                "{} has no table for `{}`, so the run starts with none",
                path.display(),
                agent.name
            ),
        }
    }
    Ok(Input { setup, outlets: Vec::new(), files })
}

fn read_file(path: &Path, variables: &Variables<'_>, share: Share) -> Result<Population, Error> {
    let columns = Columns::read(path, variables, share).map_err(|fault| bad_input(path, fault))?;
    warn_of_lone_part(Counted { path, rows: columns.whole, parts: columns.parts });
    Ok(columns.into_population(path, share))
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
