//! Births and deaths. The newborn are numbered in the order of their parents' ids.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;

use flambeau_analyser::Agent;

use super::{Channel, Exchange, Scene, Sender, Syncing};
use crate::locking::lock;
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items};
use crate::storage::{Scratch, Table};

/// The transient variable that keeps the dead out of the rest of their stage.
pub(crate) const IS_DEAD: &str = "is dead";

/// The newborn of one type in the order of their arrival, until they join.
struct Newborn {
    parents: Vec<Sender>,
    rows: Table,
}

fn seniority(parent: Sender) -> (u64, u16) {
    (parent.id, parent.agent)
}

/// What the ranks have found together.
struct Census {
    births: u64,
    deaths: u64,
    /// For each of this rank's newborn, its place among those of all ranks.
    places: Vec<u64>,
}

/// The births and deaths of one agent type in one stage.
pub struct Lifecycle {
    table: usize,
    newborn: Mutex<Newborn>,
    dead: Mutex<Vec<u32>>,
    census: Mutex<Option<Census>>,
}

impl Lifecycle {
    /// `agent` has the lasting variables of the table.
    pub(crate) fn new(table: usize, agent: &Agent) -> Self {
        let newborn = Newborn { parents: Vec::new(), rows: Table::new(agent, Vec::new()) }.into();
        Self { table, newborn, dead: Mutex::default(), census: Mutex::default() }
    }

    /// Adds a child for each of `parents`, whose variables `store` writes in the rows of a table.
    pub(crate) fn bear(&self, parents: &[Sender], store: &mut dyn FnMut(&Table, Range<usize>)) {
        if !parents.is_empty() {
            let newborn = &mut *lock(&self.newborn);
            let rows = newborn.rows.add_rows(parents.len()).unwrap_or_else(|fault| fail(fault));
            newborn.parents.extend_from_slice(parents);
            store(&newborn.rows, rows);
        }
    }

    pub(crate) fn bury(&self, rows: &[u32]) {
        if !rows.is_empty() {
            lock(&self.dead).extend_from_slice(rows);
        }
    }

    /// The parent and the arrival of each of the newborn, in the order of their ids to be. The
    /// children of one parent arrive in the order of their birth.
    fn line_up(&self) -> Scratch<((u64, u16), u32)> {
        let parents = &lock(&self.newborn).parents;
        let mut line: Scratch<_> = parents.iter().copied().map(seniority).zip(0..).collect();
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
            if bool::take(&mut entries) {
                self.bear(&[Sender::take(&mut entries)], &mut |table, row| {
                    table.columns()[1..].iter().for_each(|it| it.unpack(row.clone(), &mut entries));
                });
            } else {
                self.bury(&[Wire::take(&mut entries)]);
            }
        }
    }

    fn begin(&self, scene: &Scene<'_>) {
        let (table, mut dead, census) =
            (&scene.tables[self.table], lock(&self.dead), lock(&self.census).take());
        let order: Scratch<u32> = self.line_up().iter().map(|&(_, arrival)| arrival).collect();
        let rows = table.add_rows(order.len()).unwrap_or_else(|fault| fail(fault));
        if !order.is_empty() {
            let newborn = &mut *lock(&self.newborn);
            for (own, staged) in table.columns().iter().zip(newborn.rows.columns()).skip(1) {
                own.gather(&**staged, &order, rows.start);
            }
            newborn.parents.clear();
            newborn.rows.set_rows(0);
        }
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
