//! Carries shared boards through an AMQP 0-9-1 broker.
//!
//! Each board has a durable, bounded queue for each sender and reader. One thread does all the
//! talking, and the run only looks at buffers, so no slot ever waits on a socket.

mod consumer;
mod line;
mod publisher;
mod route;

use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use flambeau_analyser::Message;
use flambeau_runtime::Error;
use flambeau_runtime::coupling::{Sink, Source};
use tokio::runtime::{self, Handle};
use tokio::sync::oneshot;
use tokio::time::timeout;

use self::line::{Line, Login};
use self::route::Route;
use crate::peers::Address;

/// How long a goodbye to the broker may take.
const FAREWELL: Duration = Duration::from_secs(1);

/// Its thread ends when the last source or sink is dropped.
pub(crate) struct Broker {
    address: Address,
    /// A broker that is short of memory blocks a publisher's whole connection, so readers have their own.
    publishing: Arc<Line>,
    consuming: Arc<Line>,
    tasks: Handle,
    thread: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Broker {
    pub fn open(address: &Address) -> Result<Arc<Self>, Error> {
        let login = Arc::new(Login::new(address).map_err(Error::Input)?);
        let lines = [(); 2].map(|()| Arc::new(Line::new(login.clone())));
        let [publishing, consuming] = lines.clone();
        let failed =
            |cause| Error::Output(format!("cannot start the thread for the broker: {cause}"));
        let runtime =
            runtime::Builder::new_current_thread().enable_all().build().map_err(failed)?;
        let (tasks, (stop, stopped)) = (runtime.handle().clone(), oneshot::channel());
        let serve = move || {
            runtime.block_on(async {
                let _ = stopped.await;
                for line in lines {
                    let _ = timeout(FAREWELL, line.close()).await;
                }
            });
            runtime.shutdown_background();
        };
        let thread = thread::Builder::new().name("amqp".into()).spawn(serve).map_err(failed)?;
        Ok(Arc::new(Self {
            address: address.clone(),
            publishing,
            consuming,
            tasks,
            thread: Some((stop, thread)),
        }))
    }

    pub fn sink(self: &Arc<Self>, board: &Message, peer: &str) -> impl Sink + use<> {
        let route = Route::new(&self.address, board, [&self.address.name, peer], &self.publishing);
        publisher::start(self.clone(), route)
    }

    pub fn source(self: &Arc<Self>, board: &Message, peer: &str) -> impl Source + use<> {
        let route = Route::new(&self.address, board, [peer, &self.address.name], &self.consuming);
        consumer::start(self.clone(), route)
    }
}

impl Drop for Broker {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.thread.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
