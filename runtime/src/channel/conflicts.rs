//! Claims by priority: each claimant learns its place among all who want the same resource.
//!
//! That is algorithm 1 of Lysenko and D'Souza (2008), with a rank in place of one winner. Only the
//! claimants need to know how much of a resource there is.

use std::cmp::Reverse;
use std::mem;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::{Binned, Buckets, Channel, ChannelSpec, Exchange, Scene, Sender, Syncing};
use crate::locking::lock;
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items, key_of_real};
use crate::storage::{Reading, SharedVec};

/// Set in an award whose amounts are not those of one claim alone.
const HAS_AMOUNTS: u64 = 1 << 31;
const ALONE: [f64; 3] = [1.0, 0.0, 1.0];
const HERE: u32 = u32::MAX;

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

/// How an agent's [`Claim`](crate::Claim) of the same name fared.
#[derive(Clone, Copy, Debug)]
pub struct Award {
    rank: Option<u32>,
    key: u64,
    /// Its own amount, that of the claims before it, and that of all.
    pub(crate) amounts: [f64; 3],
}

impl Award {
    /// How many claims on its resource come before it; none if it made no claim.
    #[inline(always)]
    pub fn rank(&self) -> Option<u32> {
        self.rank
    }

    /// The resource that it claimed, if any.
    #[inline(always)]
    pub fn key(&self) -> Option<u64> {
        self.rank.map(|_| self.key)
    }

    /// Whether it comes first.
    #[inline(always)]
    pub fn won(&self) -> bool {
        self.fits(1)
    }

    /// Whether it gets a place, if the resource has this many.
    #[inline(always)]
    pub fn fits(&self, capacity: u32) -> bool {
        self.rank.is_some_and(|rank| rank < capacity)
    }

    /// What it gets of `stock` if the claims are served one after another.
    #[inline(always)]
    pub fn in_turn(&self, stock: f64) -> f64 {
        let [own, before, _] = self.amounts;
        (stock - before).clamp(0.0, own)
    }

    /// What it gets of `stock` if all claims are cut by the same factor.
    #[inline(always)]
    pub fn pro_rata(&self, stock: f64) -> f64 {
        let ([own, _, all], stock) = (self.amounts, stock.max(0.0));
        if all <= stock { own } else { own * (stock / all) }
    }

    /// The sum of all amounts that were claimed of its resource.
    #[inline(always)]
    pub fn demand(&self) -> f64 {
        self.amounts[2]
    }
}

/// The result of one claim.
struct Resolution {
    agent: u16,
    row: u32,
    key: u64,
    rank: u32,
    /// As in an [`Award`].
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

/// The results for the rows of one agent type.
#[derive(Default)]
struct Awards {
    /// The epoch in the upper half, so that nothing need be cleared; [`HAS_AMOUNTS`]; the rank.
    /// And the key.
    ranks: SharedVec<[AtomicU64; 2]>,
    amounts: SharedVec<[AtomicU64; 3]>,
}

pub struct Conflicts {
    /// That of the random numbers which break ties.
    pub(crate) name: String,
    staged: Buckets<Bid>,
    pub(crate) bin_mask: u32,
    claimants: Vec<(usize, Awards)>,
    /// How often it has been resolved.
    epoch: AtomicU32,
    /// The awards for other ranks, and the ranks that owe this one some.
    abroad: Mutex<(SendBuffers, Vec<usize>)>,
}

impl Conflicts {
    pub(crate) fn new(spec: &ChannelSpec<'_>) -> Self {
        let bins = if spec.plain {
            1
        } else {
            (spec.lattice.cells() as usize)
                .max(spec.expected)
                .clamp(4096, 1 << 31)
                .next_power_of_two()
        };
        Self {
            name: format!("lots for {}", spec.name),
            staged: Buckets::new(bins, spec.expected),
            bin_mask: (bins - 1) as u32,
            claimants: spec.writers.iter().map(|&agent| (agent, Awards::default())).collect(),
            epoch: 0.into(),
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
        let Awards { ranks, amounts } =
            self.awards_of(agent).expect("it was checked that its type claims");
        LentAwards(ranks.read(rows.clone()), amounts.read(rows), self.epoch.load(Relaxed).into())
    }

    /// The types that make claims.
    pub(crate) fn claimants(&self) -> impl Iterator<Item = usize> {
        self.claimants.iter().map(|(agent, _)| *agent)
    }

    /// For readers on a GPU, the award of each row of a type.
    pub(crate) fn export_awards(&self, agent: usize) -> Vec<u8> {
        let rows = self.awards_of(agent as u16).map_or(0, |all| all.ranks.read_all().len());
        let (awards, mut bytes) = (self.awards(agent as u16, 0..rows), Vec::new());
        for row in 0..rows {
            let Award { rank, key, amounts } = awards.rows(rows).get(row);
            ((rank.is_some(), rank.unwrap_or(0)), (key, amounts)).put(&mut bytes);
        }
        bytes
    }

    /// Puts each award that it is given where its agent finds it, or on its way there.
    fn recorder(&self) -> impl FnMut(u32, Resolution) {
        let epoch = u64::from(self.epoch.load(Relaxed));
        let mut open: Option<(u16, Reading<'_, _>, Reading<'_, _>)> = None;
        #[inline(always)]
        move |origin, resolved| {
            if origin != HERE {
                return resolved.put(lock(&self.abroad).0.entry(origin as usize).or_default());
            }
            open.take_if(|(known, ..)| *known != resolved.agent);
            let (_, ranks, amounts) = open.get_or_insert_with(|| {
                let awards = self.awards_of(resolved.agent).expect("only its writers claim");
                (resolved.agent, awards.ranks.read_all(), awards.amounts.read_all())
            });
            let (row, mut word) = (
                resolved.row as usize,
                epoch << 32 | u64::from(resolved.rank).min(HAS_AMOUNTS - 1),
            );
            if resolved.amounts != ALONE {
                word |= HAS_AMOUNTS;
                amounts[row]
                    .iter()
                    .zip(resolved.amounts)
                    .for_each(|(stored, amount)| stored.store(amount.to_bits(), Relaxed));
            }
            ranks[row][0].store(word, Relaxed);
            ranks[row][1].store(resolved.key, Relaxed);
        }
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
        let epoch = self.epoch.load(Relaxed).checked_add(1);
        self.epoch.store(epoch.unwrap_or(1), Relaxed);
        for (agent, Awards { ranks, amounts }) in &self.claimants {
            let rows = scene.tables[*agent].rows();
            if epoch.is_none() {
                ranks.reshape(Vec::clear);
            }
            ranks.resize_with(rows, Default::default);
            amounts.resize_with(rows, Default::default);
        }
    }

    fn gather(&self, scene: &Scene<'_>, part: usize) {
        if self.staged.is_empty(part) {
            return;
        }
        let (lots, mut record) = (scene.stream(&self.name), self.recorder());
        let rank = |bid: &Bid| {
            let Sender { id, agent } = bid.sender;
            (
                bid.key,
                Reverse(key_of_real(bid.priority)),
                lots.first(id ^ u64::from(agent) << 48)[0],
                id,
                agent,
            )
        };
        self.staged.drain_ranked(part, false, rank, |bids| {
            for rivals in bids.chunk_by(|a, b| a.key == b.key) {
                let (mut before, all) = (0.0, rivals.iter().map(|bid| bid.amount).sum::<f64>());
                for (rank, &Bid { key, amount, row, sender, origin, .. }) in (0..).zip(rivals) {
                    record(
                        origin,
                        Resolution {
                            agent: sender.agent,
                            row,
                            key,
                            rank,
                            amounts: [amount, before, all],
                        },
                    );
                    before += amount;
                }
            }
        });
    }

    fn sync<'s>(&'s self, Syncing { link, owners, .. }: Syncing<'s>) -> Exchange<'s> {
        let mut buffers = SendBuffers::new();
        for bucket in 0..self.staged.len() {
            self.staged.with_entries(bucket, |bids| {
                for bid in bids.extract_if(.., |bid| owners.of(bid.key) != owners.rank) {
                    ((bid.key, [bid.priority, bid.amount]), (bid.row, bid.sender))
                        .put(buffers.entry(owners.of(bid.key)).or_default());
                }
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

/// The awards of a chunk of rows.
pub struct LentAwards<'c>(Reading<'c, [AtomicU64; 2]>, Reading<'c, [AtomicU64; 3]>, u64);

#[derive(Clone, Copy)]
pub struct AwardRows<'a>(&'a [[AtomicU64; 2]], &'a [[AtomicU64; 3]], u64);

impl LentAwards<'_> {
    #[inline(always)]
    pub(crate) fn rows(&self, rows: usize) -> AwardRows<'_> {
        AwardRows(&self.0[..rows], &self.1[..rows], self.2)
    }
}

impl AwardRows<'_> {
    #[inline(always)]
    pub(crate) fn get(self, row: usize) -> Award {
        let Self(ranks, amounts, epoch) = self;
        let word = ranks[row][0].load(Relaxed);
        if word >> 32 != epoch {
            return Award { rank: None, key: 0, amounts: [0.0; 3] };
        }
        let stored = || amounts[row].each_ref().map(|amount| f64::from_bits(amount.load(Relaxed)));
        Award {
            rank: Some((word & (HAS_AMOUNTS - 1)) as u32),
            key: ranks[row][1].load(Relaxed),
            amounts: if word & HAS_AMOUNTS == 0 { ALONE } else { stored() },
        }
    }
}
