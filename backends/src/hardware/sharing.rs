//! Deals out a node's cores among the ranks that run on it.

use flambeau_runtime::{Error, Team};
use sysinfo::System;

use super::{Machine, PER_TASK};

impl Machine {
    /// What is left for this rank. All ranks must call it together.
    pub fn shared_in(mut self, team: &Team) -> Result<Self, Error> {
        let host = System::host_name().unwrap_or_default();
        let own = format!("{host}\n{:?}", self.pinning_order()).into_bytes();
        let (all, host) = (team.share(own.clone())?, format!("{host}\n").into_bytes());
        let neighbours = all.iter().filter(|other| other.starts_with(&host)).count();
        for limit in self.limits.iter_mut().filter(|limit| limit.source != PER_TASK) {
            limit.cpus = (limit.cpus / neighbours).max(1);
        }
        // A launcher that binds ranks gives each its own cores, or several the same socket.
        let alike = |ranks: &[Vec<u8>]| ranks.iter().filter(|other| **other == own).count();
        let (place, rivals, cores) = (alike(&all[..team.rank()]), alike(&all), self.cores.len());
        let first = place * cores / rivals;
        self.cores = self
            .cores
            .drain(first..((place + 1) * cores / rivals).max(first + 1).min(cores))
            .collect();
        let turn = all[..team.rank()].iter().filter(|other| other.starts_with(&host)).count();
        Ok(Self { ranks: neighbours, turn, ..self })
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::hardware::{Core, Limit};

    #[test]
    fn ranks_with_the_same_cores_each_get_their_own_of_them() {
        let masks = [0..4, 0..4, 4..5, 4..5, 5..8];
        let shares = thread::scope(|scope| {
            let ranks = Team::of_threads(5).into_iter().zip(masks).map(|(team, cpus)| {
                let (cores, limits) = (
                    cpus.map(|cpu| Core { cpus: vec![cpu], node: 0 }).collect(),
                    vec![Limit { source: "quota", cpus: 10 }],
                );
                scope.spawn(move || {
                    Machine { by_hwloc: false, cores, limits, ranks: 1, turn: 0 }
                        .shared_in(&team)
                        .unwrap()
                })
            });
            ranks
                .collect::<Vec<_>>()
                .into_iter()
                .map(|rank| rank.join().unwrap())
                .collect::<Vec<_>>()
        });
        assert_eq!(
            shares.iter().map(Machine::pinning_order).collect::<Vec<_>>(),
            [&[0, 1][..], &[2, 3], &[4], &[4], &[5, 6, 7]]
        );
        assert_eq!(shares[3].turn, 3);
        assert_eq!(shares[4].default_config().cpu_slots(), 2);
    }
}
