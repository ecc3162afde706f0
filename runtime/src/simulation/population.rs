//! Agents that a run is given to start from.

use std::collections::BTreeMap;

use flambeau_analyser::suggest;

use super::World;
use super::snapshots::id_order;
use crate::model::AXES;
use crate::storage::ID;
use crate::{Error, Number, Values, with_numbers};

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

    pub(super) fn refuse_row(&self, row: usize, fault: &str) -> Error {
        self.refuse(&format!("{}: {fault}", self.place(row)))
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    /// Overwrites the defaults in the table of `agent`, which has as many rows.
    pub(super) fn import(&self, world: &World, agent: usize) -> Result<(), Error> {
        let (table, described) = (&world.tables[agent], &world.model.code.agents[agent].layout);
        for (name, values) in &self.columns {
            let Some(index) = described.variable(name) else {
                let advice =
                    suggest(name, described.variables.iter().map(|variable| &variable.name));
                return Err(self
                    .refuse(&format!("`{}` has no variable `{name}`; {advice}", described.name)));
            };
            let (ty, rows) = (&described.variables[index].ty, self.rows);
            if values.ty() != *ty || values.rows() != rows {
                let found = format!("{} of type `{}`", values.rows(), values.ty());
                return Err(self.refuse(&format!(
                    "`{name}` needs {rows} values of type `{ty}`, but has {found}"
                )));
            }
            table.columns()[index].import(values);
        }
        self.check_ids(&table.ids(0..table.rows()))?;
        table.adopt_ids();
        self.check_positions(world, agent)?;
        self.check_cells(world, agent)?;
        self.warn_of_special_floats();
        Ok(())
    }

    fn check_ids(&self, ids: &[u64]) -> Result<(), Error> {
        let order = id_order(ids);
        let Some(pair) =
            order.windows(2).find(|pair| ids[pair[0] as usize] == ids[pair[1] as usize])
        else {
            return Ok(());
        };
        let ([first, second], id) =
            ([pair[0], pair[1]].map(|row| self.place(row as usize)), ids[pair[0] as usize]);
        Err(self.refuse(&format!(
            "{first} and {second} both have `{ID}` {id}, but each agent needs its own"
        )))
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
            let torus = world.spaces[board].as_ref().filter(|space| space.is_wrapped());
            if let Some(range) = torus.and_then(|space| space.range(axis))
                && let Some(row) = column.iter().position(|part| !range.contains(part))
            {
                let (source, place) = (&self.source, self.place(row));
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
        for ((variable, side), name) in axes.zip(world.lattice.sides()).zip(AXES) {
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
