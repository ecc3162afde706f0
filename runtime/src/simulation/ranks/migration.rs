//! Moves agents and cells to their owners. No result depends on it, so it is done only now and then.

use std::ops::Range;

use flambeau_analyser::Kind;

use super::Rank;
use crate::Error;
use crate::ranks::{Link, OwnerMap, SendBuffers, Wire};
use crate::simulation::world::blocks;

fn overlap(left: &Range<usize>, right: &Range<u64>) -> Range<usize> {
    left.start.max(right.start as usize)..left.end.min(right.end as usize)
}

impl Rank<'_> {
    pub(super) async fn migrate(&self, link: Link<'_>, rebalance: bool) {
        let before = self.share.decomposition();
        let has_doubled = |(&now, &then): (&u64, &u64)| now > 2 * then;
        if before.tables.is_empty()
            || self.world.populations.iter().zip(&before.populations).any(has_doubled)
        {
            self.share.adopt(self.decompose(link, before.cuts.clone()).await);
        }
        if rebalance && let Some(cuts) = self.balanced_cuts(link).await {
            self.share.adopt(self.share.decomposition().with_cuts(cuts));
        }
        let decomposition = self.share.decomposition();
        for (agent, owners) in decomposition.tables.iter().enumerate() {
            match self.world.model.description().agents[agent].kind {
                Kind::Agents => {
                    self.world.admit(agent, link.exchange(self.emigrants(agent, owners)).await)
                }
                Kind::Field if decomposition.cuts != before.cuts => {
                    let mut buffers = SendBuffers::new();
                    self.cede_cells(
                        agent,
                        self.world.tables[agent].own_rows(),
                        owners,
                        &mut buffers,
                    );
                    self.world.admit(agent, link.exchange(buffers).await);
                    self.world.tables[agent]
                        .own(owners.own.start as usize..owners.own.end as usize);
                }
                _ => {}
            }
        }
    }

    /// Removes the agents that have another owner.
    fn emigrants(&self, agent: usize, owners: &OwnerMap) -> SendBuffers {
        let table = &self.world.tables[agent];
        let mut leaving: Vec<(usize, u32)> = Vec::new();
        for rows in blocks(0..table.rows()) {
            let found = self
                .keys(agent, rows.clone())
                .into_iter()
                .map(|key| owners.of(key))
                .zip(rows.start as u32..);
            leaving.extend(found.filter(|(owner, _)| *owner != owners.rank));
        }
        let falling: Vec<u32> = leaving.iter().rev().map(|(_, row)| *row).collect();
        leaving.sort_unstable();
        let buffer = |group: &[(usize, u32)]| {
            let mut bytes = [0, group.len() as u64].to_bytes();
            for column in &table.columns()[self.world.lasting(agent)] {
                column.pack(
                    &mut group.iter().map(|&(_, row)| row as usize..row as usize + 1),
                    &mut bytes,
                );
            }
            (group[0].0, bytes)
        };
        let buffers = leaving.chunk_by(|a, b| a.0 == b.0).map(buffer).collect();
        table.remove_rows(&falling);
        buffers
    }

    /// Of the rows that this rank has read from a checkpoint, sends cells to their owners, and
    /// rank 0's globals to all.
    pub(crate) fn deal_out(&self, agent: usize, read: Vec<Range<usize>>) -> Result<(), Error> {
        let (world, team, mut buffers) = (self.world, &self.share.team, SendBuffers::new());
        match world.model.description().agents[agent].kind {
            Kind::Agents => return Ok(()),
            Kind::Field => {
                let cuts = &self.share.decomposition().cuts;
                let owners = OwnerMap::new(self.scale_of_lattice(), cuts, team.rank());
                read.into_iter()
                    .for_each(|cells| self.cede_cells(agent, cells, &owners, &mut buffers));
            }
            Kind::Globals if team.leads() => {
                buffers.extend((1..team.ranks()).map(|to| (to, world.pack_rows(agent, 0..1))));
            }
            Kind::Globals => {}
        }
        world.admit(agent, team.wait_for(team.general().exchange(buffers))?);
        Ok(())
    }

    /// Packs those of `held` that have another owner.
    pub(super) fn cede_cells(
        &self,
        field: usize,
        held: Range<usize>,
        owners: &OwnerMap,
        buffers: &mut SendBuffers,
    ) {
        for to in owners.of_range([held.start as u64, held.end.max(held.start + 1) as u64 - 1]) {
            let cells = overlap(&held, &owners.keys_of(to));
            if to != owners.rank && !cells.is_empty() {
                buffers.entry(to).or_default().append(&mut self.world.pack_rows(field, cells));
            }
        }
    }
}
