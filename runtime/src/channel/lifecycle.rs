//! Births and deaths. The newborn are numbered in the order of their parents' ids.
//!
//! They take the rows of the dead, and then new ones. Where more have died, the last rows fill the
//! holes that are left. Sorting the parents and moving the rows are both shared among the slots.

use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flambeau_analyser::Agent;

use super::WIDEST_TO_SORT;
use super::{Binned, Buckets, Channel, ChannelSpec, Exchange, Scene, Sender, Syncing};
use crate::locking::lock;
use crate::panics::fail;
use crate::ranks::{Link, SendBuffers, Wire, items};
use crate::storage::{Cursor, OutputVec, Scratch, SharedCell, Table, span};

/// The transient variable that keeps the dead out of the rest of their stage.
pub(crate) const IS_DEAD: &str = "is dead";
/// The parents' ids are sorted in bins of about this many agents.
const AGENTS_PER_BIN: usize = 8;
/// A part moves at least this many rows.
const FEWEST_MOVES: usize = 256;

#[derive(Clone, Copy)]
struct Birth {
    parent: Sender,
    /// The child's row among the [`Newborn`].
    arrival: u32,
    bin: u32,
}

impl Binned for Birth {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

#[derive(Clone, Copy)]
struct Death {
    row: u32,
    bin: u32,
}

impl Binned for Death {
    #[inline(always)]
    fn bin(&self) -> u32 {
        self.bin
    }
}

/// The newborn in the order of their arrival, until they join.
struct Newborn {
    cursor: Cursor,
    rows: Table,
    /// Those that have found no room.
    overflow: Mutex<Table>,
}

impl Newborn {
    /// Returns the first of their rows.
    fn add(&self, count: usize, store: &mut dyn FnMut(&Table, Range<usize>)) -> usize {
        if let Some(rows) = self.cursor.reserve(count, self.rows.rows()) {
            store(&self.rows, rows.clone());
            return rows.start;
        }
        let overflow = lock(&self.overflow);
        let rows = overflow.add_rows(count).unwrap_or_else(|fault| fail(fault));
        store(&overflow, rows.clone());
        self.cursor.get().0 + rows.start
    }

    /// Brings them all into `rows`, from which they must then be moved.
    fn close(&self) {
        if let (first, true) = self.cursor.get() {
            let overflow = lock(&self.overflow);
            let late = Vec::from_iter(0..overflow.rows() as u32);
            self.rows.set_rows((first + late.len()) * 5 / 4);
            let places = Vec::from_iter(late.iter().map(|row| first as u32 + row));
            for (own, other) in self.rows.columns().iter().zip(overflow.columns()).skip(1) {
                own.move_in(&places, &**other, &late);
            }
            overflow.release();
        }
        self.cursor.set(0);
    }
}

/// What the ranks have found together.
struct Census {
    births: u64,
    deaths: u64,
    /// For each of this rank's newborn by seniority, its place among those of all ranks.
    places: Vec<u64>,
}

/// What a stage does to the table.
#[derive(Clone, Copy, Default)]
struct Turnover {
    births: usize,
    deaths: usize,
    /// The rows before.
    rows: usize,
    first_id: u64,
}

/// The births and deaths of one agent type in one stage.
pub struct Lifecycle {
    table: usize,
    newborn: Newborn,
    births: Buckets<Birth>,
    deaths: Buckets<Death>,
    /// The number of bins of each.
    bins: [u32; 2],
    /// The id at which the bins of parents start, and the power of two of ids in each.
    scale: SharedCell<(u64, u32)>,
    /// The lowest and the highest id among this stage's parents, to which the next scale is fitted.
    parents: [AtomicU64; 2],
    census: SharedCell<Option<Census>>,
    turnover: SharedCell<Turnover>,
    /// The id of each of the newborn.
    ids: OutputVec<AtomicU64>,
    /// The rows of the dead, in order.
    holes: OutputVec<u32>,
}

impl Lifecycle {
    /// `agent` has the lasting variables of the table.
    pub(crate) fn new(spec: &ChannelSpec<'_>, table: usize, agent: &Agent) -> Self {
        let rows = if spec.plain { 0 } else { spec.load.entries.min(1 << 30) };
        let bins = [rows / AGENTS_PER_BIN + 1, rows + 1];
        let empty = || Table::new(agent, Vec::new());
        // Pages that stay untouched cost nothing.
        let room = empty();
        room.set_rows(rows / 2);
        Self {
            table,
            newborn: Newborn { cursor: Cursor::default(), rows: room, overflow: empty().into() },
            births: Buckets::new(bins[0], WIDEST_TO_SORT, spec.load),
            deaths: Buckets::new(bins[1], 1 << 31, spec.load),
            bins: bins.map(|bins| bins as u32),
            scale: SharedCell::new((0, AGENTS_PER_BIN.ilog2())),
            parents: [u64::MAX, 0].map(AtomicU64::new),
            census: SharedCell::default(),
            turnover: SharedCell::default(),
            ids: OutputVec::default(),
            holes: OutputVec::default(),
        }
    }

    /// Adds a child for each of `parents`, whose variables `store` writes in the rows of a table.
    pub(crate) fn bear(&self, parents: &[Sender], store: &mut dyn FnMut(&Table, Range<usize>)) {
        if parents.is_empty() {
            return;
        }
        let (first, (start, shift)) = (self.newborn.add(parents.len(), store), *self.scale.read());
        let (mut lowest, mut highest, last_bin) = (u64::MAX, 0, u64::from(self.bins[0] - 1));
        let births = parents.iter().enumerate().map(|(child, &parent)| {
            (lowest, highest) = (lowest.min(parent.id), highest.max(parent.id));
            let bin = (parent.id.saturating_sub(start) >> shift).min(last_bin) as u32;
            Birth { parent, arrival: (first + child) as u32, bin }
        });
        self.births.stage(&births.collect::<Scratch<_>>());
        self.parents[0].fetch_min(lowest, Relaxed);
        self.parents[1].fetch_max(highest, Relaxed);
    }

    pub(crate) fn bury(&self, rows: &[u32]) {
        if !rows.is_empty() {
            let deaths = rows.iter().map(|&row| Death { row, bin: row.min(self.bins[1] - 1) });
            self.deaths.stage(&deaths.collect::<Scratch<_>>());
        }
    }

    /// Leaves room for the ids of the next parents, which may be younger.
    fn rescale(&self) {
        let [lowest, highest] =
            [self.parents[0].swap(u64::MAX, Relaxed), self.parents[1].swap(0, Relaxed)];
        let width =
            (highest - lowest).saturating_add((highest - lowest) / 4) / u64::from(self.bins[0]);
        *self.scale.write() = (lowest, (u64::BITS - width.leading_zeros()).min(63));
    }

    fn number_newborn(&self, bucket: usize) {
        let (first, census) = (self.turnover.read().first_id, self.census.read());
        self.births.drain_sorted(bucket, |mut sorted| {
            sorted.break_ties(|birth| birth.parent.seniority());
            let ids = self.ids.read_all();
            for (place, &index) in sorted.places.zip(&*sorted.order) {
                let place = census.as_ref().map_or(place as u64, |census| census.places[place]);
                ids[sorted.entries[index as usize].arrival as usize].store(first + place, Relaxed);
            }
        });
    }

    fn list_holes(&self, bucket: usize) {
        let mut holes = self.holes.write(self.deaths.places_of(bucket));
        self.deaths.drain(bucket, |deaths, _| {
            holes.iter_mut().zip(deaths).for_each(|(hole, death)| *hole = death.row);
        });
        holes.sort_unstable();
    }

    /// Moves the newborn from the `first` on to these rows.
    fn admit(&self, table: &Table, first: usize, rows: &[u32]) {
        let arrivals: Scratch<u32> = (first as u32..(first + rows.len()) as u32).collect();
        let (lasting, transient) = table.columns().split_at(self.newborn.rows.columns().len());
        for (own, staged) in lasting.iter().zip(self.newborn.rows.columns()).skip(1) {
            own.move_in(rows, &**staged, &arrivals);
        }
        transient.iter().for_each(|column| column.reset(rows));
        let (start, mut ids) = (span(rows).start, table.column::<u64>(0).write(span(rows)));
        for (&row, id) in rows.iter().zip(&*self.ids.read(first..first + rows.len())) {
            ids[row as usize - start] = id.load(Relaxed);
        }
        if let Err((_, fault)) = table.fit_lengths(span(rows)) {
            fail(format!("in a newborn, {fault}"));
        }
    }

    /// Each rank sorts the parents in one range of ids, and tells their ranks the places.
    async fn take_census(&self, link: Link<'_>) {
        let mut parents = Vec::new();
        for bucket in 0..self.births.len() {
            self.births.look_into(bucket, |all, _| parents.extend(all.iter().map(|it| it.parent)));
        }
        parents.sort_unstable_by_key(|parent| parent.seniority());
        let ids = [
            parents.first().map_or(u64::MAX, |parent| parent.id),
            parents.last().map_or(0, |parent| parent.id),
        ];
        let own = (ids, [parents.len() as u64, self.deaths.lay_out() as u64]);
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
                    items(buffer).map(move |parent: Sender| (parent.seniority(), from))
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
        *self.census.write() = Some(Census { births, deaths, places });
    }
}

/// The rows from `start` on that are not among the `dead`, without the first `skipped` of them.
fn survivors(start: usize, dead: &[u32], skipped: usize) -> impl Iterator<Item = u32> {
    let (mut passed, mut beyond) = (0, dead.len());
    while passed < beyond {
        let middle = passed.midpoint(beyond);
        if dead[middle] as usize - start - middle <= skipped {
            passed = middle + 1
        } else {
            beyond = middle
        }
    }
    let mut dead = dead[passed..].iter().peekable();
    ((start + skipped + passed) as u32..=u32::MAX)
        .filter(move |row| dead.next_if_eq(&row).is_none())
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

    fn parts(&self) -> usize {
        self.births.len() + self.deaths.len()
    }

    fn begin(&self, scene: &Scene<'_>) {
        let (table, census) = (&scene.tables[self.table], self.census.read());
        let (births, deaths, rows) = (self.births.lay_out(), self.deaths.lay_out(), table.rows());
        let all =
            census.as_ref().map_or([births as u64, deaths as u64], |it| [it.births, it.deaths]);
        let first_id = table.enrol(all[0], all[1]).unwrap_or_else(|fault| fail(fault));
        *self.turnover.write() = Turnover { births, deaths, rows, first_id };
        if births > deaths {
            table.add_rows(births - deaths).unwrap_or_else(|fault| fail(fault));
        }
        if births > 0 {
            self.newborn.close();
            self.rescale();
        }
        self.ids.resize(births);
        self.holes.resize(deaths);
    }

    fn gather(&self, _: &Scene<'_>, part: usize) {
        match part.checked_sub(self.births.len()) {
            None if !self.births.is_empty(part) => self.number_newborn(part),
            Some(bucket) if !self.deaths.is_empty(bucket) => self.list_holes(bucket),
            _ => {}
        }
    }

    fn apply(&self, scene: &Scene<'_>, part: usize) {
        let (Turnover { births, deaths, rows, .. }, holes) =
            (*self.turnover.read(), self.holes.read_all());
        let end = rows + births - deaths;
        let (holes, cut_off) = holes.split_at(holes.partition_point(|&row| (row as usize) < end));
        let moves = holes.len().max(births);
        let share = moves.div_ceil(self.parts()).max(FEWEST_MOVES);
        let own = part * share..moves.min((part + 1) * share);
        if own.is_empty() {
            return;
        }
        let target =
            |at: usize| holes.get(at).copied().unwrap_or_else(|| (rows + at - deaths) as u32);
        let (table, targets) =
            (&scene.tables[self.table], own.clone().map(target).collect::<Scratch<_>>());
        let (for_newborn, for_survivors) =
            targets.split_at(births.clamp(own.start, own.end) - own.start);
        if !for_newborn.is_empty() {
            self.admit(table, own.start, for_newborn);
        }
        if !for_survivors.is_empty() {
            let last = survivors(end, cut_off, own.start.saturating_sub(births));
            let last: Scratch<u32> = last.take(for_survivors.len()).collect();
            table
                .columns()
                .iter()
                .for_each(|column| column.move_in(for_survivors, &**column, &last));
        }
    }

    fn end(&self, scene: &Scene<'_>) {
        let Turnover { births, deaths, rows, .. } = *self.turnover.read();
        if deaths > births {
            scene.tables[self.table].set_rows(rows + births - deaths);
        }
        *self.census.write() = None;
    }
}
