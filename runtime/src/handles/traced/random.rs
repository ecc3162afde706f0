//! The traced form of `Random`: the same draws from the same counters.

use std::f64::consts::TAU;

use super::maybe::Keeper;
use super::opening::Opens;
use super::sequence::IntoSequence;
use super::{Maybe, Sequence, Span};
use crate::device::Opening;
use crate::device::shader::{
    Primitive, Traced, Val, assign, exactly, random_bits, read, repeat_while, require, select,
    supplied, until_exit, variable, when,
};

#[derive(Clone, Copy)]
pub struct Random {
    stream: [Val<u32>; 3],
    id: Val<u64>,
    draws: Val<u32>,
}

fn scramble(bits: Val<u64>) -> Val<u64> {
    let bits = (bits ^ bits >> 30) * 0xbf58_476d_1ce4_e5b9;
    let bits = (bits ^ bits >> 27) * 0x94d0_49bb_1331_11eb;
    bits ^ bits >> 31
}

impl Opens for Random {
    fn open(opening: &mut Opening<'_>) -> Self {
        opening.binding();
        Self::named(opening.stream.into(), opening.row.id)
    }
}

impl Random {
    pub(super) fn named(name: String, id: Val<u64>) -> Self {
        let stream = supplied(move |supply| supply.host.scene.stream(&name).words());
        Self { stream, id, draws: variable(Val::of(0)) }
    }

    pub fn bits(self) -> Val<u64> {
        let draw = read(self.draws);
        assign(self.draws, draw + 1);
        random_bits(self.stream, self.id, draw >> 1, (draw & 1).is(1))
    }

    pub fn unit(self) -> Val<f64> {
        let bits = self.bits() >> 11;
        exactly(|| bits.cast::<f64>() * 0.5_f64.powi(53))
    }

    pub fn uniform(self, range: Span<f64>) -> Val<f64> {
        let drawn = range.start + self.unit() * (range.end - range.start);
        select(drawn.is(range.end), range.start, drawn)
    }

    pub fn below(self, limit: Val<u64>) -> Val<u64> {
        require(limit.gt(0), "it drew a random number below 0");
        let bits = variable(Val::of(0));
        until_exit::<()>(|exit, _| {
            assign(bits, self.bits());
            let low = bits * limit;
            exit.leave_if(low.ge(limit).or(|| low.ge(-limit % limit)));
        });
        bits.high_product(limit)
    }

    pub fn chance(self, probability: Val<f64>) -> Val<bool> {
        self.unit().lt(probability)
    }

    pub fn normal(self, mean: Val<f64>, deviation: Val<f64>) -> Val<f64> {
        let radius = ((Val::of(1.0) - self.unit()).ln() * -2.0).sqrt();
        mean + deviation * radius * (self.unit() * TAU).cos()
    }

    pub fn best<I: IntoSequence<Item: Traced>, S: Primitive>(
        self,
        items: I,
        mut score: impl FnMut(I::Item) -> Val<S>,
    ) -> Maybe<I::Item> {
        let (counter, mut best) = (variable(self.bits()), Keeper::new());
        items.into_sequence().for_each(|item| {
            let own @ (worth, lot, _) = (score(item), scramble(counter), item);
            assign(counter, counter + 0x9e37_79b9_7f4a_7c15);
            let kept = best.kept(own);
            let (highest, its_lot, _) = kept.content();
            when(kept.is_none() | worth.gt(highest) | worth.is(highest) & lot.gt(its_lot), || {
                best.keep(own)
            });
        });
        let best = best.finish();
        best.is_some().then_some(best.content().2)
    }

    pub fn choose<I: IntoSequence<Item: Traced>>(self, items: I) -> Maybe<I::Item> {
        self.best(items, |_| Val::of(0_u32))
    }

    pub fn permuted(self, index: Val<u64>, count: Val<u64>) -> Val<u64> {
        require(index.lt(count), "it needs more different places than there are");
        let half = variable(Val::of(3_u32));
        repeat_while(|| ((count - 1) >> half >> half).gt(0), || assign(half, half + 1));
        let key = random_bits(self.stream, Val::of(u64::MAX), Val::of(u32::MAX), Val::of(false));
        let (mask, number) = ((Val::of(1_u64) << half) - 1, variable(index));
        until_exit::<()>(|exit, _| {
            for round in 0..8_u64 {
                let (high, low) = (number >> half, number & mask);
                assign(number, low << half | high ^ scramble(key ^ (low | round << 32)) & mask);
            }
            exit.leave_if(number.lt(count));
        });
        number
    }
}
