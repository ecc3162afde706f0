//! The exchanges that all ranks take part in, made of messages between pairs.
//!
//! Each is a future that never blocks, and each task has a lane of its own. So ranks may reach
//! their exchanges in any order, which MPI's collectives would not allow on one communicator.

use std::collections::BTreeMap;
use std::future::poll_fn;
use std::iter;
use std::task::Poll;

use super::{Team, Wire, items};

/// Bytes for, or from, each of some ranks.
pub(crate) type SendBuffers = BTreeMap<usize, Vec<u8>>;

/// One lane to every other rank. All ranks use it for the same exchanges in the same order.
#[derive(Clone, Copy)]
pub(crate) struct Link<'t> {
    pub team: &'t Team,
    /// Send buffers have this tag, and notices the next.
    tag: u32,
}

impl<'t> Link<'t> {
    pub fn new(team: &'t Team, lane: u32) -> Self {
        Self { team, tag: Self::tag(lane) }
    }

    pub(super) fn tag(lane: u32) -> u32 {
        2 * lane
    }

    /// 1, 2, 4 and so on, below the number of ranks.
    fn strides(self) -> impl Iterator<Item = usize> {
        let ranks = self.team.ranks();
        iter::successors(Some(1), |stride| Some(2 * stride))
            .take_while(move |&stride| stride < ranks)
    }

    pub(super) async fn receive(self, from: usize, tag: u32) -> Vec<u8> {
        poll_fn(|_| self.team.take(from, tag).map_or(Poll::Pending, Poll::Ready)).await
    }

    /// A large message moves only while its sender looks after it, so no exchange ends before that.
    async fn flush(self) {
        poll_fn(|_| if self.team.has_sent_all() { Poll::Ready(()) } else { Poll::Pending }).await;
    }

    /// Sends buffers to any ranks, and gives those that any have sent to this one.
    ///
    /// The buffers go straight. Notices of them go in log2(ranks) hops (Bruck and others, 1997), so
    /// that a rank learns whom to wait for without a word from each.
    pub async fn exchange(self, buffers: SendBuffers) -> SendBuffers {
        let (rank, ranks) = (self.team.rank(), self.team.ranks());
        let mut notices: Vec<[u32; 2]> =
            buffers.keys().map(|&to| [rank as u32, to as u32]).collect();
        let own = self.post(buffers);
        for stride in self.strides() {
            let onward = notices
                .extract_if(.., |[_, to]| ((*to as usize + ranks - rank) % ranks) & stride != 0);
            self.team.send(
                (rank + stride) % ranks,
                self.tag + 1,
                onward.flat_map(|notice| notice.to_bytes()).collect(),
            );
            notices.extend(items::<[u32; 2]>(
                &self.receive((rank + ranks - stride) % ranks, self.tag + 1).await,
            ));
        }
        self.await_buffers(own, notices.into_iter().map(|[from, _]| from as usize).collect()).await
    }

    /// The same where each rank knows its `senders`, as after a request.
    pub async fn reply(self, buffers: SendBuffers, senders: Vec<usize>) -> SendBuffers {
        self.await_buffers(self.post(buffers), senders).await
    }

    /// Returns the buffer for this rank itself.
    fn post(self, mut buffers: SendBuffers) -> SendBuffers {
        let own = buffers.remove_entry(&self.team.rank()).into_iter().collect();
        buffers.into_iter().for_each(|(to, bytes)| self.team.send(to, self.tag, bytes));
        own
    }

    async fn await_buffers(self, mut buffers: SendBuffers, senders: Vec<usize>) -> SendBuffers {
        for from in senders.into_iter().filter(|&from| from != self.team.rank()) {
            buffers.insert(from, self.receive(from, self.tag).await);
        }
        self.flush().await;
        buffers
    }

    /// Merges the values of all ranks in their order, up a tree and down again.
    pub async fn reduce<T: Wire>(self, mut value: T, merge: impl Fn(&mut T, T)) -> T {
        let (rank, ranks) = (self.team.rank(), self.team.ranks());
        let below =
            self.strides().take_while(|stride| rank & stride == 0).map(|stride| rank + stride);
        let children: Vec<usize> = below.filter(|&child| child < ranks).collect();
        for &child in &children {
            merge(&mut value, T::take(&mut &self.receive(child, self.tag).await[..]));
        }
        if rank > 0 {
            let parent = rank & (rank - 1);
            self.team.send(parent, self.tag, value.to_bytes());
            value = T::take(&mut &self.receive(parent, self.tag).await[..]);
        }
        children
            .into_iter()
            .rev()
            .for_each(|child| self.team.send(child, self.tag, value.to_bytes()));
        self.flush().await;
        value
    }

    /// The values of all ranks, in their order.
    pub async fn share<T: Wire>(self, own: T) -> Vec<T> {
        self.reduce(vec![own], Vec::extend).await
    }
}
