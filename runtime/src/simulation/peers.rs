//! The tasks in which a run sends and receives its shared boards. Of several ranks, only rank 0
//! has peers: it collects what all have posted, and the board's sync deals out what it receives.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::task::Poll;

use flambeau_analyser::{Task, TaskKind};
use xxhash_rust::xxh3::xxh3_64;

use crate::channel::board::{Board, Posts};
use crate::coupling::{End, Part, Patience, Port};
use crate::locking::lock;
use crate::panics::catch;
use crate::ranks::{Link, Wire};
use crate::scheduler::SYNC;
use crate::simulation::World;
use crate::simulation::ranks::syncs::SyncKind;
use crate::simulation::stepping::tasks::Work;
use crate::simulation::stepping::wiring::Wiring;
use crate::{Error, Failure};

impl Wiring<'_, '_, '_> {
    /// Adds a [`TaskKind::Send`] or [`TaskKind::Receive`].
    pub(crate) fn share(&mut self, task: &Task) {
        let (tasks, kind, work) = (self.tasks, task.kind, Work::Stage(task.stage));
        if tasks.active().members.iter().all(|member| !member.world.peers.is_coupled()) {
            return;
        }
        if let TaskKind::Send(board) = kind {
            self.sync(Some(task), work, SyncKind::Collect(board));
        }
        let patience = Mutex::new(Patience::default());
        let poll = move || {
            let (active, mut is_done) = (tasks.active(), true);
            for member in active.members.iter().filter(|member| !member.world.has_ended()) {
                is_done &= member.world.peers.poll(member.world, kind, active.moment.step);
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

/// The ports of a run's shared boards.
#[derive(Default)]
pub(crate) struct Peers {
    /// One for each channel, if the run is coupled.
    ports: Vec<Mutex<Port>>,
    has_left: AtomicBool,
}

impl Peers {
    pub fn new(ports: Vec<Port>) -> Self {
        Self { ports: ports.into_iter().map(Mutex::new).collect(), has_left: false.into() }
    }

    pub fn is_coupled(&self) -> bool {
        !self.ports.is_empty()
    }

    /// Says whether the task is done, which it also is when the run has failed.
    fn poll(&self, world: &World, task: TaskKind, step: u64) -> bool {
        match task {
            TaskKind::Send(board) => self.at_port(world, task, board, step, |port| {
                port.send(step, |mut posts| {
                    shared(world, board).copy_posts(&mut posts);
                    part(world, step, End::Step, posts)
                })
            }),
            TaskKind::Receive(board) => self.at_port(world, task, board, step, |port| {
                port.receive(step, world.rules.tick, |messages| {
                    shared(world, board).admit(messages)
                })
            }),
            _ => unreachable!("no other task has peers"),
        }
    }

    /// For the serial executor.
    pub(crate) fn wait(&self, world: &World, task: TaskKind, step: u64) -> Result<(), Failure> {
        wait_until(|| self.poll(world, task, step));
        world.failure().cloned().map_or(Ok(()), Err)
    }

    fn at_port(
        &self,
        world: &World,
        task: TaskKind,
        board: usize,
        step: u64,
        poll: impl FnOnce(&mut Port) -> Result<bool, String>,
    ) -> bool {
        let Some(port) = self.ports.get(board).filter(|_| world.failure().is_none()) else {
            return true;
        };
        let name =
            || world.model.analysis().map(|analysis| analysis.task_name(task)).unwrap_or_default();
        let outcome = catch(|| poll(&mut lock(port))).flatten();
        world.note(outcome.map_err(|cause| Failure::new(name(), step, cause))).unwrap_or(true)
    }

    fn at_every_port(&self, world: &World, poll: impl Fn(&mut Port) -> Result<bool, String>) {
        let poll = |board| self.at_port(world, TaskKind::Send(board), board, world.step(), &poll);
        wait_until(|| (0..self.ports.len()).filter(|&board| !poll(board)).count() == 0);
    }

    /// Brings rank 0 what the others have posted.
    pub(crate) async fn collect_posts(&self, world: &World, link: Link<'_>, board: usize) {
        let mut own = Posts::default();
        if world.rank() > 0 {
            shared(world, board).copy_posts(&mut own);
        }
        for buffer in link.exchange([(0, own.to_bytes())].into()).await.values() {
            lock(&self.ports[board]).collected.append(Wire::take(&mut &buffer[..]));
        }
    }

    /// Sends step 0, which is empty. It tells the peers the tick, before any waits for this side.
    pub(crate) fn greet(&self, world: &World) -> Result<(), Error> {
        if self.has_left.load(Relaxed) && !world.has_ended() {
            return Err(Error::Input("this run has told its peers that it has ended; use `and_pause` on all runs but the last".into()));
        }
        if world.step() == 0 {
            self.at_every_port(world, |port| port.send(0, |none| part(world, 0, End::Step, none)));
        }
        Ok(())
    }

    /// Sees to it that all that was sent arrives. If the run `is_over`, it tells the peers so.
    pub(crate) fn leave(&self, world: &World, is_over: bool) {
        if is_over && self.is_coupled() && !self.has_left.swap(true, Relaxed) {
            // A peer may be waiting for room in order to take in this side's last steps.
            self.at_every_port(world, |port| Ok(port.stop_receiving()));
            let next = world.step() + 1;
            self.at_every_port(world, |port| {
                port.send(next, |none| part(world, next, End::Run, none))
            });
        }
        self.at_every_port(world, Port::flush);
    }
}

fn part(world: &World, step: u64, end: End, posts: Posts) -> Part {
    let run = xxh3_64(
        format!("{} {} {:?}", world.model.name(), world.seed, world.first_settings).as_bytes(),
    );
    Part {
        run: format!("{run:016x}"),
        tick: world.rules.tick,
        step,
        number: 0,
        end,
        messages: posts.into_ordered(),
    }
}

fn shared(world: &World, board: usize) -> &Board {
    world.board(board).expect("only boards are shared")
}
