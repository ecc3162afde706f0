//! From a seed, parameters and perhaps a start state to a [`World`].

use std::collections::{BTreeMap, BTreeSet};
use std::sync::OnceLock;

use flambeau_analyser::suggest;
use rayon::prelude::*;

use super::World;
use super::snapshots::id_order;
use super::sorting::RowSorter;
use super::world::pieces;
use crate::board::Grid;
use crate::model::{AnyParameters, Settings};
use crate::panics::catch;
use crate::random::Stream;
use crate::scheduler::Scheduler;
use crate::storage::{ID, SharedVec, Table};
use crate::{Error, Failure, Model, Number, Simd, Space, Values, with_numbers};

/// The parameter that a start state gives its default.
const AGENTS: &str = "agents";

/// What decides the result of a run, apart from its model.
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup {
    seed: u64,
    settings: Vec<(String, String)>,
    start: Option<BTreeMap<String, Population>>,
    simd: Simd,
}

impl Default for Setup {
    fn default() -> Self {
        Self { seed: 1, settings: Vec::new(), start: None, simd: Simd::best() }
    }
}

impl Setup {
    /// Seed 1, the default parameters, and the agents that the model creates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets a parameter.
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.push((name.into(), value.to_string()));
        self
    }

    /// Starts from these agents of one type. The model then creates none of any type, and its
    /// parameter `agents` defaults to the size of its first given type.
    pub fn start_with(mut self, agent: &str, population: Population) -> Self {
        self.start.get_or_insert_default().insert(agent.into(), population);
        self
    }

    /// Sets the vector instructions. They change the speed alone.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }
}

/// Agents of one type, column by column. Variables that are left out take their defaults, and
/// without `id` the ids count from 0.
#[derive(Clone, Debug)]
#[must_use]
pub struct Population {
    source: String,
    rows: usize,
    columns: BTreeMap<String, Values>,
    lines: Vec<u64>,
}

impl Population {
    /// `rows` agents. `source` says in error messages where they came from.
    pub fn new(source: &str, rows: usize) -> Self {
        Self { source: source.into(), rows, columns: BTreeMap::new(), lines: Vec::new() }
    }

    /// Gives one variable of them all.
    pub fn with(mut self, variable: &str, values: Values) -> Self {
        self.columns.insert(variable.into(), values);
        self
    }

    /// Gives each row's line in its source, for error messages.
    pub fn with_lines(self, lines: Vec<u64>) -> Self {
        Self { lines, ..self }
    }

    fn place(&self, row: usize) -> String {
        self.lines
            .get(row)
            .map_or_else(|| format!("row {}", row + 1), |line| format!("line {line}"))
    }

    /// They are allowed, but spread to whatever is computed from them.
    fn warn_of_special_floats(&self) {
        for (name, values) in self.columns.iter().filter(|(_, values)| values.ends.is_none()) {
            let special = with_numbers!(&values.numbers, numbers => numbers.iter().map(|number| number.to_f64()).enumerate().find(|(_, number)| !number.is_finite()));
            special.iter().for_each(|(row, number)| {
                tracing::warn!("{}: {}: `{name}` is {number}", self.source, self.place(*row))
            });
        }
    }

    fn refuse(&self, fault: &str) -> Error {
        Error::Input(format!("{}: {fault}", self.source))
    }
}

/// How readers find messages.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Search {
    Indexed,
    BruteForce,
}

/// A run whose size is known, and whose memory is not yet taken.
pub(super) struct Draft {
    model: Model,
    setup: Setup,
    parameters: Box<AnyParameters>,
    settings: Vec<(String, String)>,
    spaces: Vec<Option<Space>>,
    /// For each agent type.
    pub counts: Vec<u64>,
}

/// Runs the modeller's code for set-up.
fn guarded<R>(task: &str, code: impl FnOnce() -> R) -> Result<R, Error> {
    catch(code).map_err(|cause| Failure { task: task.into(), step: 0, agent: None, cause }.into())
}

impl Draft {
    pub fn new(model: &Model, setup: Setup) -> Result<Self, Error> {
        let (description, code) = (model.analysis()?.description(), &model.code);
        let unknown = |kind: &str, name: &str, known: Vec<&String>| {
            let fault = || {
                format!("`{}` has no {kind} `{name}`; {}", description.name, suggest(name, &known))
            };
            if known.iter().any(|known| *known == name) {
                Ok(())
            } else {
                Err(Error::Input(fault()))
            }
        };
        for (name, _) in &setup.settings {
            unknown("parameter", name, description.parameters.iter().map(|p| &p.name).collect())?;
        }
        for name in setup.start.iter().flat_map(BTreeMap::keys) {
            unknown("agent type", name, description.agents.iter().map(|a| &a.name).collect())?;
        }

        let given = |agent: usize| {
            setup.start.as_ref()?.get(&description.agents[agent].name).map(|given| given.rows)
        };
        let size = (0..code.agents.len())
            .find_map(given)
            .map(|rows| (AGENTS.to_owned(), rows.to_string()));
        let mut settings = Settings {
            given: size.into_iter().chain(setup.settings.clone()).collect(),
            taken: Vec::new(),
        };
        let parameters = guarded("parameters", || (code.read_parameters)(&mut settings))??;

        let mut counts = Vec::new();
        for (index, (agent, described)) in code.agents.iter().zip(&description.agents).enumerate() {
            counts.push(match (&setup.start, &agent.count) {
                (None, Some(count)) => {
                    guarded(&format!("count {}", described.name), || count(&*parameters))?
                }
                _ => given(index).unwrap_or(0) as u64,
            });
        }
        let mut spaces = Vec::new();
        for board in &code.boards {
            let name = board.message.name;
            let space = guarded(&format!("space {name}"), || {
                board.space.as_ref().map(|space| space(&*parameters))
            })?;
            let unusable = |fault| {
                Error::Input(format!(
                    "the parameters give `{name}` a space that cannot be used: {fault}"
                ))
            };
            space
                .iter()
                .try_for_each(|space| space.check(board.message.dimensions))
                .map_err(unusable)?;
            spaces.push(space);
        }
        Ok(Self {
            model: model.clone(),
            setup,
            parameters,
            settings: settings.taken,
            spaces,
            counts,
        })
    }

    /// One message from each agent of the types that post on `board`.
    pub fn expected_messages(&self, board: usize) -> u64 {
        let model = self.model.description();
        let writers = model
            .functions
            .iter()
            .filter(|function| function.outputs.contains(&model.messages[board].name));
        let agents: BTreeSet<usize> = writers.map(|function| function.agent).collect();
        agents.into_iter().fold(0, |sum, agent| sum.saturating_add(self.counts[agent]))
    }

    pub fn grid(&self, board: usize) -> Grid {
        let dimensions = self.model.code.boards[board].message.dimensions;
        let grid = |space| Grid::new(space, dimensions, self.expected_messages(board) as usize);
        self.spaces[board].as_ref().map_or_else(Grid::single_cell, grid)
    }

    pub fn build(mut self, scheduler: &Scheduler, search: Search) -> Result<World, Error> {
        let model = self.model.clone();
        let analysis = model.analysis()?;
        let agents = &analysis.description().agents;
        let tables: Vec<Table> = scheduler.install(|| {
            (0..agents.len()).map(|agent| self.table(agent)).collect::<Result<_, _>>()
        })?;
        let boards = model.code.boards.iter().enumerate().map(|(index, board)| {
            let grid = self.grid(index);
            let grid = if search == Search::Indexed { grid } else { grid.without_index() };
            (board.message.new_board)(grid, self.expected_messages(index) as usize)
        });
        let sorters = agents.iter().enumerate().map(|(index, agent)| {
            let grid = self.grid(agent.sorted_by?);
            let axes = model.code.agents[index].axes[..grid.dimensions].to_vec();
            Some(RowSorter::new(agent, grid, axes, tables[index].rows()))
        });
        let choices = analysis.branches().iter().map(|branch| {
            let choices = SharedVec::new();
            choices.reshape(|choices| choices.resize(tables[branch.agent].rows(), 0));
            choices
        });
        Ok(World {
            boards: boards.collect(),
            sorters: sorters.collect(),
            choices: choices.collect(),
            tables,
            model: self.model,
            scheduler: scheduler.clone(),
            seed: self.setup.seed,
            simd: self.setup.simd,
            parameters: self.parameters,
            settings: self.settings,
            spaces: self.spaces,
            failure: OnceLock::new(),
        })
    }

    fn table(&mut self, agent: usize) -> Result<Table, Error> {
        let (described, code) =
            (&self.model.description().agents[agent], &self.model.code.agents[agent]);
        let mut table = Table::new(described);
        table.resize(self.counts[agent] as usize);
        let task = format!("create {}", described.name);
        let given = self.setup.start.as_mut().and_then(|start| start.remove(&described.name));
        let stream = Stream::new(self.setup.seed, &task, 0);
        pieces(table.rows()).try_for_each(|rows| {
            guarded(&task, || match (&given, &code.populate) {
                (None, Some(populate)) => populate(&*self.parameters, stream, &table, rows),
                _ => {
                    table.fill(0, rows.start, rows.clone().map(|row| row as u64));
                    (code.fill_with_defaults)(&table, rows);
                }
            })
        })?;
        if let Some(given) = given {
            self.import(agent, &given, &table)?;
            self.check_positions(agent, &given, &table)?;
            given.warn_of_special_floats();
        }
        Ok(table)
    }

    fn import(&self, agent: usize, given: &Population, table: &Table) -> Result<(), Error> {
        let agent = &self.model.description().agents[agent];
        for (name, values) in &given.columns {
            let Some(index) = agent.variable(name) else {
                let advice = suggest(name, agent.variables.iter().map(|variable| &variable.name));
                return Err(
                    given.refuse(&format!("`{}` has no variable `{name}`; {advice}", agent.name))
                );
            };
            let (ty, rows) = (&agent.variables[index].ty, given.rows);
            if values.ty() != *ty || values.rows() != rows {
                let found = format!("{} of type `{}`", values.rows(), values.ty());
                return Err(given.refuse(&format!(
                    "`{name}` needs {rows} values of type `{ty}`, but has {found}"
                )));
            }
            table.columns()[index].import(values);
        }
        let ids = table.ids(0..table.rows());
        match id_order(&ids).windows(2).find(|pair| ids[pair[0] as usize] == ids[pair[1] as usize])
        {
            Some(pair) => {
                let [first, second] = [pair[0], pair[1]].map(|row| given.place(row as usize));
                let id = ids[pair[0] as usize];
                Err(given.refuse(&format!(
                    "{first} and {second} both have `{ID}` {id}, but each agent needs its own"
                )))
            }
            None => Ok(()),
        }
    }

    fn check_positions(
        &self,
        agent: usize,
        given: &Population,
        table: &Table,
    ) -> Result<(), Error> {
        let described = &self.model.description().agents[agent];
        let Some(board) = described.sorted_by else { return Ok(()) };
        let axes =
            &self.model.code.agents[agent].axes[..self.model.code.boards[board].message.dimensions];
        for (axis, &variable) in axes.iter().enumerate() {
            let (name, column) =
                (&described.variables[variable].name, table.column::<f64>(variable).read_all());
            if let Some(row) = column.iter().position(|part| !part.is_finite()) {
                let fault = format!(
                    "{}: `{name}` is {}, but a position must be finite",
                    given.place(row),
                    column[row]
                );
                return Err(given.refuse(&fault));
            }
            let torus = self.spaces[board].as_ref().filter(|space| space.is_wrapped());
            if let Some(range) = torus.and_then(|space| space.range(axis))
                && let Some(row) = column.iter().position(|part| !range.contains(part))
            {
                let (source, place) = (&given.source, given.place(row));
                tracing::warn!(
                    "{source}: {place}: `{name}` is {}, which wraps round the space of {range:?}; \
                     set the model's parameters if the space should be larger",
                    column[row]
                );
            }
        }
        Ok(())
    }
}
