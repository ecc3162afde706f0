//! What an agent function holds to claim a resource, and to learn how that has fared.

use super::{Argument, Row};
use crate::channel::{Award, AwardRows, Bid, Conflicts, LentAwards, Sender};
use crate::model::{Bindings, Call, Declarations, Role};
use crate::storage::Scratch;

/// Claims one resource, among the claims that the parameter is named after.
///
/// A later function of the same stage takes an [`Award`] of that name. The highest priority comes
/// first, and lots are drawn among equals.
pub struct Claim<'a> {
    bids: &'a mut Vec<Bid>,
    /// With its row.
    claimant: (Sender, u32),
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
        self.bids.push(Bid::new(self.claimant, key, [amount, priority], self.bin_mask));
    }
}

impl Argument for Claim<'static> {
    type Open<'c> = (&'c Conflicts, Scratch<Bid>, u16, usize);
    type Cursor<'o> = (&'o mut Vec<Bid>, u16, usize, u32);
    type Item<'a> = Claim<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Claim);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (call.channel(bindings.take()), Scratch::empty(), call.agent, call.rows.start)
    }

    #[inline(always)]
    fn cursor<'o>(
        (conflicts, bids, agent, first_row): &'o mut Self::Open<'_>,
        _: usize,
    ) -> Self::Cursor<'o> {
        (bids, *agent, *first_row, conflicts.bin_mask)
    }

    #[inline(always)]
    fn item<'a>(
        (bids, agent, first_row, bin_mask): &'a mut Self::Cursor<'_>,
        Row { index: row, id, .. }: Row,
    ) -> Self::Item<'a> {
        let claimant = (Sender { id, agent: *agent }, (*first_row + row) as u32);
        Claim { bids, claimant, bin_mask: *bin_mask }
    }

    #[inline(never)]
    fn close((conflicts, bids, ..): Self::Open<'_>, _: &Call<'_>) {
        conflicts.stage(&bids);
    }
}

impl Argument for Award {
    type Open<'c> = LentAwards<'c>;
    type Cursor<'o> = AwardRows<'o>;
    type Item<'a> = Self;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Award);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        call.channel::<Conflicts>(bindings.take()).awards(call.agent, call.rows.clone())
    }

    #[inline(always)]
    fn cursor<'o>(awards: &'o mut Self::Open<'_>, rows: usize) -> Self::Cursor<'o> {
        awards.rows(rows)
    }

    #[inline(always)]
    fn item<'a>(awards: &'a mut Self::Cursor<'_>, Row { index: row, .. }: Row) -> Self::Item<'a> {
        awards.get(row)
    }

    #[inline(always)]
    fn prefetch(awards: &Self::Cursor<'_>, row: usize) {
        awards.prefetch(row);
    }
}
