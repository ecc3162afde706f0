//! How a run is cut among its ranks: in strips along the last axis, or else by key or id.

use std::ops::Range;

use flambeau_analyser::{Channel, Kind};

use super::Rank;
use crate::geometry::Grid;
use crate::ranks::{Link, OwnerMap, Scale, key_of_real};
use crate::simulation::world::allocation::writers;

/// Spreads the keys of a type that has no agents yet.
const USUAL_COUNT: u64 = 4096;

/// It is the same on every rank, but for which keys are its own.
#[derive(Default)]
pub(crate) struct Decomposition {
    /// Where each rank but the first begins, on the line that all scales share.
    pub cuts: Vec<f64>,
    /// The populations that its scales are for.
    pub populations: Vec<u64>,
    pub tables: Vec<OwnerMap>,
    pub channels: Vec<OwnerMap>,
}

impl Decomposition {
    pub fn with_cuts(&self, cuts: Vec<f64>) -> Self {
        let moved = |all: &[OwnerMap]| {
            all.iter().map(|owners| OwnerMap::new(owners.scale, &cuts, owners.rank)).collect()
        };
        Self {
            tables: moved(&self.tables),
            channels: moved(&self.channels),
            populations: self.populations.clone(),
            cuts,
        }
    }
}

/// What gives an agent its key.
enum Anchor<'w> {
    Space(usize),
    Cell([usize; 2]),
    /// A board with a topology that it reads, and the variables that place it there.
    Topology(usize, &'w [usize]),
    Id,
}

impl Rank<'_> {
    fn anchor(&self, agent: usize) -> Anchor<'_> {
        let code = &self.world.model.code;
        let functions = code.transitions.iter().map(|transition| &transition.function);
        let mut places = functions
            .filter(|function| function.agent == agent)
            .flat_map(|function| &function.places);
        let placed = places.next();
        match (code.agents[agent].space, code.agents[agent].cell, placed) {
            (Some(board), ..) => Anchor::Space(board),
            (_, Some(cell), _) => Anchor::Cell(cell),
            (.., Some((board, place))) => Anchor::Topology(*board, place),
            _ => Anchor::Id,
        }
    }

    /// The key of each of some agents of a type.
    pub(super) fn keys(&self, agent: usize, rows: Range<usize>) -> Vec<u64> {
        let table = &self.world.tables[agent];
        let mut keys = table.ids(rows.clone()).to_vec();
        match self.anchor(agent) {
            Anchor::Space(board) => {
                let (grid, axis) = self.last_axis(board);
                let places =
                    table.column::<f64>(self.world.model.code.agents[agent].axes[axis]).read(rows);
                keys.iter_mut()
                    .zip(&*places)
                    .for_each(|(key, &place)| *key = key_of_real(grid.home_along(axis, place)));
            }
            Anchor::Cell([_, y]) => {
                let (ys, width) = (
                    table.column::<i32>(y).read(rows),
                    u64::from(self.world.rules.lattice.sides()[0]),
                );
                keys.iter_mut().zip(&*ys).for_each(|(key, &y)| *key = u64::from(y as u32) * width);
            }
            Anchor::Topology(board, place) => {
                let topology = self.world.topology(board).expect("a board with a place has one");
                topology.survey.fill_homes(table, place, rows, &mut keys);
            }
            Anchor::Id => {}
        }
        keys
    }

    pub(super) fn last_axis(&self, board: usize) -> (Grid, usize) {
        let grid = self.world.grid(board);
        let axis = grid.dimensions - 1;
        (grid, axis)
    }

    /// Finds the scales for the present populations.
    pub(super) async fn decompose(&self, link: Link<'_>, cuts: Vec<f64>) -> Decomposition {
        let model = self.world.model.description();
        let mut channels = Vec::new();
        for (index, message) in model.messages.iter().enumerate() {
            let readers = model.functions.iter().filter(|function| {
                function.inputs.iter().any(|input| input.message == message.name)
            });
            channels.push(
                match (message.channel, &self.world.rules.spaces[index], self.world.topology(index))
                {
                    (_, Some(_), _) => self.scale_of_space(link, index).await,
                    (.., Some(topology)) => topology.key_limit.map_or_else(
                        || self.scale_of_ids(readers.map(|function| function.agent)),
                        |count| Scale::Whole { count: count.max(1), grain: 1 },
                    ),
                    (Channel::Claims, ..) if self.world.lattice().is_none() => {
                        self.scale_of_ids(writers(model, index).into_iter())
                    }
                    _ => self.scale_of_lattice(),
                },
            );
        }
        let tables = model.agents.iter().enumerate().map(|(agent, described)| {
            match (described.kind, self.anchor(agent)) {
                (Kind::Field, _) | (_, Anchor::Cell(_)) => self.scale_of_lattice(),
                (_, Anchor::Space(board) | Anchor::Topology(board, _)) => channels[board],
                (_, Anchor::Id) => self.scale_of_ids([agent].into_iter()),
            }
        });
        let owners = |scale| OwnerMap::new(scale, &cuts, link.team.rank());
        let tables = tables.map(owners).collect();
        Decomposition {
            tables,
            channels: channels.into_iter().map(owners).collect(),
            populations: self.world.populations.clone(),
            cuts,
        }
    }

    pub(super) fn scale_of_lattice(&self) -> Scale {
        Scale::Whole {
            count: self.world.rules.lattice.cells(),
            grain: self.world.rules.lattice.sides()[0].into(),
        }
    }

    fn scale_of_ids(&self, types: impl Iterator<Item = usize>) -> Scale {
        let count =
            types.map(|agent| self.world.populations[agent]).max().filter(|&count| count > 0);
        Scale::Whole { count: count.unwrap_or(USUAL_COUNT), grain: 1 }
    }

    /// A space without edges is taken to reach as far as its agents.
    async fn scale_of_space(&self, link: Link<'_>, board: usize) -> Scale {
        let (_, axis) = self.last_axis(board);
        let range =
            match self.world.rules.spaces[board].as_ref().and_then(|space| space.range(axis)) {
                Some(range) => [range.start, range.end],
                None => {
                    let widen = |[low, high]: &mut [f64; 2], other: [f64; 2]| {
                        (*low, *high) = (low.min(other[0]), high.max(other[1]))
                    };
                    let mut range = [f64::INFINITY, f64::NEG_INFINITY];
                    for (code, table) in
                        self.world.model.code.agents.iter().zip(&self.world.tables).filter(
                            |(code, _)| code.space.is_some() && code.schema.kind == Kind::Agents,
                        )
                    {
                        let places = code
                            .axes
                            .get(axis)
                            .map(|&variable| table.column::<f64>(variable).read_all());
                        places
                            .iter()
                            .flat_map(|places| places.iter())
                            .for_each(|&place| widen(&mut range, [place; 2]));
                    }
                    link.reduce(range, widen).await
                }
            };
        match range[1] - range[0] {
            length if length.is_normal() && length > 0.0 => Scale::Real { start: range[0], length },
            _ => Scale::Real { start: 0.0, length: 1.0 },
        }
    }
}
