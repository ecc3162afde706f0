//! A model whose messages and links name ids that no agent has.

use std::path::Path;

use flambeau::prelude::*;

#[derive(Parameters)]
struct Params {
    /// Whether it fails in step 3, unless the working folder holds a file `calm`
    is_fussy: bool,
}

#[derive(Agent)]
struct Clerk {
    friends: Vec<u64>,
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
fn write(id: &u64, letters: Post<Letter>, gossip: Post<Gossip>, Step(step): Step, p: &Params) {
    assert!(!p.is_fussy || step < 3 || Path::new("calm").exists());
    letters.post(Letter { to: id + 1 });
    gossip.post(Gossip { news: step });
}

#[function(Clerk)]
fn read(heard: &mut u64, letters: Near<Letter>, gossip: Near<Gossip>) {
    *heard += letters.count() as u64 + gossip.sum(|it| it.news);
}

pub fn model() -> Model {
    Model::builder::<Params>("post")
        .agents(|_| 4, |_, _, _| Clerk { friends: vec![0, 4, 99], heard: 0 })
        .topology(&["id"], |_| Keyed::by(|letter: &Letter| letter.to))
        .topology(&["friends"], |_| Network::<Gossip>::default())
        .then(write)
        .then(read)
        .build()
}
