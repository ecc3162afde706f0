//! Copies of a world's columns: for callers, for its digest, and as bytes for other ranks.

use std::ops::Range;

use flambeau_analyser::{Kind, suggest};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::{World, pieces};
use crate::panics::fail;
use crate::ranks::{SendBuffers, Wire};
use crate::simulation::output::snapshots::id_order;
use crate::storage::column_of_type;
use crate::{Error, Number, Team, Value, Values};

impl World {
    /// The same as [`column`](Self::column), whatever its type.
    #[doc(hidden)]
    pub fn values(&self, agent: &str, variable: &str) -> Result<Values, Error> {
        let model = self.model.description();
        let unknown = |what: String, advice: String| Error::Input(format!("{what}; {advice}"));
        let index = model.agent(agent).ok_or_else(|| {
            unknown(
                format!("there is no agent type `{agent}`"),
                suggest(agent, model.agents.iter().map(|a| &a.name)),
            )
        })?;
        let described = &model.agents[index];
        let stored = usize::from(described.kind == Kind::Field)..described.lasting().len();
        let column = described
            .variable(variable)
            .filter(|column| stored.contains(column))
            .ok_or_else(|| {
                let names =
                    described.variables[stored.clone()].iter().map(|variable| &variable.name);
                unknown(format!("`{agent}` has no variable `{variable}`"), suggest(variable, names))
            })?;
        let values = self.collect(index, column)?;
        if described.kind != Kind::Agents {
            return Ok(values);
        }
        Ok(values
            .select(&id_order(u64::view(&self.collect(index, 0)?.numbers).unwrap_or_default())))
    }

    /// A column of all ranks, end to end.
    pub(crate) fn collect(&self, agent: usize, variable: usize) -> Result<Values, Error> {
        let (described, table) = (&self.model.description().agents[agent], &self.tables[agent]);
        let (column, rows) = (&table.columns()[variable], table.own_rows());
        let Some(team) = self.team().filter(|_| described.kind != Kind::Globals) else {
            return Ok(column.export(rows));
        };
        let mut bytes = (rows.len() as u64).to_bytes();
        column.pack(&mut [rows].into_iter(), &mut bytes);
        let (all, mut length) =
            (column_of_type(&described.variables[variable].ty).expect("it is one"), 0);
        for buffer in team.collect(bytes)? {
            let mut bytes = &buffer[..];
            let rows = length..length + u64::take(&mut bytes) as usize;
            length = rows.end;
            all.resize(length);
            all.unpack(rows, &mut bytes);
        }
        Ok(all.export(0..length))
    }

    /// A copy of one variable of all agents of a type, in the order of their ids; or of all cells
    /// of a field, in the order of their numbers; or of globals. Of several ranks, only rank 0
    /// gets any.
    pub fn column<T: Value>(&self, agent: &str, variable: &str) -> Result<Vec<T>, Error> {
        let values = self.values(agent, variable)?;
        let mismatch = || {
            Error::Input(format!(
                "`{agent}.{variable}` is a `{}`, not a `{}`",
                values.ty(),
                T::ty()
            ))
        };
        values.to_vec().ok_or_else(mismatch)
    }

    /// A hash of every variable of every agent, field and global, as 32 hex digits. The order of
    /// rows does not count. It is empty if another rank has failed.
    pub fn digest(&self) -> String {
        let digest = self.scheduler.install(|| self.own_digest());
        let sum = |team: &Team| {
            team.wait_for(team.general().reduce(digest, |sum, more| *sum = sum.wrapping_add(more)))
        };
        self.team()
            .map_or(Ok(digest), sum)
            .map(|digest| format!("{digest:032x}"))
            .unwrap_or_default()
    }

    fn own_digest(&self) -> u128 {
        let mut digest: u128 = 0;
        for (agent, table) in self
            .model
            .description()
            .agents
            .iter()
            .zip(&self.tables)
            .filter(|(agent, _)| agent.kind != Kind::Globals || self.leads())
        {
            // Cutting them looks at every column.
            let pieces = pieces(table);
            for (variable, column) in agent
                .lasting()
                .iter()
                .zip(table.columns())
                .skip((agent.kind != Kind::Agents).into())
            {
                let seed = xxh3_64(format!("{}.{}", agent.name, variable.name).as_bytes());
                let sums =
                    pieces.clone().map(|rows| column.digest(seed, &table.ids(rows.clone()), rows));
                digest = digest.wrapping_add(sums.reduce(|| 0, u128::wrapping_add));
            }
        }
        digest
    }

    /// On rank 0, the lasting columns of all agents and globals. Fields are left empty.
    pub(crate) fn collect_tables(&self) -> Result<Vec<Vec<Values>>, Error> {
        let table = |(index, agent): (usize, &flambeau_analyser::Agent)| {
            let columns = if agent.kind == Kind::Field { 0 } else { agent.lasting().len() };
            (0..columns).map(|variable| self.collect(index, variable)).collect()
        };
        self.model.description().agents.iter().enumerate().map(table).collect()
    }

    pub(crate) fn lasting(&self, agent: usize) -> Range<usize> {
        let described = &self.model.description().agents[agent];
        usize::from(described.kind != Kind::Agents)..described.lasting().len()
    }

    /// The first row and the number of rows, and then each column.
    pub(crate) fn pack_rows(&self, agent: usize, rows: Range<usize>) -> Vec<u8> {
        let mut bytes = [rows.start as u64, rows.len() as u64].to_bytes();
        bytes.reserve_exact((rows.len() as f64 * self.tables[agent].row_bytes()) as usize);
        self.tables[agent].columns()[self.lasting(agent)]
            .iter()
            .for_each(|column| column.pack(&mut [rows.clone()].into_iter(), &mut bytes));
        bytes
    }

    /// Appends agents, or overwrites cells or globals. Returns their rows.
    pub(crate) fn unpack_rows(&self, agent: usize, bytes: &mut &[u8]) -> Range<usize> {
        let (table, [first, count]) =
            (&self.tables[agent], <[u64; 2]>::take(bytes).map(|number| number as usize));
        let rows = match self.model.description().agents[agent].kind {
            Kind::Agents if count > bytes.len() => fail("rows are missing".into()),
            Kind::Agents => table.add_rows(count).unwrap_or_else(|fault| fail(fault)),
            _ => first..first + count,
        };
        table.columns()[self.lasting(agent)]
            .iter()
            .for_each(|column| column.unpack(rows.clone(), bytes));
        rows
    }

    pub(crate) fn admit(&self, agent: usize, buffers: SendBuffers) {
        for mut bytes in buffers.values().map(Vec::as_slice) {
            while !bytes.is_empty() {
                self.unpack_rows(agent, &mut bytes);
            }
        }
    }
}
