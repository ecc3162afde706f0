//! Ranks the claims on each resource.
//!
//! The awards begin with a word for each table, which says where those of its rows start.

use flambeau_analyser::Scalar;

use super::Entries;
use super::deposits::Group;
use crate::channel::Conflicts;
use crate::device::heap::Block;
use crate::device::queue::Fault;
use crate::device::shader::{Val, assign, load, store, variable};
use crate::device::words::widen;
use crate::device::{Host, Residence};

/// Whether it made a claim, its rank, the key, and the three amounts of an award.
const AWARD: [Scalar; 6] =
    [Scalar::Bool, Scalar::U32, Scalar::U64, Scalar::F64, Scalar::F64, Scalar::F64];
pub(crate) const AWARD_WORDS: u32 = 10;
/// By key, priority, lot, id and type.
const ORDER: &[u32] = &[0, 6, 5, 1, 2, 3, 4, 13, 12, 14];
const KEY: u32 = 5;

/// The key, the priority, the amount, the row, the id and the type.
type Bid = (Val<u64>, Val<f64>, Val<f64>, Val<u32>, Val<u64>, Val<u32>);

/// Those of claims that the host has resolved.
pub(crate) fn awards(host: &Host<'_>, channel: usize) -> Vec<u32> {
    let (conflicts, mut words) =
        (host.scene.channel::<Conflicts>(channel), vec![0; host.scene.tables.len()]);
    for agent in conflicts.claimants() {
        words[agent] = words.len() as u32;
        widen(&conflicts.export_awards(agent), &AWARD, &mut words);
    }
    words
}

impl Residence {
    pub(super) fn resolve(
        &mut self,
        host: &Host<'_>,
        channel: usize,
        all: Vec<Entries>,
    ) -> Result<Block, Fault> {
        let (bids, stride) = self.queue.sorted(all, ORDER)?;
        let (mut starts, mut words) =
            (vec![0; host.scene.tables.len()], host.scene.tables.len() as u64);
        for agent in host.scene.channel::<Conflicts>(channel).claimants() {
            starts[agent] = words as u32;
            words += host.scene.tables[agent].rows() as u64 * u64::from(AWARD_WORDS);
        }
        let awards = self.queue.zeros(words)?;
        self.queue.write(awards.address, starts);
        let arguments = [bids.address, bids.words / stride, stride, awards.address];
        self.queue.routine(
            arguments[1],
            0,
            arguments,
            |first, [address, slots, stride, awards]| {
                let rivals = Group { address, slots, stride, shared: [0, KEY, KEY + 1], first };
                rivals.lead();
                let (rank, before, all) = variable((Val::of(0_u32), Val::of(0.0), Val::of(0.0)));
                rivals.each(|bid| assign(all, all + load::<Bid>(bid + KEY).2));
                rivals.each(|bid| {
                    let (key, _, amount, row, _, agent): Bid = load(bid + KEY);
                    let place = awards + load::<Val<u32>>(awards + agent) + row * AWARD_WORDS;
                    store(place, (Val::of(true), rank, key, [amount, before, all]));
                    assign((rank, before), (rank + 1, before + amount));
                });
            },
        );
        Ok(awards)
    }
}
