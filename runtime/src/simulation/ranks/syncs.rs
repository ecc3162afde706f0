//! The tasks in which ranks exchange data. They wait without holding a slot.

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, Waker};

use flambeau_analyser::{FunctionId, Kind};

use super::Rank;
use crate::Failure;
use crate::channel::Moment;
use crate::channel::{Exchange, Syncing, Turn};
use crate::locking::lock;
use crate::panics::catch;
use crate::ranks::Link;
use crate::simulation::stepping::tasks::Tasks;

/// What a task on the `sync` queue does.
#[derive(Clone)]
pub(crate) enum SyncKind {
    /// Brings a channel what the other ranks have for this one, before it is gathered.
    Sync {
        channel: usize,
        readers: Vec<FunctionId>,
        turn: Turn,
    },
    /// Takes back the results for other ranks, after it is gathered.
    Return(usize),
    /// Brings rank 0 what is posted on a board that is sent.
    Collect(usize),
    Halo(FunctionId),
    Migrate,
}

pub(crate) struct SyncTask<'g, 'a, 'o> {
    pub tasks: &'g Tasks<'a, 'o>,
    pub name: String,
    pub lane: u32,
    pub kind: SyncKind,
    pub started: Mutex<Option<Exchange<'g>>>,
}

impl<'g> SyncTask<'g, '_, '_> {
    pub fn poll(&self) -> Poll<()> {
        let (active, mut started) = (self.tasks.active(), lock(&self.started));
        let world = &*active.members[0].world;
        let team = &world.share.as_ref().expect("only a rank has such tasks").team;
        // A rank that has failed skips its later exchanges, so none that has begun can be waited for.
        if world.failure().is_none() && !team.is_alarmed() {
            let exchange = started.get_or_insert_with(|| self.start());
            let outcome = catch(|| exchange.as_mut().poll(&mut Context::from_waker(Waker::noop())));
            let outcome =
                outcome.map_err(|cause| Failure::new(&self.name, active.moment.step, cause));
            if world.note(outcome) == Some(Poll::Pending) {
                team.rest();
                return Poll::Pending;
            }
        } else {
            world.abandon();
        }
        *started = None;
        Poll::Ready(())
    }

    fn start(&self) -> Exchange<'g> {
        let (tasks, kind, lane) = (self.tasks, self.kind.clone(), self.lane);
        Box::pin(async move {
            let active = tasks.active();
            if let Some(rank) = Rank::of(active.members[0].world) {
                let (link, rebalances) =
                    (Link::new(&rank.share.team, lane), tasks.rebalances.load(Relaxed));
                rank.exchange(link, kind, active.moment, rebalances).await;
            }
        })
    }
}

impl Rank<'_> {
    async fn exchange(&self, link: Link<'_>, kind: SyncKind, moment: Moment, rebalances: bool) {
        let decomposition = self.share.decomposition();
        match kind {
            SyncKind::Sync { channel, readers, turn } => {
                let owners = &decomposition.channels[channel];
                let wanted = self.interest(channel, &readers, owners, moment);
                self.world.channels[channel].sync(Syncing { link, owners, wanted, turn }).await;
            }
            SyncKind::Return(channel) => self.world.channels[channel].send_back(link).await,
            SyncKind::Collect(board) => {
                self.world.peers.collect_posts(self.world, link, board).await
            }
            SyncKind::Halo(function) => {
                let (field, _) = self
                    .world
                    .model
                    .description()
                    .agents_of_kind(Kind::Field)
                    .next()
                    .expect("it reads one");
                self.fetch_halo(link, function, &decomposition.tables[field]).await;
            }
            SyncKind::Migrate => self.migrate(link, rebalances).await,
        }
    }
}
