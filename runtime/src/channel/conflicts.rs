//! Claims by priority: each claimant learns its place among all who want the same resource.
//!
//! That is algorithm 1 of Lysenko and D'Souza (2008), with a rank in place of one winner. Only the
//! claimants need to know how much of a resource there is.

use std::cmp::Reverse;
use std::hint::select_unpredictable;
use std::mem;
use std::ops::Range;
use std::sync::Mutex;

use super::awards::{Awards, LentAwards};
use super::sorting::Collisions;
use super::{Binned, Buckets, Channel, ChannelSpec, Exchange, Scene, Sender, Syncing};
use crate::locking::lock;
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items, key_of_real};
use crate::storage::{Scratch, Stale};

const HERE: u32 = u32::MAX;
/// How long before its turn the award of a claim is fetched.
const AHEAD: usize = 16;

#[derive(Clone, Copy)]
pub struct Bid {
    key: u64,
    priority: f64,
    amount: f64,
    row: u32,
    bin: u32,
    sender: Sender,
    /// The rank of the claimant, or [`HERE`].
    origin: u32,
}

impl Bid {
    /// `bin_mask` is that of its [`Conflicts`].
    #[inline(always)]
    pub(crate) fn new(
        (sender, row): (Sender, u32),
        key: u64,
        [amount, priority]: [f64; 2],
        bin_mask: u32,
    ) -> Self {
        if priority.is_nan() || !(0.0..f64::INFINITY).contains(&amount) {
            refuse(amount, priority);
        }
        // Adding 0 turns -0 into 0, which is its equal.
        let priority = priority + 0.0;
        Self { key, priority, amount, row, bin: key as u32 & bin_mask, sender, origin: HERE }
    }

    /// Given the amount of the claims before it, and that of all.
    #[inline(always)]
    fn resolved(&self, rank: u32, [before, all]: [f64; 2]) -> Resolution {
        let Self { key, amount, row, sender, .. } = *self;
        Resolution { agent: sender.agent, row, key, rank, amounts: [amount, before, all] }
    }
}

/// A bid's place among its rivals.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Standing {
    key: u64,
    priority: Reverse<u64>,
    lot: u64,
    claimant: (u64, u16),
    index: u32,
}

#[cold]
fn refuse(amount: f64, priority: f64) -> ! {
    fail(format!(
        "it claims {amount} with the priority {priority}, but an amount must be finite and not negative, and a priority not NaN"
    ))
}

impl Binned for Bid {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

/// The result of one claim.
struct Resolution {
    agent: u16,
    row: u32,
    key: u64,
    rank: u32,
    /// As in an [`Award`](super::Award).
    amounts: [f64; 3],
}

impl Wire for Resolution {
    fn put(&self, bytes: &mut Vec<u8>) {
        ((self.agent, [self.row, self.rank]), (self.key, self.amounts)).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let ((agent, [row, rank]), (key, amounts)) = Wire::take(bytes);
        Self { agent, row, key, rank, amounts }
    }
}

pub struct Conflicts {
    /// That of the random numbers which break ties.
    pub(crate) name: String,
    staged: Buckets<Bid>,
    plain: bool,
    pub(crate) bin_mask: u32,
    claimants: Vec<(usize, Awards)>,
    /// The awards for other ranks, and the ranks that owe this one some.
    abroad: Mutex<(SendBuffers, Vec<usize>)>,
}

impl Conflicts {
    pub(crate) fn new(spec: &ChannelSpec<'_>) -> Self {
        let bins = if spec.plain {
            1
        } else {
            (spec.lattice.cells() as usize)
                .max(spec.load.entries)
                .clamp(4096, 1 << 31)
                .next_power_of_two()
        };
        Self {
            name: format!("lots for {}", spec.name),
            staged: Buckets::new(bins, 1 << 31, spec.load),
            plain: spec.plain,
            bin_mask: (bins - 1) as u32,
            claimants: spec.writers.iter().map(|&agent| (agent, Awards::default())).collect(),
            abroad: Mutex::default(),
        }
    }

    fn admit(&self, bids: &[u8], origin: u32) {
        let bids = items::<((u64, [f64; 2]), (u32, Sender))>(bids).map(
            |((key, [priority, amount]), (row, sender))| Bid {
                key,
                priority,
                amount,
                row,
                bin: key as u32 & self.bin_mask,
                sender,
                origin,
            },
        );
        self.staged.stage(&bids.collect::<Vec<_>>());
    }

    pub(crate) fn stage(&self, bids: &[Bid]) {
        self.staged.stage(bids);
    }

    pub(crate) fn awards(&self, agent: u16, rows: Range<usize>) -> LentAwards<'_> {
        self.awards_of(agent).expect("it was checked that its type claims").lend(rows)
    }

    /// The types that make claims.
    pub(crate) fn claimants(&self) -> impl Iterator<Item = usize> {
        self.claimants.iter().map(|(agent, _)| *agent)
    }

    /// For readers on a GPU, the award of each row of a type.
    pub(crate) fn export_awards(&self, agent: usize) -> Vec<u8> {
        self.awards_of(agent as u16).map(Awards::export).unwrap_or_default()
    }

    /// Sorts some bids, which are in the order of their bins.
    fn rank(&self, scene: &Scene<'_>, bids: &[Bid], indices: &[u32]) -> Scratch<Standing> {
        let senders = indices.iter().map(|&index| bids[index as usize].sender);
        let ids: Scratch<u64> = senders.map(|it| it.id ^ u64::from(it.agent) << 48).collect();
        let [mut lots, mut unused] = [(); 2].map(|()| Stale::new(ids.len()));
        scene.stream(&self.name).first_of_each(&ids, [&mut lots, &mut unused]);
        let standing = |(&index, &lot): (&u32, &u64)| {
            let Bid { key, priority, sender: Sender { id, agent }, .. } = bids[index as usize];
            let priority = Reverse(key_of_real(priority));
            Standing { key, priority, lot, claimant: (id, agent), index }
        };
        let mut all: Scratch<_> = indices.iter().zip(&*lots).map(standing).collect();
        let bin = |it: &Standing| it.key as u32 & self.bin_mask;
        for rivals in all.chunk_by_mut(|a, b| bin(a) == bin(b)) {
            match rivals {
                // Most are pairs, whose order no branch could foresee.
                [a, b] => [*a, *b] = select_unpredictable(a < b, [*a, *b], [*b, *a]),
                _ => rivals.sort_unstable(),
            }
        }
        all
    }

    /// Puts each award that it is given where its agent finds it, or on its way there.
    fn recorder(&self) -> impl FnMut(u32, Resolution) {
        let mut open: Option<(u16, LentAwards<'_>)> = None;
        #[inline(always)]
        move |origin, resolved| {
            if origin != HERE {
                return resolved.put(lock(&self.abroad).0.entry(origin as usize).or_default());
            }
            let Resolution { agent, row, key, rank, amounts } = resolved;
            open.take_if(|(known, _)| *known != agent);
            let (_, awards) = open.get_or_insert_with(|| (agent, self.all_awards(agent)));
            awards.all().set(row as usize, key, rank, amounts);
        }
    }

    fn all_awards(&self, agent: u16) -> LentAwards<'_> {
        self.awards_of(agent).expect("only its writers claim").lend_all()
    }

    fn awards_of(&self, agent: u16) -> Option<&Awards> {
        self.claimants
            .iter()
            .find(|(known, _)| *known == usize::from(agent))
            .map(|(_, awards)| awards)
    }
}

impl Channel for Conflicts {
    fn parts(&self) -> usize {
        self.staged.len()
    }

    fn receive(&self, entries: &[u8]) {
        self.admit(entries, HERE);
    }

    fn begin(&self, scene: &Scene<'_>) {
        self.claimants.iter().for_each(|(agent, awards)| awards.begin(scene.tables[*agent].rows()));
    }

    fn gather(&self, scene: &Scene<'_>, part: usize) {
        if self.staged.is_empty(part) {
            return;
        }
        let (mut record, bins) = (self.recorder(), self.staged.bins_of(part).len());
        self.staged.drain(part, |bids, _| {
            let Collisions { alone, shared } =
                Collisions::of(bids, if self.plain { 0 } else { bins });
            // The usual claim is of one unit, from this rank, and of the same type as the first.
            let (agent, bid) = (bids[0].sender.agent, |index: u32| &bids[index as usize]);
            let awards = self.all_awards(agent);
            let awards = awards.all();
            for (at, own) in alone.iter().copied().map(bid).enumerate() {
                alone.get(at + AHEAD).inspect(|&&later| awards.prefetch(bid(later).row as usize));
                if (own.amount == 1.0) & (own.origin == HERE) & (own.sender.agent == agent) {
                    awards.set(own.row as usize, own.key, 0, [1.0, 0.0, 1.0]);
                } else {
                    record(own.origin, own.resolved(0, [0.0, own.amount]));
                }
            }
            if shared.is_empty() {
                return;
            }
            shared.iter().for_each(|&index| awards.prefetch(bid(index).row as usize));
            for rivals in self.rank(scene, bids, &shared).chunk_by(|a, b| a.key == b.key) {
                let rivals = rivals.iter().map(|rival| bid(rival.index));
                let (mut before, all) = (0.0, rivals.clone().map(|bid| bid.amount).sum::<f64>());
                for (rank, bid) in (0..).zip(rivals) {
                    record(bid.origin, bid.resolved(rank, [before, all]));
                    before += bid.amount;
                }
            }
        });
    }

    fn sync<'s>(&'s self, Syncing { link, owners, .. }: Syncing<'s>) -> Exchange<'s> {
        let mut buffers = SendBuffers::new();
        for bucket in 0..self.staged.len() {
            self.staged.retain(bucket, |bid| {
                let owner = owners.of(bid.key);
                if owner != owners.rank {
                    ((bid.key, [bid.priority, bid.amount]), (bid.row, bid.sender))
                        .put(buffers.entry(owner).or_default());
                }
                owner == owners.rank
            });
        }
        lock(&self.abroad).1 = buffers.keys().copied().collect();
        Box::pin(async move {
            for (origin, buffer) in link.exchange(buffers).await {
                self.admit(&buffer, origin as u32);
            }
        })
    }

    fn send_back<'s>(&'s self, link: Link<'s>) -> Exchange<'s> {
        let (awards, owners) = mem::take(&mut *lock(&self.abroad));
        Box::pin(async move {
            let buffers = link.reply(awards, owners).await;
            let mut record = self.recorder();
            buffers
                .values()
                .flat_map(|buffer| items(buffer))
                .for_each(|resolved| record(HERE, resolved));
        })
    }
}
