//! Publishes the steps of one route. Each part is confirmed before the next goes, so none overtakes
//! another, and one that is in doubt is simply sent again.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use flambeau_runtime::coupling::{Part, Sink};
use lapin::options::{BasicPublishOptions, ConfirmSelectOptions};
use lapin::{BasicProperties, Channel, Confirmation};
use tokio::sync::mpsc::{self, Receiver, Sender, error::TrySendError};

use super::Broker;
use super::line::Trouble;
use super::route::Route;
use crate::amqp_format::{LARGEST_BODY, encode};

/// How many steps may wait for the broker.
const ROOM: usize = 16;
const PERSISTENT: u8 = 2;
const WHILE_FULL: Duration = Duration::from_millis(20);
const FULL: &str = "is full, or the broker takes no messages";

struct Outbox {
    steps: Sender<Arc<Part>>,
    unconfirmed: Arc<AtomicUsize>,
    route: Arc<Route>,
    _broker: Arc<Broker>,
}

pub(super) fn start(broker: Arc<Broker>, route: Arc<Route>) -> impl Sink {
    let ((steps, waiting), unconfirmed) = (mpsc::channel(ROOM), Arc::new(AtomicUsize::new(0)));
    let publisher =
        Publisher { route: route.clone(), channel: None, is_declared: false, has_reader: true };
    broker.tasks.spawn(publisher.run(waiting, unconfirmed.clone()));
    Outbox { steps, unconfirmed, route, _broker: broker }
}

impl Sink for Outbox {
    fn offer(&mut self, step: &Arc<Part>, waited: Duration) -> Result<bool, String> {
        match self.steps.try_reserve() {
            Ok(room) => {
                self.unconfirmed.fetch_add(1, SeqCst);
                room.send(step.clone());
                Ok(true)
            }
            Err(TrySendError::Full(()) | TrySendError::Closed(())) => {
                self.route.check(waited, FULL).map(|()| false)
            }
        }
    }

    fn is_flushed(&mut self, waited: Duration) -> Result<bool, String> {
        if self.unconfirmed.load(SeqCst) == 0 {
            Ok(true)
        } else {
            self.route.check(waited, FULL).map(|()| false)
        }
    }
}

struct Publisher {
    route: Arc<Route>,
    channel: Option<Channel>,
    /// It is declared only once, because a reader that has ended deletes it.
    is_declared: bool,
    has_reader: bool,
}

impl Publisher {
    async fn run(mut self, mut steps: Receiver<Arc<Part>>, unconfirmed: Arc<AtomicUsize>) {
        let route = self.route.clone();
        while let Some(step) = steps.recv().await {
            for body in encode(&route.board, &step) {
                while self.has_reader
                    && let Err(trouble) = self.publish(&body).await
                {
                    if !route.recovers_from(trouble).await {
                        return;
                    }
                }
                route.note_progress();
            }
            unconfirmed.fetch_sub(1, SeqCst);
        }
    }

    async fn open(&mut self) -> Result<Channel, Trouble> {
        let channel = self.route.line.channel().await?;
        channel.confirm_select(ConfirmSelectOptions::default()).await?;
        if !self.is_declared {
            self.route.declare(&channel).await?;
            self.is_declared = true;
        }
        self.route.note_connected();
        Ok(channel)
    }

    async fn publish(&mut self, body: &[u8]) -> Result<(), Trouble> {
        if body.len() > LARGEST_BODY {
            return Err(Trouble::Lasting(format!(
                "one message takes {} bytes, but the most is {LARGEST_BODY}",
                body.len()
            )));
        }
        let channel = match self.channel.take() {
            Some(channel) => channel,
            None => self.open().await?,
        };
        let Route { exchange, key, queue, .. } = &*self.route;
        let options = BasicPublishOptions { mandatory: true, ..Default::default() };
        let properties = BasicProperties::default()
            .with_delivery_mode(PERSISTENT)
            .with_content_type("application/json".into());
        let returned = loop {
            match channel
                .basic_publish(exchange.clone(), key.clone(), options, body, properties.clone())
                .await?
                .await?
            {
                Confirmation::Ack(returned) => break returned,
                _ => tokio::time::sleep(WHILE_FULL).await,
            }
        };
        if returned.is_some() {
            tracing::info!("the reader of `{queue}` has ended, so no more is sent to it");
        }
        (self.channel, self.has_reader) = (Some(channel), returned.is_none());
        Ok(())
    }
}
