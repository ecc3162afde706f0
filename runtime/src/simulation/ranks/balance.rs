//! Moves the cuts between ranks to where each has the same measured load.

use std::sync::atomic::Ordering::Relaxed;

use flambeau_analyser::Kind;

use super::Rank;
use crate::ranks::Link;

/// A rank tells the others where the load of each table lies in this many parts.
const PARTS: usize = 64;
const MOST_SAMPLES: usize = 16 * PARTS;
/// Less than this above the mean is within the noise of a measurement.
const TOLERATED: f64 = 1.15;

/// A place on the line that is cut, and the load there.
type Lump = [f64; 2];

impl Rank<'_> {
    /// None if the ranks are even enough. All ranks get the same.
    pub(super) async fn balanced_cuts(&self, link: Link<'_>) -> Option<Vec<f64>> {
        let all = link.share(self.lumps()).await;
        let loads: Vec<f64> =
            all.iter().map(|lumps| lumps.iter().map(|[_, load]| load).sum()).collect();
        let even = loads.iter().sum::<f64>() / loads.len() as f64;
        if loads.iter().all(|&load| load <= TOLERATED * even) {
            return None;
        }
        let mut lumps = all.concat();
        lumps.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut so_far = 0.0;
        lumps
            .iter_mut()
            .for_each(|[_, load]| (*load, so_far) = (so_far + *load / 2.0, so_far + *load));
        let cut = |rank: usize| {
            let after =
                lumps.partition_point(|[_, load]| *load < rank as f64 * even).min(lumps.len() - 1);
            lumps[after.saturating_sub(1)][0].midpoint(lumps[after][0])
        };
        Some((1..loads.len()).map(cut).collect())
    }

    fn lumps(&self) -> Vec<Lump> {
        let (decomposition, mut lumps) = (self.share.decomposition(), Vec::new());
        for (agent, described) in self.world.model.description().agents.iter().enumerate() {
            let (load, rows) = (
                self.share.load[agent].swap(0, Relaxed) as f64,
                self.world.tables[agent].own_rows(),
            );
            let key = |row: usize| {
                if described.kind == Kind::Field {
                    row as u64
                } else {
                    self.keys(agent, row..row + 1)[0]
                }
            };
            let sample = rows
                .clone()
                .step_by(rows.len().div_ceil(MOST_SAMPLES).max(1))
                .filter(|_| described.kind != Kind::Globals);
            let mut places: Vec<f64> = sample
                .map(|row| decomposition.tables[agent].scale.place(key(row)))
                .filter(|place| place.is_finite())
                .collect();
            places.sort_by(f64::total_cmp);
            let parts = places.chunks(places.len().div_ceil(PARTS).max(1));
            lumps.extend(parts.map(|part| {
                [part[part.len() / 2], load * part.len() as f64 / places.len() as f64]
            }));
        }
        lumps
    }
}
