//! The ranks of one job, as one of them sees it: sorts its mail, and spreads word of a failure.

use std::collections::{HashMap, VecDeque};
use std::pin::pin;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};
use std::{fmt, mem, thread};

use super::{Link, Wire};
use crate::Error;
use crate::locking::lock;

/// The lanes that belong to no task.
const ALARM: u32 = u32::MAX >> 2;
const CONCLUSION: u32 = ALARM - 1;
const GENERAL: u32 = ALARM - 2;
pub(super) const DEALS: u32 = ALARM - 3;
pub(super) const GOSSIP: u32 = ALARM - 4;
/// Set in the trailer of each piece of a message but the last.
const MORE: u32 = 1 << 31;
/// After this long without mail, a waiting thread sleeps between its looks.
const EAGER: Duration = Duration::from_micros(500);
const NAP: Duration = Duration::from_micros(50);
/// How long a rank that has failed waits for the others to hear of it.
const PATIENCE: Duration = Duration::from_secs(3);

/// Moves bytes between processes. No method waits for another process.
pub trait Transport: Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;
    /// The number of processes.
    fn ranks(&self) -> usize;
    /// The most bytes that one message may have.
    fn largest_message(&self) -> usize;
    /// Starts to send. Messages to one rank arrive in the order of their sending.
    fn send(&self, to: usize, bytes: Vec<u8>);
    /// The next message that has arrived, with its sender. It also moves sends along.
    fn receive(&self) -> Option<(usize, Vec<u8>)>;
    /// Whether every send can do without further calls.
    fn has_sent_all(&self) -> bool;
}

/// What a rank has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Traffic {
    /// The number of messages.
    pub messages: u64,
    /// Their size.
    pub bytes: u64,
}

/// How a job has ended.
#[derive(Debug)]
#[non_exhaustive]
pub enum Ending {
    /// Every rank is done, and nothing is on its way.
    Done,
    /// One has failed, and that has been reported. The process should exit without more ado.
    Failed {
        /// Its [`Error::exit_status`].
        status: i32,
    },
}

struct Mail {
    /// By tag and sender.
    whole: HashMap<(u32, usize), VecDeque<Vec<u8>>>,
    /// For each sender, the first pieces of a message.
    partial: HashMap<usize, Vec<u8>>,
    last_news: Instant,
}

struct Shared {
    transport: Box<dyn Transport>,
    mail: Mutex<Mail>,
    /// Keeps the pieces of a message together.
    sending: Mutex<()>,
    alarmed: AtomicBool,
    sent: [AtomicU64; 2],
}

/// The ranks that run one job together. Clones are the same team.
///
/// Every rank must make the same calls in the same order, and [`conclude`](Self::conclude) last.
#[derive(Clone)]
pub struct Team(Arc<Shared>);

impl fmt::Debug for Team {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "rank {} of {}", self.rank(), self.ranks())
    }
}

impl Team {
    /// The team of the processes that `transport` connects.
    #[doc(hidden)]
    pub fn new(transport: impl Transport + 'static) -> Self {
        let mail =
            Mail { whole: HashMap::new(), partial: HashMap::new(), last_news: Instant::now() };
        Self(Arc::new(Shared {
            transport: Box::new(transport),
            mail: mail.into(),
            sending: Mutex::default(),
            alarmed: false.into(),
            sent: Default::default(),
        }))
    }

    /// The number of this process, from 0.
    pub fn rank(&self) -> usize {
        self.0.transport.rank()
    }

    /// Whether this is rank 0, which speaks and writes for all.
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// The number of processes.
    pub fn ranks(&self) -> usize {
        self.0.transport.ranks()
    }

    /// What this rank has sent so far.
    pub fn traffic(&self) -> Traffic {
        let [messages, bytes] = self.0.sent.each_ref().map(|count| count.load(Relaxed));
        Traffic { messages, bytes }
    }

    /// What each rank gave, in their order.
    #[doc(hidden)]
    pub fn share(&self, own: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        self.wait_for(self.general().share(own))
    }

    /// Waits until every rank has come here.
    #[doc(hidden)]
    pub fn meet(&self) -> Result<(), Error> {
        self.share(Vec::new()).map(drop)
    }

    /// The same on rank 0, and nothing on the others.
    #[doc(hidden)]
    pub fn collect(&self, own: Vec<u8>) -> Result<Vec<Vec<u8>>, Error> {
        Ok(self.wait_for(self.general().exchange([(0, own)].into()))?.into_values().collect())
    }

    /// Refuses to go on unless every rank says the same of what it runs.
    #[doc(hidden)]
    pub fn agree(&self, what: &str) -> Result<(), Error> {
        let first = self.wait_for(self.general().reduce(what.to_owned(), |_, _| ()))?;
        let fault = || {
            Error::Input(format!(
                "it runs {what}, but rank 0 runs {first}; start the same command on every rank"
            ))
        };
        (first == what).then_some(()).ok_or_else(fault)
    }

    /// Ends the job. If any rank has failed, one rank calls `report` with its number and its error.
    pub fn conclude(
        &self,
        outcome: &Result<(), Error>,
        report: impl FnOnce(usize, &str),
    ) -> Ending {
        let own = outcome.as_ref().err().filter(|error| !matches!(error, Error::OtherRank));
        own.iter().for_each(|_| self.raise_alarm());
        let failures: Vec<_> = own
            .iter()
            .map(|error| (self.rank() as u64, (error.exit_status(), error.to_string())))
            .collect();
        // Each rank waits a little longer than the one before, so that only one has to speak.
        let deadline = own.map(|_| {
            Instant::now() + PATIENCE + Duration::from_millis(20 * self.rank().min(100) as u64)
        });
        let is_late = || deadline.is_some_and(|deadline| Instant::now() > deadline);
        let link = Link::new(self, CONCLUSION);
        let lowest = |all: &mut Vec<_>, more: Vec<_>| {
            *all = mem::take(all).into_iter().chain(more).min().into_iter().collect()
        };
        let agreed = self.poll_until(link.reduce(failures.clone(), lowest), is_late);
        let Some((rank, (status, message))) = agreed.as_ref().unwrap_or(&failures).first() else {
            return Ending::Done;
        };
        if agreed.is_none() || self.leads() {
            report(*rank as usize, message);
        }
        // A launcher kills all ranks when one exits, so none may do that before the report.
        self.poll_until(link.reduce(0_u8, |_, _| ()), || agreed.is_none() || is_late());
        Ending::Failed { status: *status }
    }

    /// For what the ranks do together outside tasks.
    pub(crate) fn general(&self) -> Link<'_> {
        Link::new(self, GENERAL)
    }

    pub(crate) fn wait_for<R>(&self, exchange: impl Future<Output = R>) -> Result<R, Error> {
        self.poll_until(exchange, || self.is_alarmed()).ok_or(Error::OtherRank)
    }

    fn poll_until<R>(
        &self,
        exchange: impl Future<Output = R>,
        gives_up: impl Fn() -> bool,
    ) -> Option<R> {
        let mut exchange = pin!(exchange);
        loop {
            match exchange.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                Poll::Ready(result) => return Some(result),
                Poll::Pending if gives_up() => return None,
                Poll::Pending => self.rest(),
            }
        }
    }

    pub(super) fn raise_alarm(&self) {
        if !self.0.alarmed.swap(true, Relaxed) {
            (0..self.ranks())
                .filter(|&to| to != self.rank())
                .for_each(|to| self.send(to, Link::tag(ALARM), Vec::new()));
        }
    }

    /// Whether a rank has failed.
    pub(crate) fn is_alarmed(&self) -> bool {
        self.0.alarmed.load(Relaxed)
    }

    /// Gives up the core between two looks for mail. A spinning wait would take it from a slot that
    /// computes, or from the very rank that it waits for.
    pub(crate) fn rest(&self) {
        let quiet = lock(&self.0.mail).last_news.elapsed();
        if quiet < EAGER { thread::yield_now() } else { thread::sleep(NAP) }
    }

    pub(super) fn send(&self, to: usize, tag: u32, mut bytes: Vec<u8>) {
        let Shared { transport, sending, sent, mail, .. } = &*self.0;
        let (room, turn) = (transport.largest_message() - size_of::<u32>(), lock(sending));
        let post = |mut piece: Vec<u8>, trailer: u32| {
            trailer.put(&mut piece);
            sent[0].fetch_add(1, Relaxed);
            sent[1].fetch_add(piece.len() as u64, Relaxed);
            transport.send(to, piece);
        };
        if bytes.len() > room {
            let (first, last) = bytes.split_at((bytes.len() - 1) / room * room);
            first.chunks(room).for_each(|piece| post(piece.into(), MORE));
            bytes = last.into();
        }
        post(bytes, tag);
        drop(turn);
        lock(mail).last_news = Instant::now();
    }

    /// Takes in all mail, and hands out the next message with this tag from this rank.
    pub(super) fn take(&self, from: usize, tag: u32) -> Option<Vec<u8>> {
        let mut mail = lock(&self.0.mail);
        self.sort_mail(&mut mail);
        mail.whole.get_mut(&(tag, from))?.pop_front()
    }

    pub(super) fn has_sent_all(&self) -> bool {
        self.sort_mail(&mut lock(&self.0.mail));
        self.0.transport.has_sent_all()
    }

    fn sort_mail(&self, mail: &mut Mail) {
        while let Some((from, mut bytes)) = self.0.transport.receive() {
            let tag = u32::take(&mut bytes.drain(bytes.len() - size_of::<u32>()..).as_slice());
            if let Some(mut before) = mail.partial.remove(&from) {
                before.append(&mut bytes);
                bytes = before;
            }
            match tag {
                MORE => _ = mail.partial.insert(from, bytes),
                _ if tag == Link::tag(ALARM) => self.0.alarmed.store(true, Relaxed),
                _ => mail.whole.entry((tag, from)).or_default().push_back(bytes),
            }
            mail.last_news = Instant::now();
        }
    }
}
