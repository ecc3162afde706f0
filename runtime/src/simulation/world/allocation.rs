//! The channels and sorters of a run. Their sizes follow its population, and show in no result.

use std::collections::BTreeSet;

use flambeau_analyser::{Channel as Kind, Description, Function};

use super::rules::unusable;
use super::sorting::RowSorter;
use crate::channel::{Channel, ChannelSpec, Load};
use crate::geometry::Grid;
use crate::simulation::World;
use crate::simulation::setup::{guarded, memory};
use crate::{Error, Team};

/// Below this many agents, no table is too small.
const FEW: u64 = 256;

/// The types that write to a channel.
pub(crate) fn writers(model: &Description, channel: usize) -> BTreeSet<usize> {
    let name = &model.messages[channel].name;
    model
        .functions
        .iter()
        .filter(|function| function.outputs.contains(name))
        .map(|function| function.agent)
        .collect()
}

impl World {
    /// One entry from each row of the types that write to a channel. Peers are taken to send
    /// as many as there are readers.
    pub(crate) fn expected_entries(&self, channel: usize) -> u64 {
        let (model, board) =
            (self.model.description(), &self.model.description().messages[channel]);
        let reads =
            |function: &&Function| function.inputs.iter().any(|input| input.message == board.name);
        let readers = model.functions.iter().filter(reads).filter(|_| board.is_received);
        let mut types = writers(model, channel);
        types.extend(readers.map(|function| function.agent));
        types.into_iter().fold(0, |sum, agent| sum.saturating_add(self.room_for(agent)))
    }

    /// A rank makes room for twice its share, as its rows lie close together.
    fn room_for(&self, agent: usize) -> u64 {
        self.populations[agent].min(self.share_of(agent).saturating_mul(2))
    }

    /// This rank's rows of a table, or its even share if that is more.
    pub(crate) fn share_of(&self, agent: usize) -> u64 {
        let ranks = self.team().map_or(1, Team::ranks) as u64;
        self.populations[agent].div_ceil(ranks).max(self.tables[agent].own_rows().len() as u64)
    }

    pub(crate) fn grid(&self, channel: usize) -> Grid {
        let board = self.rules.spaces[channel]
            .as_ref()
            .zip(self.model.code.channels[channel].board.as_ref());
        board.map_or_else(Grid::single_cell, |(space, board)| {
            Grid::new(space, board.format.axes.len(), self.expected_entries(channel) as usize)
        })
    }

    pub(crate) fn allocate(&mut self) -> Result<(), Error> {
        self.channels = (0..self.model.code.channels.len())
            .map(|channel| self.make_channel(channel))
            .collect::<Result<_, _>>()?;
        self.make_sorters();
        self.recount();
        Ok(())
    }

    /// Between steps, enlarges the tables that a population has outgrown.
    pub(crate) fn refit(&mut self) -> Result<(), Error> {
        if self
            .allocated_for
            .iter()
            .enumerate()
            .all(|(agent, &then)| self.share_of(agent) <= FEW.max(2 * then))
        {
            return Ok(());
        }
        self.progress.has_grown = true;
        memory::check_growth(self)?;
        for (index, message) in self.model.description().messages.iter().enumerate() {
            if !matches!(message.channel, Kind::Statistic | Kind::Buffer { .. }) {
                self.channels[index] = self.make_channel(index)?;
            }
        }
        self.make_sorters();
        Ok(())
    }

    /// Whether the rows of some type are far from the order of their cells.
    pub(crate) fn is_in_disorder(&self) -> bool {
        let mut here = (0..self.tables.len()).filter(|&agent| !self.offload.holds_rows_of(agent));
        here.any(|agent| {
            self.sorters[agent].as_ref().is_some_and(|it| it.is_overdue(&self.tables[agent]))
        })
    }

    /// Takes in the births and deaths of a stage.
    pub(crate) fn recount(&mut self) {
        self.populations
            .iter_mut()
            .zip(&self.tables)
            .for_each(|(count, table)| *count = table.population());
        let branches = self.model.analysis().map_or(&[][..], |analysis| analysis.branches());
        for (choices, branch) in self.choices.iter().zip(branches) {
            choices.reshape(|choices| choices.resize(self.tables[branch.agent].rows(), 0));
        }
    }

    fn load(&self, entries: u64) -> Load {
        Load { entries: entries as usize, slots: self.slots }
    }

    fn make_channel(&self, channel: usize) -> Result<Box<dyn Channel>, Error> {
        let (model, grid) = (self.model.description(), self.grid(channel));
        let name = &model.messages[channel].name;
        let spec = ChannelSpec {
            name,
            grid: if self.plain { grid.without_index() } else { grid },
            load: self.load(self.expected_entries(channel)),
            writers: writers(model, channel).into_iter().collect(),
            lattice: self.rules.lattice,
            simd: self.simd,
            plain: self.plain,
        };
        guarded(&format!("set up {name}"), || {
            (self.model.code.channels[channel].make)(&spec, &self.rules.parameters)
        })?
        .map_err(unusable(name))
    }

    fn make_sorters(&mut self) {
        self.allocated_for = (0..self.tables.len()).map(|agent| self.share_of(agent)).collect();
        let agents = self
            .model
            .description()
            .agents
            .iter()
            .zip(&self.model.code.agents)
            .zip((0..self.tables.len()).map(|agent| self.room_for(agent)));
        let sorters =
            agents.map(|((agent, code), rows)| match (agent.sorted, code.space, code.cell) {
                (true, Some(board), _) => {
                    Some(RowSorter::in_space(agent, self.grid(board), &code.axes, self.load(rows)))
                }
                (true, None, Some(cell)) => {
                    Some(RowSorter::on_lattice(agent, self.rules.lattice, cell, self.load(rows)))
                }
                _ => None,
            });
        self.sorters = sorters.collect();
    }
}
