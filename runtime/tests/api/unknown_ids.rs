//! Messages and links that name an id which no agent has.

use flambeau::prelude::*;
use flambeau::{Population, Setup, Values};

use crate::agreed;

#[derive(Agent)]
struct Clerk {
    pal: u64,
    friends: Vec<u64>,
    life: u64,
    heard: u64,
}

#[derive(Message)]
struct Letter {
    to: u64,
}

#[derive(Message)]
struct Gossip {
    news: u64,
}

#[function(Clerk)]
fn write(pal: &u64, heard: &u64, letters: Post<Letter>, gossip: Post<Gossip>) {
    letters.post(Letter { to: *pal });
    // To keep silent is not to be unknown.
    if heard.is_multiple_of(2) {
        gossip.post(Gossip { news: 1 });
    }
}

#[function(Clerk)]
fn read(heard: &mut u64, letters: Near<Letter>, gossip: Near<Gossip>) {
    *heard += letters.count() as u64 + gossip.sum(|it| it.news);
}

#[function(Clerk)]
fn age(life: &u64, death: Death, Step(step): Step) {
    if step >= *life {
        death.die();
    }
}

#[test]
fn the_dead_and_those_who_never_lived_are_counted_for_dense_and_for_sparse_ids() {
    let model = Model::builder::<()>("post")
        .topology(&["id"], |_| Keyed::by(|letter: &Letter| letter.to))
        .topology(&["friends"], |_| Network::<Gossip>::default())
        .then(write)
        .then(read)
        .then(age)
        .build();
    for spacing in [1, 3, 1 << 40] {
        let mut random = Random::new(spacing, "clerks");
        let mut any = || random.below(70) * spacing;
        let ids: Vec<u64> = (0..60).map(|number| number * spacing).collect();
        let pals: Vec<u64> = ids.iter().map(|_| any()).collect();
        let friends: Vec<Vec<u64>> = ids.iter().map(|_| vec![any(), any()]).collect();
        let lives: Vec<u64> = (0..60).map(|number| 2 + number % 7).collect();

        let mut expected = [("letter".to_owned(), 0), ("gossip".to_owned(), 0)];
        for step in 1..=6 {
            let living: Vec<usize> = (0..60).filter(|&row| lives[row] >= step).collect();
            let is_unknown = |id: &&u64| living.iter().all(|&row| ids[row] != **id);
            for &row in &living {
                expected[0].1 += [pals[row]].iter().filter(is_unknown).count() as u64;
                expected[1].1 += friends[row].iter().filter(is_unknown).count() as u64;
            }
        }
        let clerks = Population::new("clerks", 60)
            .with("id", Values::of(&ids))
            .with("pal", Values::of(&pals))
            .with("friends", Values::of(&friends))
            .with("life", Values::of(&lives));
        assert_eq!(
            agreed(&model, Setup::new().start_with("clerk", clerks), 6).unknown_ids(),
            expected
        );
    }
}
