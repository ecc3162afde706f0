//! Births in a pool of fixed size, by the stochastic allocator of Lysenko and D'Souza (2008).

use flambeau_analyser::Kind;
use flambeau_macros::Message;

use crate::handles::{OwnCount, Read, Write};
use crate::model::{DynamicBuilder, DynamicFunction, Schema};
use crate::{Keyed, Near, Post, Random, Summary, Tally, gpu, gpu_key};

const STILL_GRAVID: &str = "still gravid";

/// Asks a slot to take a child.
#[derive(Message)]
struct Courtship {
    to: u64,
}

/// Tells a parent that the slot has.
#[derive(Message)]
struct Delivery {
    to: u64,
}

type Courting = (Read<u64>, (Read<bool>, (OwnCount, (Random, (Post<'static, Courtship>, ())))));
type Bearing = (
    Write<bool>,
    (Write<bool>, (Write<u64>, (Near<'static, Courtship>, (Post<'static, Delivery>, ())))),
);
type Delivering = (Write<bool>, (Near<'static, Delivery>, (Tally<'static>, ())));

/// All shift by the same distance, so no two ask the same slot.
#[gpu]
fn court(id: u64, gravid: bool, slots: u64, random: Random, mut courtships: Post<'_, Courtship>) {
    if gravid && slots > 1 {
        courtships.post(Courtship { to: (id + 1 + random.permuted(0, slots - 1)) % slots });
    }
}

#[gpu]
fn bear(
    alive: &mut bool,
    born: &mut bool,
    parent: &mut u64,
    courtships: Near<'_, Courtship>,
    mut deliveries: Post<'_, Delivery>,
) {
    if !*alive && let Some(courtship) = courtships.iter().next() {
        (*alive, *born, *parent) = (true, true, courtship.sender());
        deliveries.post(Delivery { to: *parent });
    }
}

#[gpu]
fn deliver(gravid: &mut bool, deliveries: Near<'_, Delivery>, mut still_gravid: Tally<'_>) {
    *gravid = *gravid && deliveries.count() == 0;
    if *gravid {
        still_gravid.add(1);
    }
}

impl DynamicBuilder {
    /// Gives each gravid agent an empty slot for its child, as
    /// [`ModelBuilder::allocate_stochastically`](crate::ModelBuilder::allocate_stochastically) does.
    #[track_caller]
    pub fn allocate_stochastically(&mut self, agent: &Schema, passes: u64) -> &mut Self {
        let courting = DynamicFunction::compiled::<(), Courting>(
            "court",
            &["id", "gravid", "", "", ""],
            |(&id, (&gravid, (slots, (random, (post, ())))))| {
                court(id, gravid, slots, random, post);
            },
        );
        let bearing = DynamicFunction::compiled::<(), Bearing>(
            "bear",
            &["alive", "born", "parent", "", ""],
            |(alive, (born, (parent, (near, (post, ())))))| {
                bear(alive, born, parent, near, post);
            },
        );
        let delivering = DynamicFunction::compiled::<(), Delivering>(
            "deliver",
            &["gravid", "", STILL_GRAVID],
            |(gravid, (near, (tally, ())))| deliver(gravid, near, tally),
        );
        let done = DynamicFunction::compiled::<(), (Summary<'static>, ())>(
            "all_delivered",
            &[STILL_GRAVID],
            |(gravid, ())| gravid.count == 0,
        );
        self.enter_as(agent, Kind::Agents);
        self.typed_topology(&["id"], |_| Keyed::by(gpu_key!(|courtship: &Courtship| courtship.to)));
        self.typed_topology(&["id"], |_| Keyed::by(gpu_key!(|delivery: &Delivery| delivery.to)));
        self.begin_rounds(format!("{}_allocation", agent.name), done, passes)
            .then(
                agent,
                courting.marked(|all| {
                    court::on_gpu(all.take(), all.take(), all.count(), all.take(), all.take())
                }),
            )
            .then(
                agent,
                bearing.marked(|all| {
                    bear::on_gpu(all.take(), all.take(), all.take(), all.take(), all.take())
                }),
            )
            .then(
                agent,
                delivering.marked(|all| deliver::on_gpu(all.take(), all.take(), all.take())),
            )
            .end_block()
    }
}
