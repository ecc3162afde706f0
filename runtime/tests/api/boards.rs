//! Boards with several writers, several readers, many posts and none.

use flambeau::prelude::*;
use flambeau::{Setup, run_serially};

use crate::{run, shuffled, slots};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 3)]
    buyers: u64,
    #[parameter(default = 2)]
    sellers: u64,
}

#[derive(Agent)]
struct Buyer {
    heard: Vec<u64>,
    from_others: u64,
    total: u64,
}

#[derive(Agent)]
struct Seller {}

#[derive(Message)]
struct Offer {
    code: u64,
}

#[derive(Message)]
struct Tax {
    amounts: [u64; 2],
}

#[function(Buyer)]
fn bid(id: &u64, offers: Post<Offer>) {
    (0..*id % 3).for_each(|n| offers.post(Offer { code: id * 100 + 19 - n }));
}

#[function(Buyer)]
fn bid_again(id: &u64, offers: Post<Offer>) {
    offers.post(Offer { code: id * 100 + 10 });
}

#[function(Seller)]
fn ask(id: &u64, offers: Post<Offer>, taxes: Post<Tax>, Step(step): Step) {
    offers.post(Offer { code: id * 100 + 5 });
    taxes.post(Tax { amounts: [step, 10] });
}

#[function(Buyer)]
fn listen(
    heard: &mut Vec<u64>,
    from_others: &mut u64,
    total: &mut u64,
    offers: All<Offer>,
    taxes: All<Tax>,
) {
    *heard = offers.iter().map(|offer| offer.code).collect();
    *from_others = offers.others().count() as u64;
    *total = taxes.sum(|tax| tax.amounts).iter().product();
}

fn market() -> Model {
    Model::builder::<Params>("market")
        .agents(|p| p.buyers, |_, _, _| Buyer { heard: Vec::new(), from_others: 0, total: 0 })
        .agents(|p| p.sellers, |_, _, _| Seller {})
        .then(bid)
        .then(bid_again)
        .then(listen)
        .then(ask)
        .build()
}

#[test]
fn messages_come_by_sender_then_type_then_order_of_posting_and_last_one_step() {
    let simulation = run(&market(), &slots(2), Setup::new(), 3).unwrap();
    let world = simulation.world();
    assert_eq!(
        world.column::<Vec<u64>>("buyer", "heard").unwrap()[0],
        [10, 5, 119, 110, 105, 219, 218, 210]
    );
    assert_eq!(world.column::<u64>("buyer", "from_others").unwrap(), [7, 6, 5]);
    assert_eq!(world.column::<u64>("buyer", "total").unwrap(), [6 * 20; 3]);
}

#[test]
fn any_schedule_and_any_emptiness_gives_the_serial_result() {
    for (buyers, sellers) in [(200, 150), (40, 0), (0, 40), (0, 0), (1, 1)] {
        let setup = Setup::new().set("buyers", buyers).set("sellers", sellers);
        let expected = run_serially(&market(), setup.clone(), 2).unwrap().digest();
        for seed in 0..20 {
            assert_eq!(
                run(&market(), &shuffled(seed), setup.clone(), 2).unwrap().world().digest(),
                expected
            );
        }
    }
}

#[test]
fn the_digest_tells_states_apart() {
    let digest = |steps, buyers| {
        run(&market(), &slots(1), Setup::new().set("buyers", buyers), steps)
            .unwrap()
            .world()
            .digest()
    };
    let digests =
        std::collections::BTreeSet::from([digest(0, 3), digest(1, 3), digest(2, 3), digest(1, 4)]);
    assert_eq!(digests.len(), 4);
}

#[test]
fn pick_takes_each_item_as_often_and_walks_none() {
    let (mut random, mut counts) = (Random::new(1, "picks"), [0; 5]);
    (0..50_000).for_each(|_| counts[random.pick(0..5_usize).unwrap()] += 1);
    assert!(counts.iter().all(|count| (9700..10_300).contains(count)), "{counts:?}");
    assert_eq!(random.pick([0; 0]), None);
    // No walk over these would end.
    assert!(random.pick(0..usize::MAX).is_some());
}
