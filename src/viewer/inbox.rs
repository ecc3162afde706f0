//! What browsers have asked for, until the run has time for it.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;

use super::frame::View;

#[derive(Serialize, Deserialize)]
#[serde(tag = "order", rename_all = "lowercase")]
pub(super) enum Order {
    Frame(View),
    Pause,
    Resume,
    Step,
    End,
    Set { name: String, value: String },
}

/// A body, or why the order is refused.
pub(super) type Answer = Result<Vec<u8>, String>;

pub(super) struct Ticket {
    pub order: Order,
    pub reply: Option<oneshot::Sender<Answer>>,
}

/// It holds at most one ticket for each connection.
#[derive(Default)]
pub(super) struct Inbox {
    tickets: Mutex<VecDeque<Ticket>>,
    arrival: Condvar,
}

impl Inbox {
    pub fn leave(&self, order: Order) -> oneshot::Receiver<Answer> {
        let (reply, answer) = oneshot::channel();
        let mut tickets = self.tickets.lock().unwrap_or_else(PoisonError::into_inner);
        tickets.retain(|ticket| ticket.reply.as_ref().is_some_and(|reply| !reply.is_closed()));
        tickets.push_back(Ticket { order, reply: Some(reply) });
        self.arrival.notify_one();
        answer
    }

    /// The oldest ticket that steers, or else the oldest for a frame if `frames` may be made.
    pub fn take(&self, frames: bool, patience: Duration) -> Option<Ticket> {
        let mut tickets = self.tickets.lock().unwrap_or_else(PoisonError::into_inner);
        if tickets.is_empty() && !patience.is_zero() {
            tickets = self
                .arrival
                .wait_timeout(tickets, patience)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
        let steering = tickets.iter().position(|ticket| !matches!(ticket.order, Order::Frame(_)));
        tickets.remove(steering.or(frames.then_some(0))?)
    }
}
