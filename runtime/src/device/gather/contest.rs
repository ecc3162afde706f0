//! Ranks the claims on each resource.
//!
//! The verdicts begin with a word for each table, which says where those of its rows start.

use flambeau_analyser::Scalar;

use super::Entries;
use super::deposits::Group;
use crate::channel::Contest;
use crate::device::heap::Block;
use crate::device::queue::Fault;
use crate::device::shader::{Val, assign, load, store, variable};
use crate::device::words::widen;
use crate::device::{Host, Residence};

/// Whether it made a claim, its rank, the key, and the three amounts of an award.
const VERDICT: [Scalar; 6] =
    [Scalar::Bool, Scalar::U32, Scalar::U64, Scalar::F64, Scalar::F64, Scalar::F64];
pub(crate) const VERDICT_WORDS: u32 = 10;
/// By key, priority, lot, id and type.
const ORDER: &[u32] = &[0, 6, 5, 1, 2, 3, 4, 13, 12, 14];
const KEY: u32 = 5;

/// The key, the priority, the amount, the row, the id and the type.
type Bid = (Val<u64>, Val<f64>, Val<f64>, Val<u32>, Val<u64>, Val<u32>);

/// Those of a contest that the host has resolved.
pub(crate) fn verdicts(host: &Host<'_>, channel: usize) -> Vec<u32> {
    let (contest, mut words) =
        (host.scene.channel::<Contest>(channel), vec![0; host.scene.tables.len()]);
    for agent in contest.claimants() {
        words[agent] = words.len() as u32;
        widen(&contest.export_awards(agent), &VERDICT, &mut words);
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
        for agent in host.scene.channel::<Contest>(channel).claimants() {
            starts[agent] = words as u32;
            words += host.scene.tables[agent].rows() as u64 * u64::from(VERDICT_WORDS);
        }
        let verdicts = self.queue.zeros(words)?;
        self.queue.write(verdicts.address, starts);
        let arguments = [bids.address, bids.words / stride, stride, verdicts.address];
        self.queue.routine(
            arguments[1],
            0,
            arguments,
            |first, [address, slots, stride, verdicts]| {
                let rivals = Group { address, slots, stride, shared: [0, KEY, KEY + 1], first };
                rivals.lead();
                let (rank, before, all) = variable((Val::of(0_u32), Val::of(0.0), Val::of(0.0)));
                rivals.each(|bid| assign(all, all + load::<Bid>(bid + KEY).2));
                rivals.each(|bid| {
                    let (key, _, amount, row, _, agent): Bid = load(bid + KEY);
                    let place = verdicts + load::<Val<u32>>(verdicts + agent) + row * VERDICT_WORDS;
                    store(place, (Val::of(true), rank, key, [amount, before, all]));
                    assign((rank, before), (rank + 1, before + amount));
                });
            },
        );
        Ok(verdicts)
    }
}
