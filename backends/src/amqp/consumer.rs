//! Consumes the parts of one route. A part is acknowledged only when a step has taken it in, so the
//! broker keeps the rest through a lost connection or a suspended run.
//!
//! A broker limits how long a part may go unacknowledged, and a slow or paused run exceeds any
//! limit. The broker then takes back all such parts, and delivers them again on the next channel.

use std::sync::Arc;
use std::time::Duration;

use flambeau_runtime::coupling::{Part, Source};
use futures_lite::StreamExt;
use lapin::Acker;
use lapin::options::{BasicAckOptions, BasicConsumeOptions, BasicQosOptions, QueueDeleteOptions};
use lapin::types::FieldTable;
use tokio::sync::mpsc::{self, Receiver, Sender};
use tokio::task::JoinHandle;

use super::Broker;
use super::line::{Trouble, failed_precondition};
use super::route::Route;
use crate::amqp_format::decode;

/// How many parts may wait here for their step.
const ROOM: u16 = 32;

type Delivery = (Result<Part, String>, Acker);

struct Inbox {
    parts: Receiver<Delivery>,
    last: Option<Acker>,
    consuming: JoinHandle<()>,
    deleting: Option<JoinHandle<()>>,
    route: Arc<Route>,
    broker: Arc<Broker>,
}

pub(super) fn start(broker: Arc<Broker>, route: Arc<Route>) -> impl Source {
    let ((sender, parts), own) = (mpsc::channel(ROOM.into()), route.clone());
    let consuming = broker.tasks.spawn(async move {
        while !sender.is_closed() {
            if let Err(trouble) = consume(&own, &sender).await
                && (sender.is_closed() || !own.recovers_from(trouble).await)
            {
                return;
            }
        }
    });
    Inbox { parts, last: None, consuming, deleting: None, route, broker }
}

/// Consumes on one channel. It is no trouble if the broker closes that to take back its parts.
async fn consume(route: &Route, parts: &Sender<Delivery>) -> Result<(), Trouble> {
    let channel = route.line.channel().await?;
    route.declare(&channel).await?;
    channel.basic_qos(ROOM, BasicQosOptions::default()).await?;
    // A second reader would take every other part.
    let alone = BasicConsumeOptions { exclusive: true, ..Default::default() };
    let mut consumer =
        channel.basic_consume(route.queue.clone(), "".into(), alone, FieldTable::default()).await?;
    route.note_connected();
    while let Some(delivery) = consumer.next().await {
        // The declarations have passed, so only an acknowledgement can fail a precondition now.
        if let Some(cause) = delivery.as_ref().err().and_then(failed_precondition) {
            tracing::info!("`{}`: the broker takes back what waits here: {cause}", route.queue);
            return Ok(());
        }
        let delivery = delivery?;
        route.note_progress();
        if parts.send((decode(&route.board, &delivery.data), delivery.acker)).await.is_err() {
            break;
        }
    }
    Err(Trouble::Passing("it has stopped delivering".into()))
}

async fn delete(route: Arc<Route>) {
    let attempt = async || -> Result<u32, Trouble> {
        let channel = route.line.channel().await?;
        Ok(channel.queue_delete(route.queue.clone(), QueueDeleteOptions::default()).await?)
    };
    while let Err(trouble) = attempt().await
        && route.recovers_from(trouble).await
    {}
}

impl Source for Inbox {
    fn next(&mut self, waited: Duration) -> Result<Option<Part>, String> {
        let Ok((part, acker)) = self.parts.try_recv() else {
            return self.route.check(waited, "stays empty").map(|()| None);
        };
        self.last = Some(acker);
        part.map(Some)
    }

    fn confirm(&mut self) {
        // If this fails the part comes again, and is known by its numbers.
        if let Some(acker) = self.last.take() {
            self.broker.tasks.spawn(async move { acker.ack(BasicAckOptions::default()).await });
        }
    }

    fn close(&mut self, waited: Duration) -> Result<bool, String> {
        self.consuming.abort();
        let deleting = self
            .deleting
            .get_or_insert_with(|| self.broker.tasks.spawn(delete(self.route.clone())));
        if deleting.is_finished() {
            Ok(true)
        } else {
            self.route.check(waited, "is not deleted").map(|()| false)
        }
    }
}
