//! One member of a run, and what it does between its transitions.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};

use flambeau_runtime::engine::{Instance, Stream, Tables};
use flambeau_runtime::{Error, Team};
use parking_lot::{Mutex, RwLock};

use super::Program;
use super::board::Board;
use super::call::{Call, Draws};
use super::journal::Journal;
use super::plan::Duty;
use super::rand::Rand;
use crate::flame::Rng;
use crate::flame::generate::HOOKS;
use crate::flame::native::{Library, Memory, Routines};

/// Every rank lists all agents, and holds the memory of its own.
pub(super) struct Agent {
    pub id: u64,
    pub memory: Option<Memory>,
}

/// The agents in one state. Its front is the end of the vector.
#[derive(Default)]
pub(super) struct List {
    agents: RwLock<Vec<Agent>>,
    length: AtomicUsize,
}

impl List {
    pub fn read(&self) -> parking_lot::RwLockReadGuard<'_, Vec<Agent>> {
        self.agents.read()
    }

    pub fn change<R>(&self, change: impl FnOnce(&mut Vec<Agent>) -> R) -> R {
        let mut agents = self.agents.write();
        let result = change(&mut agents);
        self.length.store(agents.len(), Relaxed);
        result
    }

    /// It never waits.
    pub fn len(&self) -> usize {
        self.length.load(Relaxed)
    }

    /// Walks it from the front, and puts each agent at the front of `other`.
    pub fn pour_into(&self, other: &Self) {
        self.change(|from| other.change(|to| to.extend(from.drain(..).rev())));
    }
}

pub(super) struct Member {
    pub program: Arc<Program>,
    pub seed: u64,
    pub team: Option<Team>,
    pub lists: Vec<List>,
    pub boards: Vec<RwLock<Board>>,
    /// For each transition, those that wait to be settled.
    pub journals: Vec<Mutex<Vec<Journal>>>,
    pub spare_journals: Mutex<Vec<Journal>>,
    /// For each agent type.
    pub next_ids: Vec<AtomicU64>,
    pub rand: Mutex<Rand>,
    /// Whether a step has been taken, here or before a checkpoint. Its last hook is still to run.
    pub has_stepped: AtomicBool,
    pub has_failed: AtomicBool,
    pub warned: Mutex<HashSet<(usize, &'static str)>>,
    pub routines: Vec<Routines>,
    pub library: Library,
}

impl Member {
    pub fn leads(&self) -> bool {
        self.team.as_ref().is_none_or(Team::leads)
    }

    /// `topic` and `subject` tell it from other warnings.
    pub fn warn_once(&self, topic: &'static str, subject: usize, text: impl FnOnce() -> String) {
        if self.leads() && self.warned.lock().insert((subject, topic)) {
            tracing::warn!("{}", text());
        }
    }

    /// Runs the model's C, with the random numbers of `stream` if it has one.
    pub fn enter(
        &self,
        mut call: Call,
        stream: Option<&str>,
        code: impl FnOnce(),
    ) -> Result<Journal, Error> {
        call.draws = match (self.program.options.rng, stream) {
            (_, None) => Draws::None,
            (Rng::Shared, Some(_)) => Draws::Shared(self.rand.lock().clone().into()),
            (Rng::PerAgent, Some(name)) => {
                Draws::Keyed(Stream::new(self.seed, name, call.step), None)
            }
        };
        let mut call = call.around(code);
        let outcome = call.outcome();
        if let Draws::Shared(rand) = call.draws {
            *self.rand.lock() = *rand;
        }
        if outcome.is_err() {
            self.has_failed.store(true, Relaxed);
            call.journal.each_text(|text| self.library.print(true, text));
        }
        outcome.map(|()| call.journal)
    }

    fn run_hook(&self, hook: &str, step: u64) -> Result<(), Error> {
        self.library.set_iteration(step);
        if self.program.inference.hooks.is_none() {
            return Ok(());
        }
        let mut call = Call::new(hook.into(), step);
        for states in &self.program.plan.states {
            let agents = self.lists[states.first].read();
            call.roster.push(
                agents
                    .iter()
                    .rev()
                    .filter_map(|agent| Some(agent.memory.as_ref()?.address()))
                    .collect(),
            );
        }
        let journal = self.enter(call, Some(hook), || self.library.run_hook(hook))?;
        self.take_effect(&mut [journal], &[], None, step);
        Ok(())
    }

    /// FLAME-I ends an iteration after its snapshot, so that waits for the next step or the end.
    fn catch_up(&self, last_step: u64) -> Result<(), Error> {
        let [start_simulation, _, end_iteration, _] = HOOKS;
        let has_stepped = self.has_stepped.swap(true, Relaxed);
        self.run_hook(if has_stepped { end_iteration } else { start_simulation }, last_step)
    }

    fn begin(&self, step: u64) -> Result<(), Error> {
        if step > i32::MAX as u64 {
            return Err(Error::Input(
                "`iteration_loop` is an `int`, and cannot count further".into(),
            ));
        }
        self.catch_up(step - 1)?;
        self.run_hook(HOOKS[1], step)?;
        let plan = &self.program.plan;
        let is_there =
            |&place: &usize| self.lists[plan.states[plan.transitions[place].agent].first].len() > 0;
        for (board, traffic) in self.boards.iter().zip(&plan.boards) {
            let mut board = board.write();
            board.is_writable = traffic.writers.iter().any(is_there);
            board.is_readable = traffic.readers.iter().any(is_there);
        }
        Ok(())
    }

    fn end(&self, step: u64) {
        for (states, agent) in self.program.plan.states.iter().zip(&self.program.model().agents) {
            states
                .ends
                .iter()
                .for_each(|&end| self.lists[end].pour_into(&self.lists[states.first]));
            for (list, state) in (states.first..).zip(&states.names).skip(1) {
                if let count @ 1.. = self.lists[list].len() {
                    self.warn_once("stuck", list, || {
                        format!(
                            "step {step}: {count} of `{}` meet no condition out of the state `{state}`; as in FLAME-I \
                             they wait there, and XML snapshots leave them out",
                            agent.name
                        )
                    });
                }
            }
        }
        for mut board in self.boards.iter().map(RwLock::write) {
            let late = std::mem::take(&mut board.late);
            late.clone_into(board.messages_mut());
        }
        self.library.flush();
    }
}

impl Instance for Member {
    fn items(&self, job: usize) -> usize {
        let transitions = &self.program.plan.transitions;
        match self.program.plan.duty(job) {
            Duty::Walk(place) if transitions[place].is_trivial => 0,
            Duty::Walk(place) | Duty::Settle(place) => self.lists[transitions[place].from].len(),
            Duty::Begin | Duty::End => 1,
        }
    }

    fn run(&self, job: usize, items: Range<usize>, step: u64) -> Result<(), Error> {
        match self.program.plan.duty(job) {
            Duty::Begin => self.begin(step),
            Duty::Walk(place) => self.walk(place, items, step),
            Duty::Settle(place) => self.settle(place, step),
            Duty::End => {
                self.end(step);
                Ok(())
            }
        }
    }

    fn counts(&self) -> Vec<u64> {
        let own = |list: &List| match self.team {
            Some(_) => list.read().iter().filter(|agent| agent.memory.is_some()).count() as u64,
            None => list.len() as u64,
        };
        let states = self.program.plan.states.iter();
        states
            .map(|states| self.lists[states.first..][..states.names.len()].iter().map(own).sum())
            .collect()
    }

    fn export(&self, step: u64) -> Result<Tables, Error> {
        let mut tables = Tables::new();
        self.enter(Call::new("export agents".into(), step), None, || tables = self.tables())?;
        Ok(tables)
    }

    fn save(&self) -> Result<Vec<u8>, Error> {
        Ok(self.saved())
    }

    fn finish(&self, step: u64) -> Result<(), Error> {
        let outcome = self.catch_up(step).and_then(|()| self.run_hook(HOOKS[3], step));
        self.library.flush();
        outcome
    }
}

impl Drop for Member {
    fn drop(&mut self) {
        // A function that was cut short may have left an array freed.
        if self.has_failed.load(Relaxed) {
            return;
        }
        Call::new("free agents".into(), 0).around(|| {
            for (states, record) in self.program.plan.states.iter().zip(&self.program.layout.agents)
            {
                let lists = self.lists[states.first..][..states.names.len()].iter();
                let agents = lists.flat_map(|list| list.change(std::mem::take));
                agents.filter_map(|agent| agent.memory).for_each(|memory| memory.release(record));
            }
        });
    }
}
