//! Collects the rows of the log, and hands them to the output in batches.

use std::iter;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossbeam::queue::SegQueue;

use crate::Error;
use crate::locking::lock;
use crate::simulation::LogRow;
use crate::simulation::Output;
use crate::simulation::World;

/// Rows wait no longer than this, so that a user can follow the log; and no more than this many.
const PATIENCE: Duration = Duration::from_millis(250);
const MOST_WAITING: usize = 1024;

pub(crate) struct Log<'o> {
    output: &'o dyn Output,
    names: Vec<String>,
    /// Of several ranks, only rank 0 writes it.
    is_kept: bool,
    waiting: SegQueue<LogRow>,
    /// When a batch was last called for, and the rows that have come since.
    since: Mutex<(Instant, usize)>,
    /// Held while a batch is taken and written, which keeps batches in order.
    /// It is set after a failure, as a later batch would leave a gap.
    writing: Mutex<Option<Error>>,
}

impl<'o> Log<'o> {
    pub fn new(output: &'o dyn Output, any: &World) -> Self {
        let names = any.figures().into_iter().map(|(name, _)| name).collect();
        Self {
            output,
            names,
            is_kept: any.leads(),
            waiting: SegQueue::new(),
            since: (Instant::now(), 0).into(),
            writing: Mutex::default(),
        }
    }

    pub fn add(&self, member: usize, world: &World) {
        if !self.is_kept {
            return;
        }
        let mut figures = Vec::with_capacity(self.names.len());
        world.each_metric(|_, figure| figures.push(figure));
        self.waiting.push(LogRow { member, step: world.step(), figures });
        lock(&self.since).1 += 1;
    }

    pub fn has_rows(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Whether to write a batch now. The caller must then see to it.
    pub fn take_turn(&self) -> bool {
        let (time, rows) = &mut *lock(&self.since);
        let due = *rows >= MOST_WAITING || (*rows > 0 && time.elapsed() > PATIENCE);
        if due {
            (*time, *rows) = (Instant::now(), 0);
        }
        due
    }

    pub fn write(&self) -> Result<(), Error> {
        let mut failure = lock(&self.writing);
        let rows: Vec<_> = iter::from_fn(|| self.waiting.pop()).take(self.waiting.len()).collect();
        if failure.is_none() && self.is_kept {
            *failure = self.output.log(&self.names, &rows).err();
        }
        failure.clone().map_or(Ok(()), Err)
    }
}
