//! Claims by priority: each claimant learns its place among all who want the same resource.
//!
//! That is algorithm 1 of Lysenko and D'Souza (2008), with a rank in place of one winner. Only the
//! claimants need to know how much of a resource there is.

use std::cmp::Reverse;
use std::mem;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use super::{Channel, ChannelSpec, Exchange, Syncing};
use crate::board::{Binned, Buckets, Sender};
use crate::locking::lock;
use crate::model::{Argument, Bindings, Call, Declarations, Role, Scene};
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items, key_of_real};
use crate::storage::{Reading, Scratch, SharedVec};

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

impl Binned for Bid {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

/// Claims one resource, among the claims that the parameter is named after.
///
/// A later function of the same stage takes an [`Award`] of that name. The highest priority comes
/// first, and lots are drawn among equals.
pub struct Claim<'a> {
    bids: &'a mut Vec<Bid>,
    sender: Sender,
    row: u32,
    bin_mask: u32,
}

impl Claim<'_> {
    /// Claims one unit of the resource `key`.
    #[inline(always)]
    pub fn claim(self, key: u64, priority: f64) {
        self.request(key, 1.0, priority);
    }

    /// Claims an amount of it.
    #[inline(always)]
    pub fn request(self, key: u64, amount: f64, priority: f64) {
        if priority.is_nan() || !(0.0..f64::INFINITY).contains(&amount) {
            fail(format!(
                "it claims {amount} with the priority {priority}, but an amount must be finite and not negative, and a priority not NaN"
            ));
        }
        let Self { bids, sender, row, bin_mask } = self;
        // Adding 0 turns -0 into 0, which is its equal.
        bids.push(Bid {
            key,
            priority: priority + 0.0,
            amount,
            row,
            bin: key as u32 & bin_mask,
            sender,
            origin: HERE,
        });
    }
}

/// How an agent's [`Claim`] of the same name fared.
#[derive(Clone, Copy, Debug)]
pub struct Award {
    rank: Option<u32>,
    key: u64,
    /// Its own amount, that of the claims before it, and that of all.
    amounts: [f64; 3],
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
    bin_mask: u32,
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

    /// The types that make claims.
    pub(crate) fn claimants(&self) -> impl Iterator<Item = usize> {
        self.claimants.iter().map(|(agent, _)| *agent)
    }

    /// For readers on a GPU, the award of each row of a type.
    pub(crate) fn export_awards(&self, agent: usize) -> Vec<u8> {
        let Awards { ranks, amounts } = self.awards_of(agent as u16).expect("it is a claimant");
        let (ranks, amounts, mut bytes) = (ranks.read_all(), amounts.read_all(), Vec::new());
        let mut open = (&*ranks, &*amounts, self.epoch.load(Relaxed).into());
        for row in 0..ranks.len() {
            let Award { rank, key, amounts } = Award::item(&mut open, row, 0);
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

pub struct Bidding<'c> {
    conflicts: &'c Conflicts,
    bids: Scratch<Bid>,
    agent: u16,
    first_row: usize,
}

impl Argument for Claim<'static> {
    type Open<'c> = Bidding<'c>;
    type Cursor<'o> = (&'o mut Vec<Bid>, u16, usize, u32);
    type Item<'a> = Claim<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Claim);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Bidding<'c> {
        let conflicts = call.channel(bindings.take());
        Bidding { conflicts, bids: Scratch::empty(), agent: call.agent, first_row: call.rows.start }
    }

    #[inline(always)]
    fn cursor<'o>(open: &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        (&mut open.bids, open.agent, open.first_row, open.conflicts.bin_mask)
    }

    #[inline(always)]
    fn item<'a>(
        (bids, agent, first_row, bin_mask): &'a mut Self::Cursor<'_>,
        row: usize,
        id: u64,
    ) -> Claim<'a> {
        Claim {
            bids,
            sender: Sender { id, agent: *agent },
            row: (*first_row + row) as u32,
            bin_mask: *bin_mask,
        }
    }

    #[inline(never)]
    fn close(open: Bidding<'_>, _: &Call<'_>) {
        open.conflicts.staged.stage(&open.bids);
    }
}

impl Argument for Award {
    type Open<'c> = (Reading<'c, [AtomicU64; 2]>, Reading<'c, [AtomicU64; 3]>, u64);
    type Cursor<'o> = (&'o [[AtomicU64; 2]], &'o [[AtomicU64; 3]], u64);
    type Item<'a> = Self;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Award);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        let conflicts: &Conflicts = call.channel(bindings.take());
        let Awards { ranks, amounts } =
            conflicts.awards_of(call.agent).expect("it was checked that its type claims");
        (
            ranks.read(call.rows.clone()),
            amounts.read(call.rows.clone()),
            conflicts.epoch.load(Relaxed).into(),
        )
    }

    #[inline(always)]
    fn cursor<'o>(
        (ranks, amounts, epoch): &'o mut Self::Open<'_>,
        rows: usize,
    ) -> Self::Cursor<'o> {
        (&ranks[..rows], &amounts[..rows], *epoch)
    }

    #[inline(always)]
    fn item((ranks, amounts, epoch): &mut Self::Cursor<'_>, row: usize, _: u64) -> Self {
        let resolved = ranks[row][0].load(Relaxed);
        if resolved >> 32 != *epoch {
            return Self { rank: None, key: 0, amounts: [0.0; 3] };
        }
        let stored = || amounts[row].each_ref().map(|amount| f64::from_bits(amount.load(Relaxed)));
        Self {
            rank: Some((resolved & (HAS_AMOUNTS - 1)) as u32),
            key: ranks[row][1].load(Relaxed),
            amounts: if resolved & HAS_AMOUNTS == 0 { ALONE } else { stored() },
        }
    }
}
