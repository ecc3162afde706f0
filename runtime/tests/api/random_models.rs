//! Random state machines under random schedules, against the serial executor.
//!
//! Every function hashes all that it reads into all that it writes, so one wrong order anywhere
//! changes the digest.

use flambeau::prelude::*;
use flambeau::{Agent, Condition, Function, ModelBuilder, Setup, run_serially};
use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

use crate::{run, shuffled};

#[derive(Message)]
struct Rumour {
    hash: u64,
}

#[derive(Message)]
struct Scent {
    x: f64,
    y: f64,
    hash: u64,
}

const RUMOUR: Option<usize> = Some(0);
const SCENT: Option<usize> = Some(1);

fn mix(first: u64, second: u64) -> u64 {
    (first.rotate_left(17) ^ second).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 7
}

/// A function, with the boards that it reads and posts on.
type Entry<A> = (fn() -> Function<A>, Option<usize>, Option<usize>);

struct Pool<A> {
    functions: Vec<Entry<A>>,
    conditions: Vec<fn() -> Function<A, bool>>,
}

macro_rules! species {
    ($module:ident, $agent:ident) => {
        mod $module {
            use super::*;

            #[derive(Agent)]
            pub struct $agent {
                x: f64,
                y: f64,
                p: u64,
                q: u64,
                r: u64,
                s: u64,
            }

            pub fn create(_: u64, (): &(), random: &mut Random) -> $agent {
                let [p, q, r, s] = [(); 4].map(|()| random.bits());
                $agent { x: random.unit(), y: random.unit(), p, q, r, s }
            }

            #[function($agent)]
            fn p_from_q(p: &mut u64, q: &u64) {
                *p = mix(*p, *q)
            }
            #[function($agent)]
            fn q_from_r(q: &mut u64, r: &u64) {
                *q = mix(*q, *r)
            }
            #[function($agent)]
            fn r_from_p(r: &mut u64, p: &u64) {
                *r = mix(*r, *p)
            }
            #[function($agent)]
            fn s_by_chance(s: &mut u64, random: Random) {
                *s = mix(*s, random.bits())
            }
            #[function($agent)]
            fn trade(q: &mut u64, s: &mut u64) {
                (*q, *s) = (mix(*s, *q), mix(*q, *s))
            }
            #[function($agent)]
            fn wander(x: &mut f64, r: &u64) {
                *x = wrap(*x + (r % 97) as f64 / 97.0, 0.0..1.0)
            }
            #[function($agent)]
            fn tell_p(p: &u64, out: Post<Rumour>) {
                out.post(Rumour { hash: *p })
            }
            #[function($agent)]
            fn tell_s(s: &u64, out: Post<Rumour>) {
                (0..s % 3).for_each(|n| out.post(Rumour { hash: s ^ n }))
            }
            #[function($agent)]
            fn mark(x: &f64, y: &f64, q: &u64, out: Post<Scent>) {
                out.post(Scent { x: *x, y: *y, hash: *q })
            }
            #[function($agent)]
            fn listen(r: &mut u64, all: All<Rumour>) {
                *r = all.iter().fold(*r, |r, m| mix(r, m.hash))
            }
            #[function($agent)]
            fn sniff(s: &mut u64, near: Near<Scent>) {
                *s = near.others().fold(*s, |s, m| mix(s, m.hash))
            }
            #[function($agent)]
            fn relay(near: Near<Scent>, out: Post<Rumour>) {
                out.post(Rumour { hash: near.iter().fold(1, |h, m| mix(h, m.hash)) })
            }
            #[function($agent)]
            fn p_is_even(p: &u64) -> bool {
                p % 2 == 0
            }
            #[function($agent)]
            fn q_below_r(q: &u64, r: &u64) -> bool {
                q < r
            }
            #[function($agent)]
            fn is_lucky(s: &u64, random: Random) -> bool {
                mix(*s, random.bits()) % 3 == 0
            }

            pub fn pool() -> Pool<$agent> {
                let plain = [p_from_q, q_from_r, r_from_p, s_by_chance, trade, wander, idle]
                    .map(|function| (function, None, None));
                let talking: [Entry<$agent>; 6] = [
                    (tell_p, None, RUMOUR),
                    (tell_s, None, RUMOUR),
                    (mark, None, SCENT),
                    (listen, RUMOUR, None),
                    (sniff, SCENT, None),
                    (relay, SCENT, RUMOUR),
                ];
                Pool {
                    functions: [&plain[..], &talking].concat(),
                    conditions: vec![p_is_even, q_below_r, is_lucky],
                }
            }
        }
    };
}
species!(ants, Ant);
species!(bees, Bee);

/// Grows a valid model: transitions lead to higher states, and no board is posted on once read.
struct Grower {
    rng: TestRng,
    posted: [bool; 2],
    read: [bool; 2],
}

impl Grower {
    fn function<A>(&mut self, pool: &Pool<A>) -> Function<A> {
        loop {
            let (function, input, output) =
                pool.functions[self.rng.random_range(0..pool.functions.len())];
            if input.is_none_or(|board| self.posted[board])
                && output.is_none_or(|board| !self.read[board])
            {
                input.iter().for_each(|&board| self.read[board] = true);
                output.iter().for_each(|&board| self.posted[board] = true);
                return function();
            }
        }
    }

    fn condition<A>(&mut self, pool: &Pool<A>) -> Condition<A> {
        match self.rng.random_range(0..9) {
            0 => not(self.condition(pool)),
            1 => self.condition(pool).and(self.condition(pool)),
            2 => self.condition(pool).or(self.condition(pool)),
            3 => every(2, self.rng.random_range(0..2)),
            _ => pool.conditions[self.rng.random_range(0..pool.conditions.len())].into_condition(),
        }
    }

    /// Adds the ways out of `state`. One leads to the next state, so that each is reached.
    fn leave<A: Agent>(
        &mut self,
        model: ModelBuilder<()>,
        pool: &Pool<A>,
        state: usize,
    ) -> ModelBuilder<()> {
        let (from, next) = (state.to_string(), (state + 1).to_string());
        if self.rng.random_bool(0.6) {
            return model.transition(&from, self.function(pool), &next);
        }
        let [other, third] = [(); 2].map(|()| (state + self.rng.random_range(1..5)).to_string());
        // Two copies of the generator give one condition twice.
        let mut twin = Self { rng: self.rng.clone(), ..*self };
        let mut model =
            model.transition_if(&from, self.condition(pool), self.function(pool), &next);
        if self.rng.random_bool(0.3) {
            model = model.transition_if(
                &from,
                not(twin.condition(pool)).and(self.condition(pool)),
                self.function(pool),
                &third,
            );
        }
        model.transition_else(&from, self.function(pool), &other)
    }
}

fn random_model(seed: u64) -> Model {
    let rng = TestRng::from_seed(RngAlgorithm::ChaCha, [seed.to_le_bytes(); 4].as_flattened());
    let mut grower = Grower { rng, posted: [false; 2], read: [false; 2] };
    let [ant_count, bee_count] = [(); 2].map(|()| grower.rng.next_u64() % 25);
    let mut model = Model::builder::<()>("random")
        .agents(move |()| ant_count, ants::create)
        .agents(move |()| bee_count, bees::create)
        .space::<Scent>(|()| Space::wrapped(0.0..1.0, 0.3));
    let (mut ant_state, mut bee_state) = (0.., 0..);
    for _ in 0..grower.rng.random_range(1..16) {
        model = match grower.rng.random_bool(0.6) {
            true => grower.leave(model, &ants::pool(), ant_state.next().unwrap()),
            false => grower.leave(model, &bees::pool(), bee_state.next().unwrap()),
        };
    }
    model.build()
}

#[test]
fn any_legal_schedule_of_any_model_gives_the_serial_digest() {
    for seed in 0..3000 {
        let model = random_model(seed);
        let expected = run_serially(&model, Setup::new(), 3).unwrap().digest();
        for schedule in [seed, !seed] {
            assert_eq!(
                run(&model, &shuffled(schedule), Setup::new(), 3).unwrap().world().digest(),
                expected,
                "model {seed}"
            );
        }
    }
}
