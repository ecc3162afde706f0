//! Moves agents and cells to their owners. No result depends on it, so it is done only now and then.

use std::ops::Range;

use flambeau_analyser::Kind;

use super::World;
use super::decomposition::Share;
use super::world::blocks;
use crate::panics::fail;
use crate::ranks::{Link, OwnerMap, SendBuffers, Wire};

fn overlap(left: &Range<usize>, right: &Range<u64>) -> Range<usize> {
    left.start.max(right.start as usize)..left.end.min(right.end as usize)
}

impl World {
    pub(super) async fn migrate(&self, share: &Share, link: Link<'_>, rebalance: bool) {
        let before = share.decomposition();
        let has_doubled = |(&now, &then): (&u64, &u64)| now > 2 * then;
        if before.tables.is_empty()
            || self.populations.iter().zip(&before.populations).any(has_doubled)
        {
            share.adopt(self.decompose(link, before.cuts.clone()).await);
        }
        if rebalance && let Some(cuts) = self.balanced_cuts(share, link).await {
            share.adopt(share.decomposition().with_cuts(cuts));
        }
        let decomposition = share.decomposition();
        for (agent, owners) in decomposition.tables.iter().enumerate() {
            match self.model.description().agents[agent].kind {
                Kind::Agents => {
                    self.admit(agent, link.exchange(self.emigrants(agent, owners)).await)
                }
                Kind::Field if decomposition.cuts != before.cuts => {
                    let mut buffers = SendBuffers::new();
                    self.cede_cells(agent, self.tables[agent].own_rows(), owners, &mut buffers);
                    self.admit(agent, link.exchange(buffers).await);
                    self.tables[agent].own(owners.own.start as usize..owners.own.end as usize);
                }
                _ => {}
            }
        }
    }

    fn lasting(&self, agent: usize) -> Range<usize> {
        let described = &self.model.description().agents[agent];
        usize::from(described.kind != Kind::Agents)..described.lasting().len()
    }

    /// Removes the agents that have another owner.
    fn emigrants(&self, agent: usize, owners: &OwnerMap) -> SendBuffers {
        let table = &self.tables[agent];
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
            for column in &table.columns()[self.lasting(agent)] {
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

    /// The first row and the number of rows, and then each column.
    pub(super) fn pack_rows(&self, agent: usize, rows: Range<usize>) -> Vec<u8> {
        let mut bytes = [rows.start as u64, rows.len() as u64].to_bytes();
        bytes.reserve_exact((rows.len() as f64 * self.tables[agent].row_bytes()) as usize);
        self.tables[agent].columns()[self.lasting(agent)]
            .iter()
            .for_each(|column| column.pack(&mut [rows.clone()].into_iter(), &mut bytes));
        bytes
    }

    /// Appends agents, or overwrites cells or globals. Returns their rows.
    pub(super) fn unpack_rows(&self, agent: usize, bytes: &mut &[u8]) -> Range<usize> {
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

    pub(super) fn admit(&self, agent: usize, buffers: SendBuffers) {
        for mut bytes in buffers.values().map(Vec::as_slice) {
            while !bytes.is_empty() {
                self.unpack_rows(agent, &mut bytes);
            }
        }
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
                buffers.entry(to).or_default().append(&mut self.pack_rows(field, cells));
            }
        }
    }
}
