//! Reduces the numbers of a statistic. It uses only integers, so the sums are the host's exact ones.

use std::array::from_fn;

use super::{Entries, ordered, partition_point};
use crate::channel::{DIGITS, Reduction, Statistic};
use crate::device::queue::Fault;
use crate::device::shader::{
    Val, assign, atomic, branch, load, quit_unless, repeat_while, select, variable, when,
};
use crate::device::{Host, Residence};
use crate::ranks::key_of_real;

/// Workgroups take turns among this many sets of totals, so that fewer meet at one word.
const SHARDS: u32 = 4;
/// The words of a set. The first counts all numbers; four more count those that are NaN, infinite
/// upwards, infinite downwards, and too large to square.
const SPECIAL: u32 = 1;
/// The greatest key and the complement of the least, each high word first.
const EXTREMES: u32 = 5;
/// The sum of the positive numbers, of the negative ones, and of the squares.
const SUMS: u32 = 9;
const SET: u32 = SUMS + 3 * DIGITS as u32;
const ENTRY: u32 = 3;
const FRACTION: u64 = (1 << 52) - 1;

/// Adds 128 bits to a long number, from its bit `lowest` on. Bits below its first are dropped.
fn add_bits(digits: Val<u32>, lowest: Val<i32>, [low, high]: [Val<u64>; 2]) {
    let (first, shift) = (lowest >> 5, (lowest & 31).cast::<u32>());
    let (place, rest) = variable((
        first,
        [
            low << shift,
            (high << shift) | (low >> 1 >> (Val::of(63_u32) - shift)),
            high >> 1 >> (Val::of(63_u32) - shift),
        ],
    ));
    let carry = variable(Val::of(0_u64));
    repeat_while(
        || (rest[0] | rest[1] | rest[2] | carry).gt(0),
        || {
            assign(carry, carry + (rest[0] & 0xffff_ffff));
            when(place.ge(0) & carry.cast::<u32>().gt(0), || {
                assign(
                    carry,
                    carry
                        + atomic("add", digits + place.cast::<u32>(), carry.cast::<u32>())
                            .cast::<u64>(),
                );
            });
            assign(
                (place, carry, rest),
                (
                    place + 1,
                    carry >> 32,
                    [rest[0] >> 32 | rest[1] << 32, rest[1] >> 32 | rest[2] << 32, rest[2] >> 32],
                ),
            );
        },
    );
}

/// The bits of a thread's number, with -0 as 0, and its set. Threads without one end here.
fn open(slot: Val<u32>, entries: Val<u32>, sets: Val<u32>) -> (Val<u64>, Val<u32>) {
    let (is_empty, bits): (Val<bool>, Val<u64>) = load(entries + slot * ENTRY);
    quit_unless(!is_empty);
    (select((bits << 1).is(0), Val::of(0), bits), sets + ((slot >> 6) & (SHARDS - 1)) * SET)
}

fn is_nan(bits: Val<u64>) -> Val<bool> {
    (bits << 1).gt(f64::INFINITY.to_bits() << 1)
}

fn add_up(slot: Val<u32>, [entries, sets, edges, bins]: [Val<u32>; 4]) {
    let (bits, set) = open(slot, entries, sets);
    let count = |address: Val<u32>| _ = atomic("add", address, 1);
    count(set);
    when(is_nan(bits), || count(set + SPECIAL));
    quit_unless(!is_nan(bits));
    let (key, sign, exponent) =
        (ordered(bits), (bits >> 63).cast::<u32>(), (bits >> 52).cast::<i32>() & 0x7ff);
    atomic("raise", set + EXTREMES, (key >> 32).cast::<u32>());
    atomic("raise", set + EXTREMES + 2, (!key >> 32).cast::<u32>());
    when(bins.gt(0), || {
        let bin = partition_point(Val::of(0), bins - 1, |edge| {
            load::<Val<u64>>(edges + edge * 2).le(key)
        });
        count(sets + SHARDS * SET + bin);
    });
    when(exponent.is(0x7ff), || count(set + SPECIAL + 1 + sign));
    quit_unless(exponent.lt(0x7ff));
    let (mantissa, lowest) =
        (bits & FRACTION | exponent.gt(0).cast::<u64>() << 52, (exponent - 1).max(0));
    add_bits(set + SUMS + sign * DIGITS as u32, lowest, [mantissa, Val::of(0)]);
    let square = || {
        add_bits(
            set + SUMS + 2 * DIGITS as u32,
            lowest * 2 - 1074,
            [mantissa * mantissa, mantissa.high_product(mantissa)],
        )
    };
    branch(exponent.lt(1023 + 512), square, || count(set + SPECIAL + 3));
}

/// Once the high words of the extremes are known, finds the low ones.
fn refine(slot: Val<u32>, [entries, sets, ..]: [Val<u32>; 4]) {
    let (bits, set) = open(slot, entries, sets);
    quit_unless(!is_nan(bits));
    for (key, address) in [(ordered(bits), set + EXTREMES), (!ordered(bits), set + EXTREMES + 2)] {
        when(load::<Val<u32>>(address).is((key >> 32).cast::<u32>()), || {
            _ = atomic("raise", address + 1, key.cast::<u32>())
        });
    }
}

fn reduction(set: &[u32]) -> Reduction<'_> {
    let key = |word: u32| u64::from(set[word as usize]) << 32 | u64::from(set[word as usize + 1]);
    // Where there was no number, these are NaN.
    let [max, min] = [key(EXTREMES), !key(EXTREMES + 2)]
        .map(|key| f64::from_bits(if key >> 63 == 1 { key ^ 1 << 63 } else { !key }));
    let [nan, above, below, overflows] = from_fn(|kind| set[SPECIAL as usize + kind] > 0);
    let special = [(nan, f64::NAN), (above, f64::INFINITY), (below, f64::NEG_INFINITY)]
        .map(|(is, term)| if is { term } else { 0.0 });
    let digits = from_fn(|sum| &set[SUMS as usize + sum * DIGITS..][..DIGITS]);
    Reduction { count: set[0].into(), min, max, digits, special: special.iter().sum(), overflows }
}

impl Residence {
    pub(in crate::device) fn reduce(
        &mut self,
        host: &Host<'_>,
        channel: usize,
        all: Vec<Entries>,
    ) -> Result<(), Fault> {
        let statistic = host.scene.channel::<Statistic>(channel);
        if all.is_empty() {
            return Ok(());
        }
        if !self.edges.contains_key(&channel) {
            let keys = statistic.bins.iter().flat_map(|bins| bins.edges()).map(key_of_real);
            self.edges.insert(
                channel,
                self.queue.send(keys.flat_map(|key| [key as u32, (key >> 32) as u32]).collect())?,
            );
        }
        let bins = statistic.bins.as_ref().map_or(0, |bins| bins.count as u32);
        let sets = self.queue.zeros((SHARDS * SET + bins).into())?;
        let arguments = |entries: &Entries| {
            [entries.block.address, sets.address, self.edges[&channel].address, bins]
        };
        all.iter().for_each(|entries| {
            self.queue.routine(entries.block.words / ENTRY, 0, arguments(entries), add_up)
        });
        all.iter().for_each(|entries| {
            self.queue.routine(entries.block.words / ENTRY, 0, arguments(entries), refine)
        });
        let words = self.queue.read([sets.all()])?;
        let (sets, histogram) = words.split_at((SHARDS * SET) as usize);
        statistic.absorb(sets.chunks(SET as usize).map(reduction), histogram);
        Ok(())
    }
}
