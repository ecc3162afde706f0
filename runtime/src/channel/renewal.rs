//! Births and deaths. The newborn are numbered in the order of their parents' ids.

use std::any::Any;
use std::cmp::Reverse;
use std::sync::Mutex;

use super::Channel;
use crate::board::Sender;
use crate::locking::lock;
use crate::model::{Argument, Call, Declarations, EntityType, Role, Scene, Slots, Write};
use crate::panics::fail;
use crate::storage::{Scratch, Table, Writing};
use crate::{Agent, Entity};

/// The transient variable that keeps the dead out of the rest of their stage.
pub(crate) const IS_DEAD: &str = "is dead";

pub struct Birth<A> {
    parent: Sender,
    /// Orders the children of one parent.
    arrival: usize,
    child: A,
}

/// Creates agents of type `A`. They join at the end of the stage, with new ids.
pub struct Births<'a, A> {
    births: &'a mut Vec<Birth<A>>,
    parent: Sender,
}

impl<A> Births<'_, A> {
    /// Creates one agent. A parent may have any number.
    #[inline(always)]
    pub fn add(&mut self, child: A) {
        self.births.push(Birth { parent: self.parent, arrival: 0, child });
    }
}

/// Ends the agent's life.
pub struct Death<'a> {
    is_dead: &'a mut bool,
    dead: &'a mut Vec<u32>,
    row: u32,
}

impl Death<'_> {
    /// The agent finishes this function and runs no other. What it has posted still counts.
    #[inline(always)]
    pub fn die(self) {
        *self.is_dead = true;
        self.dead.push(self.row);
    }
}

/// The newborn of one type, until they join.
pub(crate) trait Nursery: Any + Send + Sync {
    /// Appends them to `table`.
    fn deliver(&self, table: &Table);
}

pub struct Cradles<A>(Mutex<Vec<Birth<A>>>);

pub(crate) fn new_nursery<A: Entity>() -> Box<dyn Nursery> {
    Box::new(Cradles::<A>(Mutex::default()))
}

impl<A: Entity> Nursery for Cradles<A> {
    fn deliver(&self, table: &Table) {
        let mut births = lock(&self.0);
        births.sort_unstable_by_key(|birth| (birth.parent.id, birth.parent.agent, birth.arrival));
        let mut children: Scratch<A> = births.drain(..).map(|birth| birth.child).collect();
        let rows = table.add_rows(children.len()).unwrap_or_else(|fault| fail(fault));
        A::store(&mut children, table, rows.start);
        if let Err((_, fault)) = table.fit_lengths(rows) {
            fail(format!("in a newborn, {fault}"));
        }
    }
}

pub struct Renewal {
    table: usize,
    nursery: Box<dyn Nursery>,
    dead: Mutex<Vec<u32>>,
}

impl Renewal {
    pub(crate) fn new(table: usize, nursery: Box<dyn Nursery>) -> Self {
        Self { table, nursery, dead: Mutex::default() }
    }
}

impl Channel for Renewal {
    fn begin(&self, scene: &Scene<'_>) {
        let (table, mut dead) = (&scene.tables[self.table], lock(&self.dead));
        self.nursery.deliver(table);
        dead.sort_unstable_by_key(|&row| Reverse(row));
        table.remove_rows(&dead);
        dead.clear();
    }
}

impl<A: Agent> Argument for Births<'static, A> {
    type Open<'c> = (&'c Cradles<A>, Scratch<Birth<A>>, u16);
    type Item<'a> = Births<'a, A>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Births(EntityType::of::<A>()));
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slots: &mut Slots<'_>) -> Self::Open<'c> {
        let nursery: &dyn Any = &*call.channel::<Renewal>(slots.take()).nursery;
        (nursery.downcast_ref().expect("it was made for this type"), Scratch::empty(), call.agent)
    }

    #[inline(always)]
    fn item<'a>((_, births, agent): &'a mut Self::Open<'_>, _: usize, id: u64) -> Births<'a, A> {
        Births { births, parent: Sender { id, agent: *agent } }
    }

    #[inline(always)]
    fn close((cradles, mut births, _): Self::Open<'_>, _: &Call<'_>) {
        let mut all = lock(&cradles.0);
        let numbered = (all.len()..).zip(births.drain(..));
        all.extend(numbered.map(|(arrival, birth)| Birth { arrival, ..birth }));
    }
}

impl Argument for Death<'static> {
    type Open<'c> = (Writing<'c, bool>, &'c Renewal, Scratch<u32>, usize);
    type Item<'a> = Death<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        Write::<bool>::declare(IS_DEAD, all);
        all.add(name, Role::Death);
    }

    #[inline(always)]
    fn open<'c>(call: &Call<'c>, slots: &mut Slots<'_>) -> Self::Open<'c> {
        (Write::open(call, slots), call.channel(slots.take()), Scratch::empty(), call.rows.start)
    }

    #[inline(always)]
    fn item<'a>((flags, _, dead, first): &'a mut Self::Open<'_>, row: usize, _: u64) -> Death<'a> {
        Death { is_dead: &mut flags[row], dead, row: (*first + row) as u32 }
    }

    #[inline(always)]
    fn close((_, renewal, dead, _): Self::Open<'_>, _: &Call<'_>) {
        lock(&renewal.dead).extend_from_slice(&dead);
    }
}
