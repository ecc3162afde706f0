//! Coupling, over a transport of one's own.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use flambeau::coupling::{Coupling, End, Part, Side, Sink, Source};
use flambeau::{Error, Model};

use crate::{any, implements};

implements!(Coupling: Debug + Default + Send);
implements!(Side, Box<dyn Sink>, Box<dyn Source>: Send);
implements!(Part: Clone + Debug + Eq + Send + Sync);
implements!(End: Copy + Debug + Eq + Send + Sync);

fn couples(name: &str, model: &Model, source: impl Source + 'static, sink: impl Sink + 'static) {
    let coupling: &mut Coupling = &mut Coupling::default();
    let _: () = coupling.receive(name, name, source);
    let _: () = coupling.send(name, name, sink);
    let _: bool = (&*coupling).is_empty();
    let _: Result<(), Error> = Coupling::join(Side { name, model, coupling }, any::<Side<'_>>());
}

/// Neither can gain a field or a variant.
fn parts(run: String, [tick, step, number]: [u64; 3], end: End, messages: Vec<u8>) -> Part {
    match end {
        End::Nothing | End::Step | End::Run => Part { run, tick, step, number, end, messages },
    }
}

/// Has only the methods that it must, and is not `Sync`.
struct Least(std::cell::Cell<()>);

impl Source for Least {
    fn next(&mut self, _: Duration) -> Result<Option<Part>, String> {
        Ok(None)
    }
}

impl Sink for Least {
    fn offer(&mut self, _: &Arc<Part>, _: Duration) -> Result<bool, String> {
        Ok(true)
    }
}

/// Has them all, and calls them all.
struct Wrapper(Box<dyn Source>, Box<dyn Sink>);

impl Source for Wrapper {
    fn next(&mut self, waited: Duration) -> Result<Option<Part>, String> {
        self.0.next(waited)
    }

    fn confirm(&mut self) {
        self.0.confirm()
    }

    fn close(&mut self, waited: Duration) -> Result<bool, String> {
        self.0.close(waited)
    }
}

impl Sink for Wrapper {
    fn offer(&mut self, step: &Arc<Part>, waited: Duration) -> Result<bool, String> {
        self.1.offer(step, waited)
    }

    fn is_flushed(&mut self, waited: Duration) -> Result<bool, String> {
        self.1.is_flushed(waited)
    }
}
