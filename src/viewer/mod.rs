//! `--serve`: a page that shows a run and steers it.
//!
//! The server has a thread of its own, and leaves what browsers ask for in an inbox. The run looks
//! there between steps and never waits for a browser, unless it has been paused.

mod address;
mod frame;
mod history;
mod inbox;
mod outline;
mod server;

use std::io::{self, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flambeau_backends::files::RunFolder;
use flambeau_backends::signals::Signals;
use flambeau_runtime::{Error, Interval, Team, World};
use serde_json::json;

pub(crate) use self::address::Address;
use self::history::History;
use self::inbox::{Inbox, Order, Ticket};
use self::server::Server;

/// While a run goes on, it spends at most one part in this many on frames.
const PARTS_PER_FRAME: u32 = 40;
/// A paused run looks this often for a signal.
const DOZE: Duration = Duration::from_millis(100);

pub(crate) struct Viewer {
    /// Of several ranks, only rank 0 has one, and passes its orders on.
    server: Option<(Arc<Inbox>, Server)>,
    team: Option<Team>,
    history: History,
    is_paused: bool,
    next_frame: Instant,
    /// The time that steps have taken, and when the last began.
    running: (Duration, Option<Instant>),
}

impl Viewer {
    pub fn start(
        listener: Option<TcpListener>,
        world: &World,
        is_paused: bool,
    ) -> Result<Self, Error> {
        let serve = |listener| {
            let inbox = Arc::new(Inbox::default());
            let server = Server::start(listener, inbox.clone(), outline::of(world).to_string())?;
            let _ = writeln!(io::stderr(), "viewer: {}", server.link());
            Ok::<_, io::Error>((inbox, server))
        };
        let server = listener
            .map(serve)
            .transpose()
            .map_err(|cause| Error::Output(format!("cannot start the viewer: {cause}")))?;
        Ok(Self {
            server,
            team: world.team().cloned(),
            history: History::default(),
            is_paused,
            next_frame: Instant::now(),
            running: (Duration::ZERO, None),
        })
    }

    /// Serves what is waiting, and returns when the next step may run.
    pub fn attend(
        &mut self,
        interval: &mut Interval<'_>,
        folder: Option<&RunFolder>,
        signals: Option<&Signals>,
    ) -> Result<(), Error> {
        // The steps of a finished run are only being repeated, and cannot be steered.
        if folder.is_some_and(|folder| folder.is_finished(interval.step() + 1)) {
            return Ok(());
        }
        if let Some(began) = self.running.1 {
            self.running.0 += began.elapsed();
            self.history.add(interval);
        }
        let folder = folder.filter(|_| self.server.is_some());
        loop {
            let Some(Ticket { order, reply }) = self.next_ticket(signals)? else {
                if self.is_paused { continue } else { break }
            };
            let step = interval.step();
            let done = |warning: Option<String>| {
                Ok(json!({ "step": step, "warning": warning }).to_string().into_bytes())
            };
            let answer = match &order {
                Order::Frame(view) => {
                    let began = Instant::now();
                    let frame =
                        frame::make(view, interval, &self.history, self.is_paused, self.running.0);
                    self.next_frame = began + began.elapsed() * PARTS_PER_FRAME;
                    frame
                }
                Order::Set { name, value } => match interval.set_with_warning(name, value) {
                    Ok(warning) => folder
                        .map(|folder| folder.record(interval.changes()))
                        .transpose()
                        .map(|_| done(warning))?,
                    Err(refusal) => Err(refusal),
                },
                Order::Pause | Order::Step | Order::Resume | Order::End => {
                    self.is_paused = matches!(order, Order::Pause | Order::Step);
                    done(None)
                }
            };
            if let Some(reply) = reply {
                let _ = reply.send(answer.map_err(|refusal| refusal.to_string()));
            }
            match order {
                Order::End => break interval.end(),
                Order::Step | Order::Resume => break,
                _ => {}
            }
        }
        self.running.1 = Some(Instant::now());
        Ok(())
    }

    /// The same order on every rank.
    fn next_ticket(&self, signals: Option<&Signals>) -> Result<Option<Ticket>, Error> {
        let own = self.server.as_ref().and_then(|(inbox, _)| match self.is_paused {
            // A run is suspended at the end of a step.
            true if signals.is_some_and(Signals::want_an_end) => {
                Some(Ticket { order: Order::Resume, reply: None })
            }
            true => inbox.take(true, DOZE),
            false => inbox.take(Instant::now() >= self.next_frame, Duration::ZERO),
        });
        let Some(team) = &self.team else { return Ok(own) };
        let orders =
            team.share(json!(own.as_ref().map(|ticket| &ticket.order)).to_string().into())?;
        let order: Option<Order> =
            serde_json::from_slice(&orders[0]).map_err(|_| Error::OtherRank)?;
        Ok(own.or(order.map(|order| Ticket { order, reply: None })))
    }
}
