//! Boards, lists, globals, statistics and random numbers. `boards.c` has the same functions.

use flambeau::dynamic::Scalar::{F64, I16, I32, U8, U64};
use flambeau::dynamic::{Block, DynamicBuilder, MessageSchema, Schema, Signature, Type};
use flambeau::prelude::*;

use super::{assert_same_bits, kernel_in_c, reach_in_c, test_in_c};

#[derive(Agent)]
struct Trader {
    x: f64,
    y: f64,
    z: f64,
    row: i32,
    column: i32,
    friends: Vec<u64>,
    score: f64,
}

#[derive(Globals)]
struct Market {
    price: f64,
}

#[derive(Message)]
struct Spot {
    x: f64,
    y: f64,
    z: f64,
}

/// Rust lays its fields out in another order than C does.
#[derive(Message)]
struct Offer {
    grade: u8,
    to: u64,
    sizes: [i16; 3],
}

#[derive(Message)]
struct News {
    score: f64,
}

#[derive(Message)]
struct Stall {
    row: i32,
    column: i32,
}

#[derive(Message)]
struct Shout {
    score: f64,
}

#[function(Trader)]
fn roll(x: &mut f64, y: &mut f64, z: &mut f64, row: &mut i32, column: &mut i32, random: Random) {
    [*x, *y, *z] = [*x, *y, *z].map(|place| wrap(place + random.normal(0.5, 9.0), -2.0..10.0));
    [*row, *column] = [random.below(9) as i32, random.below(u64::MAX / 3 * 2) as i32 & 7];
}

#[function(Trader)]
fn befriend(friends: &mut Vec<u64>, traders: Count<Trader>, random: Random) {
    friends.resize(random.below(4) as usize, 0);
    if let Some(last) = friends.last_mut() {
        *last = random.below(*traders);
    }
}

#[function(Trader)]
fn speak(
    x: &f64,
    y: &f64,
    z: &f64,
    row: &i32,
    column: &i32,
    spots: Post<Spot>,
    stalls: Post<Stall>,
) {
    spots.post(Spot { x: *x, y: *y, z: *z });
    stalls.post(Stall { row: *row, column: *column });
}

#[function(Trader)]
fn offer(score: &f64, friends: &[u64], offers: Post<Offer>, news: Post<News>, shouts: Post<Shout>) {
    for (grade, &to) in (0..).zip(friends) {
        offers.post(Offer { grade, to, sizes: [-1, 2, to as i16] });
    }
    news.post(News { score: *score });
    if friends.len() == 3 {
        shouts.post(Shout { score: *score });
    }
}

#[function(Trader)]
fn eyesight(row: &i32) -> f64 {
    0.7 * f64::from(*row)
}

#[function(Trader)]
fn look(score: &mut f64, spots: Near<Spot>) {
    *score = spots.sum(|spot| {
        let [dx, dy, dz] = spot.offset();
        dx + 2.0 * dy + 3.0 * dz + spot.distance_squared()
    });
}

#[function(Trader)]
fn hear(
    score: &mut f64,
    offers: Near<Offer>,
    news: Near<News>,
    stalls: Near<Stall>,
    shouts: All<Shout>,
) {
    for offer in offers.iter() {
        *score += f64::from(offer.grade) + f64::from(offer.sizes[2]) * offer.sender() as f64;
    }
    news.iter().for_each(|news| *score = 0.5 * *score + news.score);
    stalls.iter().for_each(|stall| *score = 0.9 * *score + f64::from(stall.row - stall.column));
    shouts.iter().for_each(|shout| *score = 0.99 * *score + 0.01 * shout.score);
}

#[function(Trader)]
fn is_rich(score: &f64, price: Global<f64>) -> bool {
    *score > *price
}

#[function(Trader)]
fn bid(score: &f64, bids: Tally) {
    let (a, b) = (math::tanh(*score / 50.0), math::exp(math::sin(*score)));
    bids.add(math::pow(b, a) + math::atan2(a, math::tan(b)));
}

#[function(Market)]
fn adjust(price: &mut f64, bids: Summary, step: Step, round: Round) {
    *price += bids.count as f64 * 0.01 + bids.sum * 0.001 + bids.mean + bids.max - bids.min;
    *price += bids.deviation + bids.histogram[1] as f64 * 0.01 + (step.0 * round.0) as f64;
}

#[function]
fn is_late(round: Round) -> bool {
    round.0 == 2
}

fn hall() -> Lattice {
    Lattice::wrapped([9, 8])
}

fn in_rust() -> Model {
    let trader = |_, _: &(), _: &mut Random| Trader {
        x: 0.0,
        y: 0.0,
        z: 0.0,
        row: 0,
        column: 0,
        friends: Vec::new(),
        score: 0.0,
    };
    Model::builder::<()>("bazaar")
        .agents(|_| 400, trader)
        .space::<Spot>(|_| Space::wrapped(-2.0..10.0, 2.0))
        .topology(&["id"], |_| Keyed::by(|offer: &Offer| offer.to))
        .topology(&["friends"], |_| Network::<News>::default())
        .topology(&["row", "column"], |_| Cells::moore(hall(), 1, |it: &Stall| [it.row, it.column]))
        .then(roll)
        .then(befriend)
        .then(speak)
        .then(offer)
        .then(look.within(eyesight))
        .then(hear)
        .repeat_until(is_late, 5, |round| round.then_if(is_rich, bid).then(adjust))
        .histogram("bids", |_| (-4.0..8.0, 3))
        .build()
}

fn in_c() -> Model {
    let trader = ["x", "y", "z"].iter().fold(Schema::agent("trader"), |it, x| it.variable(x, F64));
    let trader = trader.variable("row", I32).variable("column", I32);
    let trader = trader.variable("friends", Type::List(U64)).variable("score", F64);
    let market = Schema::globals("market").variable("price", F64);
    let spot = MessageSchema::new("spot").field("x", F64).field("y", F64).field("z", F64);
    let offer = MessageSchema::new("offer").field("grade", U8).field("to", U64);
    let offer = offer.field("sizes", Type::Array(I16, 3));
    let [news, shout] = ["news", "shout"].map(|name| MessageSchema::new(name).field("score", F64));
    let stall = MessageSchema::new("stall").field("row", I32).field("column", I32);

    let places = |it: Signature, access: fn(Signature, &str, Type) -> Signature| {
        let places = [("x", F64), ("y", F64), ("z", F64), ("row", I32), ("column", I32)];
        places.into_iter().fold(it, |it, (name, scalar)| access(it, name, scalar.into()))
    };
    let roll = kernel_in_c("roll", |it| places(it, Signature::writes).random());
    let befriend =
        kernel_in_c("befriend", |it| it.writes("friends", Type::List(U64)).count(&trader).random());
    let speak = kernel_in_c("speak", |it| places(it, Signature::reads).posts(&spot).posts(&stall));
    let make_offers = kernel_in_c("offer", |it| {
        let it = it.reads("score", F64).reads("friends", Type::List(U64));
        it.posts(&offer).posts(&news).posts(&shout)
    });
    let look = kernel_in_c("look", |it| it.writes("score", F64).near(&spot));
    let hear = kernel_in_c("hear", |it| {
        it.writes("score", F64).near(&offer).near(&news).near(&stall).all(&shout)
    });
    let is_rich = test_in_c("is_rich", |it| it.reads("score", F64).global("price", F64));
    let bid = kernel_in_c("bid", |it| it.reads("score", F64).tallies("bids"));
    let adjust = kernel_in_c("adjust", |it| it.writes("price", F64).summary("bids"));

    let mut model = DynamicBuilder::new("bazaar");
    model
        .agents(&trader, |_| 400, flambeau::dynamic::DynamicFunction::idle())
        .space(&spot, |_| Space::wrapped(-2.0..10.0, 2.0))
        .keyed(&offer, "to", &["id"])
        .network(&news, &["friends"])
        .cells(&stall, ["row", "column"], ["row", "column"], |_| Block::moore(hall(), 1))
        .then(&trader, roll)
        .then(&trader, befriend)
        .then(&trader, speak)
        .then(&trader, make_offers)
        .then(&trader, look.within(reach_in_c("eyesight", |it| it.reads("row", I32))))
        .then(&trader, hear)
        .repeat_until(&Schema::model(), test_in_c("is_late", |it| it).into(), 5, |round| {
            round.then_if(&trader, is_rich.into(), bid).then(&market, adjust)
        })
        .histogram("bids", |_| (-4.0..8.0, 3));
    model.build()
}

#[test]
fn boards_lists_globals_statistics_and_draws_are_those_of_rust() {
    assert_same_bits(&in_c(), &in_rust());
}
