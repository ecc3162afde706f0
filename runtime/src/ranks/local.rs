//! Ranks that are threads of one process.

use crossbeam::channel::{Receiver, Sender, unbounded};

use super::{Team, Transport};

type Envelope = (usize, Vec<u8>);

struct Local {
    rank: usize,
    others: Vec<Sender<Envelope>>,
    inbox: Receiver<Envelope>,
}

impl Team {
    /// A team for each of some threads, to try a model on several ranks without a launcher.
    pub fn of_threads(ranks: usize) -> Vec<Self> {
        let (others, inboxes): (Vec<_>, Vec<_>) = (0..ranks).map(|_| unbounded()).unzip();
        inboxes
            .into_iter()
            .enumerate()
            .map(|(rank, inbox)| Self::new(Local { rank, others: others.clone(), inbox }))
            .collect()
    }
}

impl Transport for Local {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.others.len()
    }

    /// Small, so that trials also go through the cutting of messages into pieces.
    fn largest_message(&self) -> usize {
        4096
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        let _ = self.others[to].send((self.rank, bytes));
    }

    fn receive(&self) -> Option<Envelope> {
        self.inbox.try_recv().ok()
    }

    fn has_sent_all(&self) -> bool {
        true
    }
}
