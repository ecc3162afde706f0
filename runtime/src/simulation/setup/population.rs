//! Agents that a run is given to start from.

use std::collections::BTreeMap;
use std::ops::Range;

use flambeau_analyser::suggest;

use crate::geometry::AXES;
use crate::ranks::{SendBuffers, Wire, items};
use crate::simulation::World;
use crate::simulation::output::snapshots::id_order;
use crate::storage::ID;
use crate::{Error, Number, Team, Values, with_numbers};

/// Agents of one type, column by column. Variables that are left out take their defaults, and
/// without `id` the ids count from 0.
#[derive(Clone, Debug)]
#[must_use]
pub struct Population {
    /// Each source, with its first row.
    sources: Vec<(usize, String)>,
    rows: usize,
    /// If these are some rows of a larger population: its size, and their numbers in it.
    part: Option<(usize, Vec<u64>)>,
    columns: BTreeMap<String, Values>,
    /// The line or row that each has in its source, unless that is its number.
    lines: Vec<u64>,
    has_lines: bool,
}

impl Population {
    /// `rows` agents. `source` says in error messages where they came from.
    pub fn new(source: &str, rows: usize) -> Self {
        Self {
            sources: vec![(0, source.into())],
            rows,
            part: None,
            columns: BTreeMap::new(),
            lines: Vec::new(),
            has_lines: false,
        }
    }

    /// Gives one variable of them all.
    pub fn with(mut self, variable: &str, values: Values) -> Self {
        self.columns.insert(variable.into(), values);
        self
    }

    /// Gives each row's line in its source, for error messages.
    #[doc(hidden)]
    pub fn with_lines(self, lines: Vec<u64>) -> Self {
        Self { lines, has_lines: true, ..self }
    }

    /// Makes these one rank's part of `whole` agents, of which they are the rows `numbers`. Each
    /// row must be on one rank. Without this, each rank takes its part of them all.
    #[doc(hidden)]
    pub fn part_of(self, whole: usize, numbers: Vec<u64>) -> Self {
        Self { part: Some((whole, numbers)), ..self }
    }

    /// These and then `next`, which must give the same variables.
    #[doc(hidden)]
    pub fn followed_by(mut self, next: Self) -> Result<Self, Error> {
        let shape = |population: &Self| {
            population
                .columns
                .iter()
                .map(|(name, values)| (name.clone(), values.ty()))
                .collect::<Vec<_>>()
        };
        if shape(&self) != shape(&next) {
            return Err(next.refuse(&format!("its columns are not those of {}", self.sources[0].1)));
        }
        // Each keeps the name of its place in its own source.
        let unnamed: Vec<_> = (self.lines.len()..self.rows).map(|row| self.line(row)).collect();
        self.lines.extend(unnamed.into_iter().chain((0..next.rows).map(|row| next.line(row))));
        if self.part.is_some() || next.part.is_some() {
            let rows = self.rows;
            let (whole, numbers) =
                self.part.get_or_insert_with(|| (rows, (0..rows as u64).collect()));
            numbers.extend((0..next.rows).map(|row| *whole as u64 + next.number(row)));
            *whole += next.whole();
        }
        self.columns
            .values_mut()
            .zip(next.columns.values())
            .for_each(|(values, more)| values.append(more));
        self.sources
            .extend(next.sources.into_iter().map(|(first, source)| (self.rows + first, source)));
        self.rows += next.rows;
        Ok(self)
    }

    /// Keeps the rows `own`, unless it is a part already.
    pub(crate) fn narrowed(mut self, own: Range<u64>) -> Result<Self, Error> {
        self.check_lengths()?;
        if self.part.is_none() && own != (0..self.rows as u64) {
            let order: Vec<u32> = own.clone().map(|row| row as u32).collect();
            self.columns.values_mut().for_each(|values| *values = values.select(&order));
            self.lines = own.clone().map(|row| self.line(row as usize)).collect();
            self.sources
                .iter_mut()
                .for_each(|(first, _)| *first = first.saturating_sub(own.start as usize));
            (self.part, self.rows) = (Some((self.rows, own.collect())), order.len());
        }
        Ok(self)
    }

    fn check_lengths(&self) -> Result<(), Error> {
        let odd = self.columns.iter().find(|(_, values)| values.rows() != self.rows);
        odd.map_or(Ok(()), |(name, values)| {
            Err(self.refuse(&format!(
                "`{name}` needs {} values, but has {}",
                self.rows,
                values.rows()
            )))
        })
    }

    pub(crate) fn whole(&self) -> usize {
        self.part.as_ref().map_or(self.rows, |(whole, _)| *whole)
    }

    pub(crate) fn number(&self, row: usize) -> u64 {
        self.part.as_ref().and_then(|(_, numbers)| numbers.get(row).copied()).unwrap_or(row as u64)
    }

    fn line(&self, row: usize) -> u64 {
        self.lines.get(row).copied().unwrap_or(self.number(row) + 1)
    }

    fn source(&self, row: usize) -> &str {
        &self.sources[self.sources.partition_point(|(first, _)| *first <= row) - 1].1
    }

    fn place(&self, row: usize) -> String {
        format!("{} {}", if self.has_lines { "line" } else { "row" }, self.line(row))
    }

    /// They are allowed, but spread to whatever is computed from them.
    fn warn_of_special_floats(&self) {
        for (name, values) in self.columns.iter().filter(|(_, values)| values.ends.is_none()) {
            let special = with_numbers!(&values.numbers, numbers => numbers.iter().map(|number| number.to_f64()).enumerate().find(|(_, number)| !number.is_finite()));
            special.iter().for_each(|(row, number)| {
                tracing::warn!("{}: {}: `{name}` is {number}", self.source(*row), self.place(*row))
            });
        }
    }

    fn refuse(&self, fault: &str) -> Error {
        Error::Input(format!("{}: {fault}", self.sources[0].1))
    }

    pub(crate) fn refuse_row(&self, row: usize, fault: &str) -> Error {
        Error::Input(format!("{}: {}: {fault}", self.source(row), self.place(row)))
    }

    pub(crate) fn rows(&self) -> usize {
        self.rows
    }

    /// Overwrites the defaults in the table of `agent`, which has as many rows.
    pub(crate) fn import(&self, world: &World, agent: usize) -> Result<(), Error> {
        let (table, described) = (&world.tables[agent], &world.model.code.agents[agent].layout);
        let names = described.variables.iter().map(|variable| &variable.name);
        let indexes: BTreeMap<_, _> =
            names.enumerate().map(|(at, name)| (name, at)).rev().collect();
        for (name, values) in &self.columns {
            let Some(&index) = indexes.get(name) else {
                let advice =
                    suggest(name, described.variables.iter().map(|variable| &variable.name));
                return Err(self
                    .refuse(&format!("`{}` has no variable `{name}`; {advice}", described.name)));
            };
            let (ty, rows) = (&described.variables[index].ty, self.rows);
            if values.ty() != *ty {
                let found = format!("{} of type `{}`", values.rows(), values.ty());
                return Err(self.refuse(&format!(
                    "`{name}` needs {rows} values of type `{ty}`, but has {found}"
                )));
            }
            table.columns()[index].import(values);
        }
        let ids = table.ids(0..table.rows()).to_vec();
        self.check_ids(&ids)?;
        let next = ids.iter().max().map_or(0, |id| id.saturating_add(1));
        table.reserve_ids(
            world.team().map_or(Ok(next), |team| self.check_ids_across(team, &ids, next))?,
        );
        self.check_positions(world, agent)?;
        self.check_cells(world, agent)?;
        self.warn_of_special_floats();
        self.warn_of_missing_axes(world, agent);
        Ok(())
    }

    /// Other variables may well start alike, but a position hardly.
    fn warn_of_missing_axes(&self, world: &World, agent: usize) {
        let described = &world.model.description().agents[agent];
        let is_missing =
            |axis: &&str| described.variable(axis).is_some() && !self.columns.contains_key(*axis);
        let missing: Vec<&str> = AXES.into_iter().filter(is_missing).collect();
        if !missing.is_empty() && self.whole() > 1 && !world.model.code.needs_start {
            world.model.warn_once(format!(
                "{} does not give `{}`, so every `{}` starts with the same default there",
                self.sources[0].1,
                missing.join("`, `"),
                described.name
            ));
        }
    }

    fn check_ids(&self, ids: &[u64]) -> Result<(), Error> {
        let order = id_order(ids);
        let Some(pair) =
            order.windows(2).find(|pair| ids[pair[0] as usize] == ids[pair[1] as usize])
        else {
            return Ok(());
        };
        let [first, second] = [pair[0], pair[1]].map(|row| row as usize);
        let (source, other, id) = (self.source(first), self.source(second), ids[first]);
        let elsewhere = if other == source { String::new() } else { format!(" of {other}") };
        let [first, second] = [first, second].map(|row| self.place(row));
        Err(Error::Input(format!(
            "{source}: {first} and {second}{elsewhere} both have `{ID}` {id}, but each agent needs its own"
        )))
    }

    /// Sends each id to a rank that its value picks, where two alike meet. Returns the greatest `next`.
    fn check_ids_across(&self, team: &Team, ids: &[u64], next: u64) -> Result<u64, Error> {
        let mut buffers = SendBuffers::new();
        for (row, &id) in ids.iter().enumerate() {
            (id, self.line(row))
                .put(buffers.entry((id % team.ranks() as u64) as usize).or_default());
        }
        let buffers = team.wait_for(team.general().exchange(buffers))?;
        let mut seen: Vec<(u64, u64)> = buffers.values().flat_map(|buffer| items(buffer)).collect();
        seen.sort_unstable();
        if let Some(&[(id, first), (_, second)]) =
            seen.windows(2).find(|pair| pair[0].0 == pair[1].0)
        {
            let unit = if self.has_lines { "line" } else { "row" };
            return Err(self.refuse(&format!("{unit} {first} and {unit} {second} both have `{ID}` {id}, but each agent needs its own")));
        }
        team.wait_for(team.general().reduce(next, |next, other| *next = other.max(*next)))
    }

    fn check_positions(&self, world: &World, agent: usize) -> Result<(), Error> {
        let code = &world.model.code.agents[agent];
        let Some(board) = code.space else { return Ok(()) };
        for (axis, &variable) in code.axes[..world.grid(board).dimensions].iter().enumerate() {
            let (name, column) =
                (AXES[axis], world.tables[agent].column::<f64>(variable).read_all());
            if let Some(row) = column.iter().position(|part| !part.is_finite()) {
                return Err(self.refuse_row(
                    row,
                    &format!("`{name}` is {}, but a position must be finite", column[row]),
                ));
            }
            let torus = world.rules.spaces[board].as_ref().filter(|space| space.is_wrapped());
            if let Some(range) = torus.and_then(|space| space.range(axis))
                && let Some(row) = column.iter().position(|part| !range.contains(part))
            {
                let (source, place) = (self.source(row), self.place(row));
                tracing::warn!(
                    "{source}: {place}: `{name}` is {}, which wraps round the space of {range:?}; \
                     set the model's parameters if the space should be larger",
                    column[row]
                );
            }
        }
        Ok(())
    }

    fn check_cells(&self, world: &World, agent: usize) -> Result<(), Error> {
        let axes = world.model.code.agents[agent].cell.into_iter().flatten();
        for ((variable, side), name) in axes.zip(world.rules.lattice.sides()).zip(AXES) {
            let column = world.tables[agent].column::<i32>(variable).read_all();
            if let Some(row) = column.iter().position(|&place| place as u32 >= side) {
                let fault = format!(
                    "`{name}` is {}, but on the lattice it must be from 0 to {}; set the model's parameters if that should be larger",
                    column[row],
                    side - 1
                );
                return Err(self.refuse_row(row, &fault));
            }
        }
        Ok(())
    }
}
