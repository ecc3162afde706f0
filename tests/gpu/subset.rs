//! The statements, patterns and types of the subset, on seeded values.

use flambeau::prelude::*;
use flambeau::{Setup, Simulation};

use crate::{assert_close, assert_exact, on_both};

#[derive(Parameters)]
struct Params {
    #[parameter(default = -7)]
    offset: i8,
    #[parameter(default = true)]
    doubles: bool,
}

#[derive(Agent)]
struct Case {
    seed: u32,
    list: Vec<i16>,
    result: u64,
    real: f64,
}

#[derive(Globals)]
struct Clock {
    ticks: i64,
}

#[derive(Clone, Copy, PartialEq)]
struct Pair {
    low: u32,
    high: [u8; 2],
}

const PRIMES: [u32; 4] = [2, 3, 5, 7];

fn cases() -> flambeau::ModelBuilder<Params> {
    let create = |_, _: &Params, random: &mut Random| Case {
        seed: random.below(1000) as u32,
        list: (0..random.below(6)).map(|_| random.below(9) as i16 - 4).collect(),
        result: 0,
        real: 0.0,
    };
    Model::builder("cases").agents(|_| 1500, create)
}

#[gpu]
fn mix(result: &mut u64, part: u64) {
    *result = result.wrapping_mul(1_000_003) ^ part;
}

#[gpu]
#[allow(clippy::manual_find, reason = "a return from within a loop is what is tested")]
fn first_factor(number: u32) -> Option<u32> {
    for prime in PRIMES {
        if number.is_multiple_of(prime) {
            return Some(prime);
        }
    }
    None
}

#[function(Case, gpu)]
fn loops(seed: &u32, result: &mut u64) {
    let (mut number, mut steps) = (*seed + 1, 0);
    while number != 1 && steps < 40 {
        number = if number % 2 == 0 { number / 2 } else { 3 * number + 1 };
        steps += 1;
    }
    mix(result, steps);
    'rows: for row in 0..seed % 7 {
        let mut column = 0;
        loop {
            column += 1;
            if column > row {
                continue 'rows;
            } else if row * column == 12 {
                break 'rows;
            } else if column % 2 == 0 {
                continue;
            }
            mix(result, u64::from(row * 10 + column));
            if column == 3 {
                break;
            }
        }
    }
    let mut rest = *seed + 1;
    while let Some(factor) = first_factor(rest) {
        rest /= factor;
    }
    let Some(factor) = first_factor(*seed) else { return };
    mix(result, u64::from(rest + factor));
}

#[function(Case, gpu)]
fn data(seed: &u32, result: &mut u64, p: &Params) {
    let mut pair = Pair { low: *seed, high: [*seed as u8, 3] };
    let other = Pair { low: seed % 2, ..pair };
    pair.high[(seed % 2) as usize] /= 2;
    pair.low %= 3;
    let mut table = [[0; 2]; 3];
    table[pair.low as usize][1] = PRIMES[(seed % 4) as usize];
    (table[0], table[2]) = (table[2], table[0]);
    let Pair { high: [first, ..], .. } = if pair == other { pair } else { other };
    let kind = match (pair.low, first, first_factor(*seed)) {
        (0, _, None) => 1,
        (0 | 1, 0..100, Some(2)) => 2,
        (_, 200.., Some(factor)) if factor > 2 => factor,
        (low, ..) => low + 10,
    };
    let mut add = |part: u32| mix(result, part.into());
    add(kind);
    table.iter().for_each(|[left, right]| add(left * 100 + right));
    if let Some(factor) = first_factor(*seed)
        && factor > 2
        && p.doubles
    {
        add((i32::from(p.offset) * factor as i32) as u32);
    }
}

#[function(Case, gpu)]
fn options(seed: &u32, result: &mut u64) {
    let (one, other) = (first_factor(*seed), seed.is_multiple_of(3).then(|| seed / 3));
    let all = [
        one.map(|factor| factor + 1),
        one.and_then(|factor| first_factor(seed / factor)),
        one.filter(|&factor| factor > 2).or(other),
        one.is_none_or(|factor| factor == 5).then_some(other.unwrap_or_else(|| seed + 1)),
        (one == other || other.is_some_and(|third| third > 200))
            .then_some(one.map_or(0, |factor| factor * 2)),
    ];
    all.iter().for_each(|option| mix(result, option.unwrap_or(77).into()));
}

#[function(Case, gpu)]
fn sequences(seed: &u32, list: &[i16], result: &mut u64) {
    let total: i16 = list.iter().copied().filter(|&item| item != 2).chain([1, -1]).sum();
    let weighted =
        list.iter().enumerate().fold(0, |sum, (place, &item)| sum + place as i64 * i64::from(item));
    let (least, most) = (list.iter().copied().min(), list.iter().map(|item| item * 2).max());
    let found = list.iter().position(|&item| item > 1).unwrap_or(list.len());
    let tests = [
        list.is_empty(),
        list.contains(&3),
        list[..found].iter().all(|&item| item < 0),
        list[found..].iter().any(|&item| item < 0),
        (100..500).contains(seed),
        PRIMES.contains(&(seed % 8)),
    ];
    let picked = [
        least,
        most,
        list.get((seed % 7) as usize).copied(),
        list.iter().copied().find(|item| item % 2 != 0),
    ];
    picked.iter().for_each(|item| mix(result, item.unwrap_or(total) as u64));
    tests.iter().for_each(|&test| mix(result, test.into()));
    mix(result, weighted as u64);
}

#[function(Clock)]
fn tick(ticks: &mut i64) {
    *ticks -= 3;
}

#[function(Case, gpu)]
fn context(
    result: &mut u64,
    ticks: Global<i64>,
    all: Count<Case>,
    Step(step): Step,
    round: Round,
    case_list: Summary,
) {
    mix(
        result,
        *ticks as u64
            ^ *all << 8
            ^ step << 24
            ^ round.0 << 32
            ^ case_list.count << 40
            ^ (case_list.min as i64) as u64,
    );
}

#[test]
fn control_flow_and_data_mean_what_they_do_in_rust() {
    for function in [loops, data, options, sequences] {
        assert_exact(&cases().then(function).build(), Setup::new(), 2);
    }
}

#[test]
fn a_kernel_sees_globals_counts_and_statistics() {
    assert_exact(
        &cases().then(tick).then(sequences).measure::<Case>("list").then(context).build(),
        Setup::new(),
        3,
    );
}

#[function(Case, gpu)]
fn is_odd(seed: &u32) -> bool {
    seed % 2 == 1
}

#[function(Case, gpu)]
fn is_lucky(random: Random) -> bool {
    random.chance(0.5)
}

#[function(Case)]
fn is_small(seed: &u32) -> bool {
    *seed < 300
}

#[function(Case)]
fn reseed(seed: &mut u32, result: &u64) {
    *seed = (result % 1000) as u32;
}

#[test]
fn conditions_on_either_side_steer_functions_on_both() {
    let model = cases()
        .transition_if("start", is_odd.and(not(is_lucky)).or(every(3, 0)), options, "odd")
        .transition_else("start", reseed, "even")
        .transition_if("odd", is_small, sequences, "end")
        .transition_else("odd", idle::<Case>, "end")
        .transition("even", loops, "end");
    let usage = assert_exact(&model.build(), Setup::new(), 5).world().gpu_usage().unwrap();
    assert_eq!(
        usage.tasks.iter().filter(|task| task.contains("start") || task.contains("odd")).count(),
        1,
        "{usage:?}"
    );
}

#[function(Case, gpu)]
fn distributions(seed: &u32, real: &mut f64, random: Random) {
    let (uniform, normal) = (random.uniform(-3.0..40.0), random.normal(1.0, 2.0));
    *real = wrap(uniform, 1.0..9.0)
        + math::exp(normal)
        + math::log(f64::from(*seed + 1))
        + math::sin(uniform) * math::pow(2.0, normal);
}

#[test]
fn distributions_and_portable_functions_are_close() {
    let both = on_both(&cases().then(distributions).build(), Setup::new(), 1);
    assert_close(both.each_ref().map(Simulation::world), 1e-12);
}
