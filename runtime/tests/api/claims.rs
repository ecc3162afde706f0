//! Claims by priority, and sharing a finite resource.

use flambeau::prelude::*;
use flambeau::{ModelBuilder, Setup};

use crate::{agreed, assert_contains, refusal};

#[derive(Agent)]
struct Buyer {
    key: u64,
    priority: f64,
    wanted: f64,
    rank: i64,
    in_turn: f64,
    pro_rata: f64,
}

const STOCK: f64 = 6.0;

#[function(Buyer)]
fn ask(id: &u64, key: &u64, priority: &f64, wanted: &f64, bread: Claim, Step(step): Step) {
    if !(id + step).is_multiple_of(5) {
        bread.request(*key, *wanted, *priority);
    }
}

#[function(Buyer)]
fn get(key: &u64, rank: &mut i64, in_turn: &mut f64, pro_rata: &mut f64, bread: Award) {
    *rank = bread.rank().map_or(-1, i64::from);
    (*in_turn, *pro_rata) = (bread.in_turn(STOCK), bread.pro_rata(STOCK));
    assert_eq!((bread.won(), bread.fits(3)), (*rank == 0, (0..3).contains(rank)));
    assert_eq!(bread.key(), (*rank >= 0).then_some(*key));
}

fn buyers(count: u64, create: fn(u64, &mut Random) -> (u64, f64)) -> ModelBuilder<()> {
    Model::builder("bakery").agents(
        move |()| count,
        move |id, (), random| {
            let ((key, priority), wanted) = (create(id, random), random.below(4) as f64);
            Buyer { key, priority, wanted, rank: 0, in_turn: 0.0, pro_rata: 0.0 }
        },
    )
}

#[test]
fn claims_are_served_by_priority_and_a_stock_is_never_overdrawn() {
    // Keys that are alone, that are contested, and that differ only in high bits.
    let model = buyers(6000, |_, random| {
        (random.below(9000) >> random.below(6) | random.below(2) << 40, random.normal(0.0, 1.0))
    });
    let world = agreed(&model.then(ask).then(get).build(), Setup::new(), 2);
    let (keys, ranks) = (
        world.column::<u64>("buyer", "key").unwrap(),
        world.column::<i64>("buyer", "rank").unwrap(),
    );
    let [priorities, wanted, in_turn, pro_rata] = ["priority", "wanted", "in_turn", "pro_rata"]
        .map(|name| world.column::<f64>("buyer", name).unwrap());
    let (mut queue, absent): (Vec<usize>, Vec<usize>) = (0..6000).partition(|id| (id + 2) % 5 != 0);
    assert!(absent.iter().all(|&id| (ranks[id], in_turn[id], pro_rata[id]) == (-1, 0.0, 0.0)));
    queue.sort_by(|&a, &b| keys[a].cmp(&keys[b]).then(priorities[b].total_cmp(&priorities[a])));
    for rivals in queue.chunk_by(|&a, &b| keys[a] == keys[b]) {
        let (mut left, demand) = (STOCK, rivals.iter().map(|&id| wanted[id]).sum::<f64>());
        for (rank, &id) in rivals.iter().enumerate() {
            assert_eq!((ranks[id], in_turn[id]), (rank as i64, wanted[id].min(left)));
            assert!((pro_rata[id] - wanted[id] * STOCK / demand.max(STOCK)).abs() < 1e-12);
            left -= in_turn[id];
        }
    }
}

#[test]
fn lots_favour_no_id_among_equal_priorities() {
    let model = buyers(10_000, |id, _| (id / 5, if id % 2 == 0 { 0.0 } else { -0.0 }))
        .then(ask)
        .then(get)
        .build();
    let ranks = agreed(&model, Setup::new(), 1).column::<i64>("buyer", "rank").unwrap();
    let wins = |place| ranks.iter().skip(place).step_by(5).filter(|&&rank| rank == 0).count();
    assert!((0..4).map(wins).all(|wins| (430..570).contains(&wins)) && wins(4) == 0);
}

#[test]
fn a_claim_that_cannot_be_ranked_or_answered_is_refused() {
    let refused = |model: ModelBuilder<()>| refusal(&model.build(), Setup::new(), 1);
    let fine = || buyers(3, |_, _| (0, 0.0));
    assert_contains(
        &refused(buyers(3, |_, _| (0, f64::NAN)).then(ask).then(get)),
        &["`buyer.ask`", "priority NaN"],
    );
    assert_contains(
        &refused(fine().then(ask).settle().then(get)),
        &["`buyer.get` takes the award `bread`", "in its stage"],
    );
    assert_contains(
        &refused(fine().then(ask).then(ask).then(get)),
        &["claims `bread`, as `buyer.ask` does"],
    );
    assert_contains(&refused(fine().then(get).then(ask)), &["cycle"]);
}
