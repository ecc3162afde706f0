//! The queue that carries one board from one sender to one reader, and how it is faring.

use std::mem;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flambeau_analyser::Message;
use lapin::options::{ExchangeDeclareOptions, QueueBindOptions, QueueDeclareOptions};
use lapin::types::{AMQPValue, FieldTable, ShortString};
use lapin::{Channel, ExchangeKind};
use parking_lot::Mutex;

use super::line::{Line, Trouble};
use crate::peers::Address;

/// Every client must declare a queue with these, so they are part of the wire format.
const MOST_MESSAGES: i32 = 1024;
const MOST_BYTES: i32 = 64 << 20;
const UNUSED_MILLISECONDS: i32 = 7 * 24 * 3600 * 1000;
const BETWEEN_TRIES: Duration = Duration::from_millis(250);
/// A run that waits looks far more often than this.
const MOST_BETWEEN_LOOKS: Duration = Duration::from_secs(1);

struct Condition {
    trouble: Option<Trouble>,
    /// For how long the run has looked in vain since the last progress.
    stalled: Duration,
    looked: Instant,
}

pub(super) struct Route {
    pub board: Message,
    pub exchange: ShortString,
    pub key: ShortString,
    pub queue: ShortString,
    pub line: Arc<Line>,
    address: Address,
    condition: Mutex<Condition>,
}

impl Route {
    pub fn new(
        address: &Address,
        board: &Message,
        [from, to]: [&str; 2],
        line: &Arc<Line>,
    ) -> Arc<Self> {
        let key = format!("{}.{from}.{to}", board.name);
        Arc::new(Self {
            board: board.clone(),
            exchange: address.exchange.as_str().into(),
            queue: format!("{}.{key}", address.exchange).into(),
            key: key.into(),
            line: line.clone(),
            address: address.clone(),
            condition: Condition { trouble: None, stalled: Duration::ZERO, looked: Instant::now() }
                .into(),
        })
    }

    /// Both sides do this, so either may start first.
    pub async fn declare(&self, channel: &Channel) -> Result<(), Trouble> {
        let (exchange, queue, none) = (&self.exchange, &self.queue, FieldTable::default);
        let durable = ExchangeDeclareOptions { durable: true, ..Default::default() };
        channel.exchange_declare(exchange.clone(), ExchangeKind::Direct, durable, none()).await?;
        let mut bounds = none();
        bounds.insert("x-max-length".into(), MOST_MESSAGES.into());
        bounds.insert("x-max-length-bytes".into(), MOST_BYTES.into());
        bounds.insert("x-overflow".into(), AMQPValue::LongString("reject-publish".into()));
        bounds.insert("x-expires".into(), UNUSED_MILLISECONDS.into());
        let durable = QueueDeclareOptions { durable: true, ..Default::default() };
        channel.queue_declare(queue.clone(), durable, bounds).await?;
        Ok(channel
            .queue_bind(
                queue.clone(),
                exchange.clone(),
                self.key.clone(),
                QueueBindOptions::default(),
                none(),
            )
            .await?)
    }

    /// Notes a failed attempt, and says after a pause whether to make another.
    pub async fn recovers_from(&self, trouble: Trouble) -> bool {
        let (Trouble::Passing(cause) | Trouble::Lasting(cause)) = &trouble;
        let (cause, is_passing) = (self.describe(cause), matches!(trouble, Trouble::Passing(_)));
        if self.condition.lock().trouble.replace(trouble).is_none() && is_passing {
            tracing::warn!("`{}`: {cause}; trying again", self.queue);
        }
        tokio::time::sleep(BETWEEN_TRIES).await;
        is_passing
    }

    pub fn note_connected(&self) {
        self.condition.lock().trouble = None;
    }

    pub fn note_progress(&self) {
        let mut condition = self.condition.lock();
        (condition.stalled, condition.looked) = (Duration::ZERO, Instant::now());
    }

    fn describe(&self, cause: &str) -> String {
        format!("the broker {} cannot be used: {}", self.address.url, self.line.login.redact(cause))
    }

    /// Whether it is any use to wait longer. `silence` says what it means if the broker is well.
    pub fn check(&self, waited: Duration, silence: &str) -> Result<(), String> {
        let (Condition { trouble, stalled, looked }, timeout) =
            (&mut *self.condition.lock(), self.address.timeout);
        // While this process was stopped it could hear nothing, so that time is not the peer's.
        *stalled += mem::replace(looked, Instant::now()).elapsed().min(MOST_BETWEEN_LOOKS);
        let cause = match trouble {
            Some(Trouble::Lasting(cause)) => return Err(self.describe(cause)),
            _ if waited.min(*stalled) < timeout => return Ok(()),
            Some(Trouble::Passing(cause)) => self.describe(cause),
            None => {
                format!("the queue `{}` {silence}; start that peer, or raise `timeout`", self.queue)
            }
        };
        Err(format!("timed out after {} s, as {cause}", timeout.as_secs_f64()))
    }
}
