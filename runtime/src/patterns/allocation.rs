//! Births in a pool of fixed size, by the stochastic allocator of Lysenko and D'Souza (2008).

use flambeau_macros::Message;

use crate::model::{Read, Repeat, Write};
use crate::{
    Agent, Count, Function, IntoCondition, Keyed, ModelBuilder, Near, Parameters, Post, Random,
    Summary, Tally, gpu, gpu_key,
};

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

type Courting<A> = (Read<u64>, (Read<bool>, (Count<A>, (Random, (Post<'static, Courtship>, ())))));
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

impl<P: Parameters> ModelBuilder<P> {
    /// Gives each gravid agent an empty slot for its child, in a pool whose size never changes.
    ///
    /// The agents are the slots, with ids from 0 on, and need the variables `alive`, `gravid` and
    /// `born` of type `bool`, and `parent: u64`. In each of up to `passes` rounds, all gravid ones
    /// ask the slot that is one random distance ahead. If that is not alive, it becomes `alive`
    /// and `born` and notes its `parent`, which is no longer `gravid`. With a share `s` of the
    /// slots alive, about `1 - s^passes` of the parents succeed. It makes a stage of its own.
    ///
    /// A model can use it once, and can then have no message named `Courtship` or `Delivery`.
    #[track_caller]
    pub fn allocate_stochastically<A: Agent>(mut self, passes: u64) -> Self {
        let courting = Function::<A>::new::<Courting<A>>(
            "court",
            &["id", "gravid", "", "", ""],
            |(&id, (&gravid, (slots, (random, (post, ())))))| {
                court(id, gravid, *slots, random, post);
            },
        );
        let bearing = Function::<A>::new::<Bearing>(
            "bear",
            &["alive", "born", "parent", "", ""],
            |(alive, (born, (parent, (near, (post, ())))))| {
                bear(alive, born, parent, near, post);
            },
        );
        let delivering = Function::<A>::new::<Delivering>(
            "deliver",
            &["gravid", "", STILL_GRAVID],
            |(gravid, (near, (tally, ())))| deliver(gravid, near, tally),
        );
        let done = Function::<(), bool>::new::<(Summary<'static>, ())>(
            "all_delivered",
            &[STILL_GRAVID],
            |(gravid, ())| gravid.count == 0,
        );
        let repeat = Repeat {
            name: format!("{}_allocation", A::NAME),
            until: done.into_condition().0,
            most_rounds: passes,
            must_end: false,
        };
        self.entity::<A>();
        self.topology(&["id"], |_| Keyed::by(gpu_key!(|courtship: &Courtship| courtship.to)))
            .topology(&["id"], |_| Keyed::by(gpu_key!(|delivery: &Delivery| delivery.to)))
            .begin_loop::<()>(repeat)
            .then(courting.with_traced(|all| {
                court::on_gpu(all.take(), all.take(), all.count(), all.take(), all.take())
            }))
            .then(bearing.with_traced(|all| {
                bear::on_gpu(all.take(), all.take(), all.take(), all.take(), all.take())
            }))
            .then(delivering.with_traced(|all| deliver::on_gpu(all.take(), all.take(), all.take())))
            .end_block()
    }
}
