//! Small copies of a large state, to be looked at.

use std::ops::Range;
use std::slice;

use flambeau_analyser::{Kind, Type};

use super::blocks;
use crate::Error;
use crate::ranks::Wire;
use crate::simulation::World;

/// Some of the agents in a window.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sample {
    /// About one agent in this many is in it. The ids decide which, so they stay the same.
    pub one_in: u64,
    /// One for each variable.
    pub columns: Vec<Vec<f64>>,
}

/// Evenly spaced cells of a field.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Raster {
    /// The coordinates of the first.
    pub first: [u32; 2],
    /// The distance from one to the next.
    pub stride: u32,
    /// How many there are along each axis.
    pub counts: [u32; 2],
    /// Row by row.
    pub values: Vec<f64>,
}

/// An agent is in the samples of one in 2, 4 and so on, up to 2 to this power.
fn rarity(id: u64) -> u32 {
    (id.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1).leading_zeros()
}

/// Keeps the entries with the highest rarities, and returns the least of those.
fn thin<T>(entries: &mut Vec<(u32, T)>, mut least: u32, most: usize) -> u32 {
    entries.retain(|(rarity, _)| *rarity >= least);
    while entries.len() > most && least < u64::BITS - 1 {
        least += 1;
        entries.retain(|(rarity, _)| *rarity >= least);
    }
    least
}

impl World {
    fn number_column(
        &self,
        kind: Kind,
        table: &str,
        variable: &str,
    ) -> Result<(usize, usize), Error> {
        let mut tables = self.model.description().agents_of_kind(kind);
        let found = tables.find(|(_, known)| known.name == table).and_then(|(index, table)| {
            let column = table.lasting().iter().position(|known| known.name == variable)?;
            let is_stored = column > 0 || kind == Kind::Agents;
            (is_stored && matches!(table.variables[column].ty, Type::Scalar(_)))
                .then_some((index, column))
        });
        found.ok_or_else(|| Error::Input(format!("there is no number `{table}.{variable}`")))
    }

    /// At most `most` of the agents whose first two `variables` lie in `window`. Across ranks all
    /// must call it, and only rank 0 gets any.
    #[doc(hidden)]
    pub fn sample(
        &self,
        agent: &str,
        variables: &[String],
        window: &[Range<f64>; 2],
        most: usize,
    ) -> Result<Sample, Error> {
        let found = variables.iter().map(|name| self.number_column(Kind::Agents, agent, name));
        let found: Vec<_> = found.collect::<Result<_, _>>()?;
        let [(table, x), (_, y), ..] = found[..] else {
            return Err(Error::Input(format!(
                "a sample of `{agent}` needs two variables for its axes"
            )));
        };
        let (table, mut chosen, mut least) = (&self.tables[table], Vec::new(), 0);
        let (mut candidates, mut places) = (Vec::new(), [Vec::new(), Vec::new()]);
        for rows in blocks(table.own_rows()) {
            let (ids, all) = (table.ids(rows.clone()), 0..rows.len());
            candidates.clear();
            candidates.extend(
                all.clone().filter(|&row| rarity(ids[row]) >= least).map(|row| row..row + 1),
            );
            let runs = if least == 0 { slice::from_ref(&all) } else { &candidates };
            for (places, axis) in places.iter_mut().zip([x, y]) {
                places.clear();
                table.columns()[axis].append_floats(rows.clone(), runs, places);
            }
            let inside = |(place, _): &(usize, _)| {
                (0..2).all(|axis| window[axis].contains(&places[axis][*place]))
            };
            let inside = candidates.iter().enumerate().filter(inside);
            chosen.extend(inside.map(|(_, run)| (rarity(ids[run.start]), rows.start + run.start)));
            if chosen.len() > most {
                least = thin(&mut chosen, least, most);
            }
        }
        let runs: Vec<_> = chosen.iter().map(|&(_, row)| row..row + 1).collect();
        let column = |&(_, variable): &(usize, usize)| {
            let mut floats = Vec::new();
            table.columns()[variable].append_floats(table.own_rows(), &runs, &mut floats);
            floats
        };
        let mut columns: Vec<Vec<f64>> = found.iter().map(column).collect();
        if let Some(team) = self.team() {
            let rarities: Vec<u32> = chosen.into_iter().map(|(rarity, _)| rarity).collect();
            let mut rows = Vec::new();
            for buffer in team.collect((least, (rarities, columns)).to_bytes())? {
                let (theirs, (rarities, columns)): (u32, (Vec<u32>, Vec<Vec<f64>>)) =
                    Wire::take(&mut &buffer[..]);
                let values =
                    |row: usize| columns.iter().map(|column| column[row]).collect::<Vec<_>>();
                rows.extend(
                    rarities.into_iter().enumerate().map(|(row, rarity)| (rarity, values(row))),
                );
                least = least.max(theirs);
            }
            least = thin(&mut rows, least, most);
            columns = (0..found.len())
                .map(|column| rows.iter().map(|(_, row)| row[column]).collect())
                .collect();
        }
        Ok(Sample { one_in: 1 << least, columns })
    }

    /// At most `most` cells along each axis, of those in `window`. Across ranks all must call it,
    /// and only rank 0 gets any values.
    #[doc(hidden)]
    pub fn raster(
        &self,
        field: &str,
        variable: &str,
        window: &[Range<f64>; 2],
        most: u32,
    ) -> Result<Raster, Error> {
        let (table, variable) = self.number_column(Kind::Field, field, variable)?;
        let (table, sides) = (&self.tables[table], self.rules.lattice.sides());
        let cells = [0, 1].map(|axis| {
            let end = ((window[axis].end + 1.5) as u32).min(sides[axis]);
            ((window[axis].start + 0.5) as u32).min(end)..end
        });
        let stride = (cells[0].len().max(cells[1].len()) as u32).div_ceil(most.max(1)).max(1);
        let [across, down] = cells.clone().map(|cells| cells.step_by(stride as usize));
        let counts = [across.len() as u32, down.len() as u32];
        let numbers = down
            .flat_map(|y| across.clone().map(move |x| y as usize * sides[0] as usize + x as usize));
        let own = table.own_rows();
        let runs: Vec<_> = numbers
            .filter(|cell| own.contains(cell))
            .map(|cell| cell - own.start..cell - own.start + 1)
            .collect();
        let mut values = Vec::new();
        table.columns()[variable].append_floats(own, &runs, &mut values);
        if let Some(team) = self.team() {
            let buffers = team.collect(values.to_bytes())?;
            values = buffers.iter().flat_map(|buffer| Vec::<f64>::take(&mut &buffer[..])).collect();
        }
        Ok(Raster { first: cells.map(|cells| cells.start), stride, counts, values })
    }
}
