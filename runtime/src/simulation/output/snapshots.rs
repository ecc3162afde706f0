//! Staged output: a column is copied once its last version exists, and written while later steps run.

use std::ops::Range;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, Mutex, OnceLock};

use flambeau_analyser::{Agent, Kind};

use super::buffer_pool::{BufferPool, Lease};
use crate::locking::lock;
use crate::simulation::LogRow;
use crate::simulation::State;
use crate::simulation::World;
use crate::{Error, Lattice, Model, Number, Values};

/// Where snapshots, the log and checkpoints go. Its methods, and those of its writers, are called on the `io` queue.
pub trait Output: Sync {
    /// Starts to write the agents of one type, or the cells of one field, at one step.
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error>;

    /// Whether it takes each snapshot [`whole`](Self::whole) instead.
    fn takes_whole(&self) -> bool {
        false
    }

    /// Whether it wants one after `step`, though the run does not ask for that.
    fn wants(&self, _step: u64) -> bool {
        false
    }

    /// Writes all agents of a member. Of several ranks, only rank 0 gets them.
    fn whole(&self, _snapshot: &WholeSnapshot) -> Result<(), Error> {
        Err(Error::Output("this output takes snapshots only column by column".into()))
    }

    /// Takes the next rows of the log, with the names of their figures. The last call of a run
    /// comes after all others have returned, on the thread that began it.
    fn log(&self, _names: &[String], _rows: &[LogRow]) -> Result<(), Error> {
        Ok(())
    }

    /// Takes the state of each member. All snapshots and rows of the log up to `step` have been
    /// written before, and the checkpoint before too.
    fn checkpoint(&self, _step: u64, _members: Vec<State>) -> Result<(), Error> {
        Err(Error::Output("this output cannot keep checkpoints".into()))
    }
}

/// Which agents are about to be written.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Snapshot<'s> {
    /// The index of the member.
    pub member: usize,
    /// The agent type, whose first variable is `id`; or the field, whose first are `x` and `y`.
    pub agent: &'s Agent,
    /// The step that has just ended.
    pub step: u64,
    /// The number of agents or cells on this rank.
    pub rows: usize,
}

/// The agents and globals of one member, from all ranks.
#[derive(Debug)]
#[non_exhaustive]
pub struct WholeSnapshot {
    /// The index of the member.
    pub member: usize,
    /// Its model.
    pub model: Model,
    /// The step that has just ended.
    pub step: u64,
    /// Whether the run asks for it, and not only [`Output::wants`].
    pub is_asked_for: bool,
    /// The name and value of each parameter.
    pub parameters: Vec<(String, String)>,
    /// For each type in the model's description, its lasting columns with rows in any order. A
    /// field has none.
    pub tables: Vec<Vec<Values>>,
}

/// Writes one [`Snapshot`]. If it is dropped unfinished, it must leave nothing that looks whole.
pub trait SnapshotWriter: Send + Sync {
    /// Takes one variable, in the order of the ids. Variables come in any order, and from several
    /// threads.
    fn column(&self, variable: usize, values: Values) -> Result<(), Error>;
    /// Called once, after the last variable.
    fn finish(&self) -> Result<(), Error>;
}

/// The rows in the order of their ids.
pub(crate) fn id_order(ids: &[u64]) -> Vec<u32> {
    // Ids mostly count from 0, and then each one is its own place.
    let mut order = vec![u32::MAX; ids.len()];
    let mut place = |row: u32, id: u64| {
        order.get_mut(id as usize).is_some_and(|place| std::mem::replace(place, row) == u32::MAX)
    };
    if (0..).zip(ids).all(|(row, &id)| place(row, id)) {
        return order;
    }
    let mut pairs: Vec<(u64, u32)> = ids.iter().copied().zip(0..).collect();
    pairs.sort_unstable();
    pairs.into_iter().map(|(_, row)| row).collect()
}

/// A snapshot's writer, and its rows in the order of their ids.
type Opened = (Box<dyn SnapshotWriter>, Vec<u32>);

/// A snapshot of which some columns are still to be written.
struct Pending<'o> {
    snapshot: Snapshot<'o>,
    /// None for a field, whose rows are in order.
    ids: Option<Values>,
    lattice: Lattice,
    cells: Range<usize>,
    opened: OnceLock<Result<Opened, Error>>,
    unwritten: AtomicUsize,
    _lease: Arc<Lease>,
}

/// The step that is being copied.
#[derive(Default)]
struct Current<'o> {
    lease: Option<Arc<Lease>>,
    /// For each member and agent type.
    tables: Vec<Option<Arc<Pending<'o>>>>,
}

pub(crate) struct Snapshots<'o> {
    pub output: &'o dyn Output,
    model: &'o Model,
    members: usize,
    buffer_pool: Arc<BufferPool>,
    current: Mutex<Current<'o>>,
    failure: OnceLock<Error>,
}

/// Lets go of a step's copies when the step ends, so that only their jobs hold them.
pub(crate) struct Copying<'s, 'o>(&'s Snapshots<'o>);

impl Drop for Copying<'_, '_> {
    fn drop(&mut self) {
        *lock(&self.0.current) = Current::default();
    }
}

impl<'o> Snapshots<'o> {
    pub fn new(output: &'o dyn Output, model: &'o Model, members: usize) -> Self {
        Self {
            output,
            model,
            members,
            buffer_pool: Arc::default(),
            current: Mutex::default(),
            failure: OnceLock::new(),
        }
    }

    pub fn check(&self) -> Result<(), Error> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    pub fn note(&self, outcome: Result<(), Error>) {
        if let Err(error) = outcome {
            let _ = self.failure.set(error);
        }
    }

    /// Waits until there is room for the copies of one more step.
    pub fn begin(&self) -> Copying<'_, 'o> {
        let lease = Some(Arc::new(self.buffer_pool.take()));
        *lock(&self.current) =
            Current { lease, tables: vec![None; self.members * self.model.code.agents.len()] };
        Copying(self)
    }

    /// Waits until all copies so far are written.
    pub fn wait(&self) {
        self.buffer_pool.take().wait_for_earlier();
    }

    /// Returns the job that hands over a checkpoint, after `write_log`.
    pub fn keep<L: FnOnce() -> Result<(), Error> + Send>(
        &self,
        step: u64,
        members: Vec<State>,
        write_log: L,
    ) -> impl FnOnce() + Send + use<'_, 'o, L> {
        let lease = lock(&self.current)
            .lease
            .clone()
            .expect("a checkpoint is taken only in a pass that holds a lease");
        move || {
            lease.wait_for_earlier();
            self.note(
                self.check()
                    .and_then(|()| write_log())
                    .and_then(|()| self.output.checkpoint(step, members)),
            );
        }
    }

    /// Returns the job that writes `whole`.
    pub fn hand_over(&self, whole: WholeSnapshot) -> impl FnOnce() + Send + use<'_, 'o> {
        let lease = lock(&self.current).lease.clone();
        move || {
            self.note(self.check().and_then(|()| self.output.whole(&whole)));
            drop((whole, lease));
        }
    }

    /// Copies a column, and returns the job that writes it. The ids must be copied first.
    pub fn copy(
        &self,
        member: usize,
        agent: usize,
        variable: usize,
        world: &World,
        step: u64,
    ) -> impl FnOnce() + Send + use<'_, 'o> {
        let (table, layout) = (&world.tables[agent], &self.model.code.agents[agent].layout);
        let mut values = Some(table.columns()[variable].export(
            if variable == 0 && layout.kind == Kind::Field { 0..0 } else { table.own_rows() },
        ));
        let Current { lease, tables } = &mut *lock(&self.current);
        let pending =
            tables[member * self.model.code.agents.len() + agent].get_or_insert_with(|| {
                Arc::new(Pending {
                    snapshot: Snapshot {
                        member,
                        agent: layout,
                        step,
                        rows: table.own_rows().len(),
                    },
                    ids: values.take().filter(|_| layout.kind == Kind::Agents),
                    lattice: world.rules.lattice,
                    cells: table.own_rows(),
                    opened: OnceLock::new(),
                    unwritten: self.model.description().agents[agent].lasting().len().into(),
                    _lease: lease
                        .clone()
                        .expect("columns are copied only in a step that holds a lease"),
                })
            });
        let pending = Arc::clone(pending);
        move || self.note(self.write(&pending, variable, values))
    }

    /// `values` is none for the ids, which the snapshot already holds.
    fn write(
        &self,
        pending: &Pending<'_>,
        variable: usize,
        values: Option<Values>,
    ) -> Result<(), Error> {
        self.check()?;
        let opened = pending.opened.get_or_init(|| {
            let ids = pending.ids.as_ref().and_then(|ids| u64::view(&ids.numbers));
            Ok((self.output.begin(&pending.snapshot)?, id_order(ids.unwrap_or_default())))
        });
        let (writer, order) = opened.as_ref().map_err(Clone::clone)?;
        match (&pending.ids, values) {
            (Some(ids), None) => writer.column(variable, ids.select(order))?,
            (Some(_), Some(values)) => {
                let ordered = values.select(order);
                drop(values);
                writer.column(variable, ordered)?;
            }
            (None, Some(values)) => writer.column(variable + 1, values)?,
            (None, None) => {
                let (width, cells) = (pending.lattice.sides()[0] as usize, &pending.cells);
                for axis in 0..2 {
                    let places = (cells.start / width..cells.end / width)
                        .flat_map(|y| (0..width).map(move |x| [x, y][axis] as i32));
                    writer.column(
                        axis,
                        Values { numbers: i32::wrap(places.collect()), ends: None },
                    )?;
                }
            }
        }
        if pending.unwritten.fetch_sub(1, AcqRel) == 1 { writer.finish() } else { Ok(()) }
    }
}
