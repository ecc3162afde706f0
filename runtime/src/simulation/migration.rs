//! Moves agents and cells to their homes. No result depends on it, so it is done only now and then.

use std::ops::Range;

use flambeau_analyser::Kind;

use super::World;
use super::decomposition::Share;
use super::world::blocks;
use crate::panics::fail;
use crate::ranks::{Homes, Link, Parcels, Wire};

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
        for (agent, homes) in decomposition.tables.iter().enumerate() {
            match self.model.description().agents[agent].kind {
                Kind::Agents => {
                    self.admit(agent, link.exchange(self.emigrants(agent, homes)).await)
                }
                Kind::Field if decomposition.cuts != before.cuts => self.take_cells(
                    agent,
                    homes,
                    link.exchange(self.ceded_cells(agent, homes)).await,
                ),
                _ => {}
            }
        }
    }

    fn lasting(&self, agent: usize) -> Range<usize> {
        let described = &self.model.description().agents[agent];
        usize::from(described.kind == Kind::Field)..described.lasting().len()
    }

    /// Removes the agents that have another home. A parcel has their number, and then each column.
    fn emigrants(&self, agent: usize, homes: &Homes) -> Parcels {
        let table = &self.tables[agent];
        let mut leaving: Vec<(usize, u32)> = Vec::new();
        for rows in blocks(0..table.rows()) {
            let found = self
                .keys(agent, rows.clone())
                .into_iter()
                .map(|key| homes.of(key))
                .zip(rows.start as u32..);
            leaving.extend(found.filter(|(home, _)| *home != homes.rank));
        }
        let falling: Vec<u32> = leaving.iter().rev().map(|(_, row)| *row).collect();
        leaving.sort_unstable();
        let parcel = |group: &[(usize, u32)]| {
            let mut bytes = (group.len() as u64).to_bytes();
            for column in &table.columns()[self.lasting(agent)] {
                column.pack(
                    &mut group.iter().map(|&(_, row)| row as usize..row as usize + 1),
                    &mut bytes,
                );
            }
            (group[0].0, bytes)
        };
        let parcels = leaving.chunk_by(|a, b| a.0 == b.0).map(parcel).collect();
        table.remove_rows(&falling);
        parcels
    }

    fn admit(&self, agent: usize, parcels: Parcels) {
        let table = &self.tables[agent];
        for parcel in parcels.into_values() {
            let mut bytes = &parcel[..];
            let rows =
                table.add_rows(u64::take(&mut bytes) as usize).unwrap_or_else(|fault| fail(fault));
            table.columns()[self.lasting(agent)]
                .iter()
                .for_each(|column| column.unpack(rows.clone(), &mut bytes));
        }
    }

    /// A parcel has a range of cells, and then each column.
    fn ceded_cells(&self, field: usize, homes: &Homes) -> Parcels {
        let (table, held) = (&self.tables[field], self.tables[field].own_rows());
        let takers = homes.of_range([held.start as u64, held.end.max(held.start + 1) as u64 - 1]);
        let ceded = takers
            .map(|to| (to, overlap(&held, &homes.keys_of(to))))
            .filter(|(to, cells)| *to != homes.rank && !cells.is_empty());
        let parcel = |(to, cells): (usize, Range<usize>)| {
            let mut bytes = [cells.start as u64, cells.end as u64].to_bytes();
            table.columns()[self.lasting(field)]
                .iter()
                .for_each(|column| column.pack(&mut [cells.clone()].into_iter(), &mut bytes));
            (to, bytes)
        };
        ceded.map(parcel).collect()
    }

    fn take_cells(&self, field: usize, homes: &Homes, parcels: Parcels) {
        let table = &self.tables[field];
        for parcel in parcels.into_values() {
            let mut bytes = &parcel[..];
            let [start, end] = <[u64; 2]>::take(&mut bytes).map(|cell| cell as usize);
            table.columns()[self.lasting(field)]
                .iter()
                .for_each(|column| column.unpack(start..end, &mut bytes));
        }
        table.own(homes.own.start as usize..homes.own.end as usize);
    }
}
