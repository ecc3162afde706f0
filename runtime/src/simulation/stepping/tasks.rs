//! What the tasks of a simulation work on, and which of them the next pass runs.
//!
//! The scheduler passes over the whole graph once for each stage and round. The tasks that are not
//! due have no items.

use std::mem;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use flambeau_analyser::Analysis;

use super::active::ActiveMembers;
use super::stack::Stack;
use super::whole_steps::WholeSteps;
use crate::Failure;
use crate::channel::Moment;
use crate::scheduler::Detail;
use crate::simulation::WholeSnapshot;
use crate::simulation::World;
use crate::simulation::calls::Chunk;
use crate::simulation::output::log::Log;
use crate::simulation::output::snapshots::Snapshots;
use crate::storage::{Ref, RefMut, SharedCell};

/// The tasks that a pass runs, apart from output.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Work {
    Nothing,
    Checkpoint,
    /// Hands over the snapshots that an output takes whole.
    Whole,
    Migrate,
    Sort,
    WholeSteps,
    Stage(usize),
}

impl Work {
    pub fn number(self) -> usize {
        match self {
            Self::Nothing => 0,
            Self::Migrate => 1,
            Self::Sort => 2,
            Self::Checkpoint => 3,
            Self::Whole => 4,
            Self::WholeSteps => 5,
            Self::Stage(stage) => 6 + stage,
        }
    }
}

/// What the tasks work on.
pub(crate) struct Tasks<'a, 'o> {
    pub analysis: &'a Analysis,
    active: SharedCell<ActiveMembers<'a>>,
    pub output: Option<&'a (Snapshots<'o>, Log<'o>)>,
    pub(super) whole_steps: Option<WholeSteps<'a>>,
    /// What the next pass is to do. They change only between passes.
    work: AtomicUsize,
    pub writing: AtomicBool,
    pub logging: AtomicBool,
    pub rebalances: AtomicBool,
    pub wholes: Mutex<Vec<WholeSnapshot>>,
}

/// Picks a task's items, given the index of its agent type or channel.
pub(crate) type Pick = for<'c> fn(&'c ActiveMembers<'_>, usize) -> &'c Stack;

pub(crate) const WHOLES: Pick = |active, _| &active.wholes;
pub(crate) const ROWS: Pick = |active, agent| &active.rows[agent];

impl<'a, 'o> Tasks<'a, 'o> {
    pub fn new(
        analysis: &'a Analysis,
        members: &'a mut [World],
        output: Option<&'a (Snapshots<'o>, Log<'o>)>,
        detail: Detail,
    ) -> Self {
        let whole_steps = WholeSteps::new(analysis, members, detail);
        let active = SharedCell::new(ActiveMembers::new(members));
        Self {
            analysis,
            active,
            output,
            whole_steps,
            work: 0.into(),
            writing: false.into(),
            logging: false.into(),
            rebalances: false.into(),
            wholes: Mutex::default(),
        }
    }

    pub fn active(&self) -> Ref<'_, ActiveMembers<'a>> {
        self.active.read()
    }

    /// Only between passes.
    pub fn active_mut(&self) -> RefMut<'_, ActiveMembers<'a>> {
        self.active.write()
    }

    pub fn prepare(&self, work: Work, moment: Moment, writing: bool) {
        self.active_mut().moment = moment;
        if work == Work::WholeSteps {
            self.hand_over_members();
        } else {
            self.active_mut().line_up();
        }
        self.work.store(work.number(), Relaxed);
        self.writing.store(writing, Relaxed);
        self.logging.store(self.output.is_some_and(|(_, log)| log.take_turn()), Relaxed);
    }

    /// Keeps its tasks out of the passes that other simulations need.
    pub fn rest(&self) {
        if self.is_due(Work::WholeSteps) {
            self.hand_over_members();
        }
        self.work.store(Work::Nothing.number(), Relaxed);
        self.writing.store(false, Relaxed);
        self.logging.store(false, Relaxed);
    }

    /// To the task of whole steps, or back.
    fn hand_over_members(&self) {
        let members = &mut self.active_mut().members;
        self.whole_steps.iter().for_each(|it| it.members.reshape(|lent| mem::swap(members, lent)));
    }

    pub fn is_due(&self, work: Work) -> bool {
        self.work.load(Relaxed) == work.number()
    }

    /// Runs `code` for each member that `chunk` covers and that has not failed, with its items in it.
    pub fn each_part(
        &self,
        pick: Pick,
        index: usize,
        chunk: Range<usize>,
        mut code: impl FnMut(usize, Chunk<'_>) -> Result<(), Failure>,
    ) {
        let active = self.active();
        for (member, rows) in pick(&active, index).parts(chunk) {
            let world = &*active.members[member].world;
            if world.failure().is_none() {
                world.note(code(member, Chunk { world, rows, moment: active.moment }));
            }
        }
    }
}
