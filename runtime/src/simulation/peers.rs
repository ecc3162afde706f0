//! The tasks in which a run sends and receives its shared boards. Of several ranks, only rank 0
//! has peers: it collects what all have posted, and the board's sync deals out what it receives.

use std::mem;
use std::sync::Mutex;
use std::task::Poll;

use flambeau_analyser::{Task, TaskKind};
use xxhash_rust::xxh3::xxh3_64;

use super::World;
use super::syncs::SyncKind;
use super::tasks::Work;
use super::wiring::Wiring;
use crate::board::Posts;
use crate::coupling::{End, Part, Patience, Port};
use crate::locking::lock;
use crate::panics::catch;
use crate::ranks::{Link, Wire};
use crate::scheduler::SYNC;
use crate::{Error, Failure};

impl Wiring<'_, '_, '_> {
    /// Adds a [`TaskKind::Send`] or [`TaskKind::Receive`].
    pub(super) fn share(&mut self, task: &Task) {
        let (tasks, kind, work) = (self.tasks, task.kind, Work::Stage(task.stage));
        if tasks.active().members.iter().all(|member| member.world.ports.is_empty()) {
            return;
        }
        if let TaskKind::Send(board) = kind {
            self.sync(Some(task), work, SyncKind::Collect(board));
        }
        let patience = Mutex::new(Patience::default());
        let poll = move || {
            let (active, mut is_done) = (tasks.active(), true);
            for member in active.members.iter().filter(|member| !member.world.has_ended()) {
                is_done &= member.world.poll_peers(kind, active.moment.step);
            }
            if is_done {
                lock(&patience).reset();
                return Poll::Ready(());
            }
            lock(&patience).rest();
            Poll::Pending
        };
        self.declare(task).on(SYNC).run_polled(move || tasks.is_due(work), poll);
    }
}

/// Blocks until `poll` says that it is done.
fn wait_until(mut poll: impl FnMut() -> bool) {
    let mut patience = Patience::default();
    while !poll() {
        patience.rest();
    }
}

impl World {
    /// Says whether the task is done, which it also is when the run has failed.
    fn poll_peers(&self, task: TaskKind, step: u64) -> bool {
        match task {
            TaskKind::Send(board) => self.at_port(task, board, step, |port| {
                port.send(step, |mut posts| {
                    self.channels[board].copy_posts(&mut posts);
                    self.part(step, End::Step, posts)
                })
            }),
            TaskKind::Receive(board) => self.at_port(task, board, step, |port| {
                port.receive(step, self.rules.tick, |messages| self.channels[board].admit(messages))
            }),
            _ => unreachable!("no other task has peers"),
        }
    }

    /// For the serial executor.
    pub(super) fn wait_for_peers(&self, task: TaskKind, step: u64) -> Result<(), Failure> {
        wait_until(|| self.poll_peers(task, step));
        self.failure().cloned().map_or(Ok(()), Err)
    }

    fn at_port(
        &self,
        task: TaskKind,
        board: usize,
        step: u64,
        poll: impl FnOnce(&mut Port) -> Result<bool, String>,
    ) -> bool {
        let Some(port) = self.ports.get(board).filter(|_| self.failure().is_none()) else {
            return true;
        };
        let name =
            || self.model.analysis().map(|analysis| analysis.task_name(task)).unwrap_or_default();
        let outcome = catch(|| poll(&mut lock(port))).flatten();
        self.note(outcome.map_err(|cause| Failure::new(name(), step, cause))).unwrap_or(true)
    }

    fn at_every_port(&self, poll: impl Fn(&mut Port) -> Result<bool, String>) {
        let poll = |board| self.at_port(TaskKind::Send(board), board, self.step(), &poll);
        wait_until(|| (0..self.ports.len()).filter(|&board| !poll(board)).count() == 0);
    }

    fn part(&self, step: u64, end: End, posts: Posts) -> Part {
        let run = xxh3_64(
            format!("{} {} {:?}", self.model.name(), self.seed, self.first_settings).as_bytes(),
        );
        Part {
            run: format!("{run:016x}"),
            tick: self.rules.tick,
            step,
            number: 0,
            end,
            messages: posts.into_ordered(),
        }
    }

    /// Brings rank 0 what the others have posted.
    pub(super) async fn collect_posts(&self, link: Link<'_>, board: usize) {
        let mut own = Posts::default();
        if self.rank() > 0 {
            self.channels[board].copy_posts(&mut own);
        }
        for buffer in link.exchange([(0, own.to_bytes())].into()).await.values() {
            lock(&self.ports[board]).collected.append(Wire::take(&mut &buffer[..]));
        }
    }

    /// Sends step 0, which is empty. It tells the peers the tick, before any waits for this side.
    pub(super) fn greet_peers(&self) -> Result<(), Error> {
        if self.has_left_peers && !self.has_ended() {
            return Err(Error::Input("this run has told its peers that it has ended; use `and_pause` on all runs but the last".into()));
        }
        if self.step() == 0 {
            self.at_every_port(|port| port.send(0, |none| self.part(0, End::Step, none)));
        }
        Ok(())
    }

    /// Sees to it that all that was sent arrives. If the run `is_over`, it tells the peers so.
    pub(super) fn leave_peers(&mut self, is_over: bool) {
        if is_over && !self.ports.is_empty() && !mem::replace(&mut self.has_left_peers, true) {
            // A peer may be waiting for room in order to take in this side's last steps.
            self.at_every_port(|port| Ok(port.stop_receiving()));
            let next = self.step() + 1;
            self.at_every_port(|port| port.send(next, |none| self.part(next, End::Run, none)));
        }
        self.at_every_port(Port::flush);
    }
}
