//! Counts the messages and links that name an id which no agent has.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use flambeau_analyser::{Function, Kind};

use super::allocation::writers;
use crate::channel::board::{Addressing, IdSet};
use crate::geometry::Neighbourhood;
use crate::simulation::World;
use crate::storage::ID;
use crate::{Error, Team};

/// Ids are kept as bits while there are at most this many for each agent.
const SPARSEST: u64 = 256;

impl World {
    /// Finds the boards that go by ids. Those of a shared board may be a peer's.
    pub(crate) fn open_directories(&mut self) {
        let model = self.model.description();
        for (index, (board, code)) in
            model.messages.iter().zip(&self.model.code.channels).enumerate()
        {
            let Some(place) = code.board.as_ref().and_then(|board| board.place.as_ref()) else {
                continue;
            };
            let reads = |function: &&Function| {
                function.inputs.iter().any(|input| input.message == board.name)
            };
            let readers = model.functions.iter().filter(reads);
            let (addressing, types): (_, BTreeSet<_>) =
                match self.topology(index).and_then(|it| it.neighbourhood) {
                    _ if board.is_sent || board.is_received => continue,
                    Some(Neighbourhood::Links) => (Addressing::Links, writers(model, index)),
                    Some(Neighbourhood::Keys(_)) if place.iter().all(|(name, _)| name == ID) => (
                        Addressing::Recipients,
                        readers.clone().map(|reader| reader.agent).collect(),
                    ),
                    _ => continue,
                };
            let posters = model.functions.iter().filter(|it| it.outputs.contains(&board.name));
            let directory = &mut self.directories[index];
            directory.addressing = Some(addressing);
            directory.types = types.into_iter().collect();
            directory.stages = readers.chain(posters).map(|function| function.stage).collect();
        }
    }

    /// Takes in the births and deaths before a stage. All ranks must call it together.
    pub(crate) fn update_directories(&mut self, stage: usize, step: u64) {
        for index in 0..self.directories.len() {
            let directory = &self.directories[index];
            if !directory.stages.contains(&stage) {
                continue;
            }
            let counts = directory.types.iter().map(|&agent| self.id_counts(agent));
            if !counts.clone().eq(directory.made_for.iter().copied()) {
                let (made_for, ids) = (counts.collect(), self.living_ids(&directory.types));
                let ids = self.attempt("list ids", step, ids).unwrap_or_default();
                (self.directories[index].ids, self.directories[index].made_for) = (ids, made_for);
            }
        }
    }

    /// The population of a type, and the least id above all that it has ever had.
    fn id_counts(&self, agent: usize) -> [u64; 2] {
        let (table, kind) = (&self.tables[agent], self.model.description().agents[agent].kind);
        [
            table.population(),
            if kind == Kind::Agents { table.next_id() } else { table.population() },
        ]
    }

    fn living_ids(&self, types: &[usize]) -> Result<IdSet, Error> {
        let counts = || types.iter().map(|&agent| self.id_counts(agent));
        let limit = counts().map(|[_, next]| next).max().unwrap_or(0);
        if counts().any(|[population, _]| population == limit) {
            return Ok(IdSet::Below(limit));
        }
        let is_dense = limit / SPARSEST <= counts().map(|[population, _]| population).sum();
        // Ids on a GPU are not worth a round trip.
        let is_here = types.iter().all(|&agent| !self.offload.holds_rows_of(agent));
        let mut own = vec![0_u64; if is_dense { limit.div_ceil(64) as usize } else { 0 }];
        for table in types.iter().filter(|_| is_here).map(|&agent| &self.tables[agent]) {
            let ids = table.ids(table.own_rows());
            if is_dense {
                ids.iter().for_each(|&id| own[(id / 64) as usize] |= 1 << (id % 64));
            } else {
                own.extend_from_slice(&ids);
            }
        }
        let merge = |(is_whole, all): &mut (bool, Vec<u64>), (is_here, more): (bool, Vec<u64>)| {
            *is_whole &= is_here;
            if is_dense {
                all.iter_mut().zip(more).for_each(|(word, more)| *word |= more);
            } else {
                all.extend(more);
            }
        };
        let (is_whole, mut all) = match self.team() {
            Some(team) => team.wait_for(team.general().reduce((is_here, own), merge))?,
            None => (is_here, own),
        };
        Ok(match (is_whole, is_dense) {
            (false, _) => IdSet::Any,
            (true, true) => IdSet::Bits(all),
            (true, false) => {
                all.sort_unstable();
                IdSet::Sorted(all)
            }
        })
    }

    /// For each board on which it has happened, how many messages went to an id that no agent had,
    /// or how often a reader has followed a link to one. Functions on a GPU are not counted.
    /// Across ranks, all must call it together.
    pub fn unknown_ids(&self) -> Vec<(String, u64)> {
        let own: Vec<u64> = self.directories.iter().map(|it| it.unknown.load(Relaxed)).collect();
        let add = |sums: &mut Vec<u64>, more: Vec<u64>| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        let is_counted = self.directories.iter().any(|directory| directory.addressing.is_some());
        let sum = |team: &Team| team.wait_for(team.general().reduce(own.clone(), add)).ok();
        self.by_board(self.team().filter(|_| is_counted).and_then(sum).unwrap_or(own))
    }

    /// The same of this rank alone.
    pub(crate) fn own_unknown_ids(&self) -> Vec<(String, u64)> {
        self.by_board(self.directories.iter().map(|it| it.unknown.load(Relaxed)).collect())
    }

    /// Goes on from such counts.
    pub(crate) fn add_unknown_ids(&self, counts: &[(String, u64)]) {
        for (board, count) in counts {
            let known = self.model.description().message(board);
            known
                .iter()
                .for_each(|&at| _ = self.directories[at].unknown.fetch_add(*count, Relaxed));
        }
    }

    fn by_board(&self, counts: Vec<u64>) -> Vec<(String, u64)> {
        let counted = self.model.description().messages.iter().zip(counts);
        counted
            .filter(|(_, count)| *count > 0)
            .map(|(it, count)| (it.name.clone(), count))
            .collect()
    }
}
