//! Births and deaths. The newborn are numbered in the order of their parents' ids.

use std::any::Any;
use std::cmp::Reverse;
use std::sync::Mutex;

use super::{Channel, Exchange, Syncing};
use crate::board::Sender;
use crate::locking::lock;
use crate::model::{Argument, Bindings, Call, Declarations, EntityType, Role, Scene, Write};
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items};
use crate::storage::{Scratch, Table, Writing};
use crate::{Agent, Entity};

/// The transient variable that keeps the dead out of the rest of their stage.
pub(crate) const IS_DEAD: &str = "is dead";

pub struct Birth<A> {
    parent: Sender,
    /// None once it has been delivered.
    child: Option<A>,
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
        self.births.push(Birth { parent: self.parent, child: Some(child) });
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
    /// Takes a parent and its child from the front of `bytes`.
    fn adopt(&self, bytes: &mut &[u8]);
    /// Shows the parent of each, in the order of their arrival.
    fn each_parent(&self, visit: &mut dyn FnMut(Sender));
    /// Stores them in `table` from the row `first` on, in this `order`, and forgets them.
    fn deliver(&self, order: &[u32], table: &Table, first: usize);
}

pub struct Cradles<A>(Mutex<Vec<Birth<A>>>);

pub(crate) fn new_nursery<A: Entity>() -> Box<dyn Nursery> {
    Box::new(Cradles::<A>(Mutex::default()))
}

fn seniority(parent: Sender) -> (u64, u16) {
    (parent.id, parent.agent)
}

impl<A: Entity> Nursery for Cradles<A> {
    fn adopt(&self, bytes: &mut &[u8]) {
        let birth = Birth { parent: Wire::take(bytes), child: Some(A::from_bytes(bytes)) };
        lock(&self.0).push(birth);
    }

    fn each_parent(&self, visit: &mut dyn FnMut(Sender)) {
        for birth in lock(&self.0).iter() {
            visit(birth.parent);
        }
    }

    fn deliver(&self, order: &[u32], table: &Table, first: usize) {
        let (mut births, mut children) = (lock(&self.0), Scratch::empty());
        for &arrival in order {
            children.push(births[arrival as usize].child.take().expect("each is born once"));
        }
        births.clear();
        A::store(&mut children, table, first);
    }
}

/// What the ranks have found together.
struct Census {
    births: u64,
    deaths: u64,
    /// For each of this rank's newborn, its place among those of all ranks.
    places: Vec<u64>,
}

pub struct Lifecycle {
    table: usize,
    nursery: Box<dyn Nursery>,
    dead: Mutex<Vec<u32>>,
    census: Mutex<Option<Census>>,
}

impl Lifecycle {
    pub(crate) fn new(table: usize, nursery: Box<dyn Nursery>) -> Self {
        Self { table, nursery, dead: Mutex::default(), census: Mutex::default() }
    }

    /// The parent and the arrival of each of the newborn, in the order of their ids to be. The
    /// children of one parent arrive in the order of their birth.
    fn line_up(&self) -> Scratch<((u64, u16), u32)> {
        let mut line = Scratch::empty();
        self.nursery.each_parent(&mut |parent| {
            let arrival = line.len() as u32;
            line.push((seniority(parent), arrival));
        });
        line.sort_unstable();
        line
    }

    /// Each rank sorts the parents in one range of ids, and tells their ranks the places.
    async fn take_census(&self, link: Link<'_>) {
        let parents: Vec<Sender> =
            self.line_up().iter().map(|&((id, agent), _)| Sender { id, agent }).collect();
        let ids = [
            parents.first().map_or(u64::MAX, |parent| parent.id),
            parents.last().map_or(0, |parent| parent.id),
        ];
        let own = (ids, [parents.len() as u64, lock(&self.dead).len() as u64]);
        let merge = |(ids, counts): &mut ([u64; 2], [u64; 2]),
                     (other, more): ([u64; 2], [u64; 2])| {
            (*ids, *counts) = (
                [ids[0].min(other[0]), ids[1].max(other[1])],
                [counts[0] + more[0], counts[1] + more[1]],
            );
        };
        let ([lowest, highest], [births, deaths]) = link.reduce(own, merge).await;
        let mut places = Vec::new();
        if births > 0 {
            let (width, mut buffers) = (
                ((highest - lowest) / link.team.ranks() as u64).saturating_add(1),
                SendBuffers::new(),
            );
            parents.iter().for_each(|parent| {
                parent.put(buffers.entry(((parent.id - lowest) / width) as usize).or_default())
            });
            let asked = buffers.keys().copied().collect();
            let guests = link.exchange(buffers).await;
            let mut queue: Vec<_> = guests
                .iter()
                .flat_map(|(&from, buffer)| {
                    items(buffer).map(move |parent| (seniority(parent), from))
                })
                .collect();
            queue.sort_unstable();
            let before: u64 = link.share(queue.len() as u64).await[..link.team.rank()].iter().sum();
            let mut answers = SendBuffers::new();
            (before..)
                .zip(queue)
                .for_each(|(place, (_, from))| place.put(answers.entry(from).or_default()));
            places.extend(
                link.reply(answers, asked).await.values().flat_map(|answer| items::<u64>(answer)),
            );
        }
        *lock(&self.census) = Some(Census { births, deaths, places });
    }
}

impl Channel for Lifecycle {
    fn sync<'s>(&'s self, Syncing { link, .. }: Syncing<'s>) -> Exchange<'s> {
        Box::pin(self.take_census(link))
    }

    fn receive(&self, mut entries: &[u8]) {
        while !entries.is_empty() {
            let is_birth = bool::take(&mut entries);
            if is_birth {
                self.nursery.adopt(&mut entries)
            } else {
                lock(&self.dead).push(Wire::take(&mut entries))
            }
        }
    }

    fn begin(&self, scene: &Scene<'_>) {
        let (table, mut dead, census) =
            (&scene.tables[self.table], lock(&self.dead), lock(&self.census).take());
        let order: Scratch<u32> = self.line_up().iter().map(|&(_, arrival)| arrival).collect();
        let rows = table.add_rows(order.len()).unwrap_or_else(|fault| fail(fault));
        self.nursery.deliver(&order, table, rows.start);
        if let Err((_, fault)) = table.fit_lengths(rows.clone()) {
            fail(format!("in a newborn, {fault}"));
        }
        let (births, deaths) =
            census.as_ref().map_or((rows.len() as u64, dead.len() as u64), |census| {
                (census.births, census.deaths)
            });
        let first = table.enrol(births, deaths).unwrap_or_else(|fault| fail(fault));
        let place =
            |child: usize| census.as_ref().map_or(child as u64, |census| census.places[child]);
        table.set_ids(rows.start, (0..rows.len()).map(|child| first + place(child)));
        dead.sort_unstable_by_key(|&row| Reverse(row));
        table.remove_rows(&dead);
        dead.clear();
    }
}

impl<A: Agent> Argument for Births<'static, A> {
    type Open<'c> = (&'c Cradles<A>, Scratch<Birth<A>>, u16);
    type Cursor<'o> = (&'o mut Vec<Birth<A>>, u16);
    type Item<'a> = Births<'a, A>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Births(EntityType::of::<A>()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        let nursery: &dyn Any = &*call.channel::<Lifecycle>(bindings.take()).nursery;
        (nursery.downcast_ref().expect("it was made for this type"), Scratch::empty(), call.agent)
    }

    #[inline(always)]
    fn cursor<'o>((_, births, agent): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        (births, *agent)
    }

    #[inline(always)]
    fn item<'a>((births, agent): &'a mut Self::Cursor<'_>, _: usize, id: u64) -> Births<'a, A> {
        Births { births, parent: Sender { id, agent: *agent } }
    }

    #[inline(never)]
    fn close((cradles, mut births, _): Self::Open<'_>, call: &Call<'_>) {
        if !call.is_copy {
            lock(&cradles.0).append(&mut births);
        }
    }
}

impl Argument for Death<'static> {
    type Open<'c> = (Writing<'c, bool>, &'c Lifecycle, Scratch<u32>, usize);
    type Cursor<'o> = (&'o mut [bool], &'o mut Vec<u32>, usize);
    type Item<'a> = Death<'a>;

    fn declare(name: &str, all: &mut Declarations) {
        Write::<bool>::declare(IS_DEAD, all);
        all.add(name, Role::Death);
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (
            Write::open(call, bindings),
            call.channel(bindings.take()),
            Scratch::empty(),
            call.rows.start,
        )
    }

    #[inline(always)]
    fn cursor<'o>(
        (flags, _, dead, first): &'o mut Self::Open<'_>,
        rows: usize,
    ) -> Self::Cursor<'o> {
        (&mut flags[..rows], dead, *first)
    }

    #[inline(always)]
    fn item<'a>((flags, dead, first): &'a mut Self::Cursor<'_>, row: usize, _: u64) -> Death<'a> {
        Death { is_dead: &mut flags[row], dead, row: (*first + row) as u32 }
    }

    #[inline(never)]
    fn close((_, lifecycle, dead, _): Self::Open<'_>, _: &Call<'_>) {
        lock(&lifecycle.dead).extend_from_slice(&dead);
    }
}
