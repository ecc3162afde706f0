//! Binds a run's shared boards to other simulations, programs and files.
//!
//! Step `n` of a side covers the time up to `n` times its [`tick`](crate::ModelBuilder::tick). A
//! step sees the batches that were complete when it began and that no earlier step has seen. So no
//! result depends on who runs faster, and sides that feed each other cannot wait in a circle.

mod pipe;
mod port;
mod reader;

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use flambeau_analyser::{Description, Message, Type, suggest};

pub(crate) use port::{Patience, Port};

use crate::{Error, Model};

/// Some or all of the messages that one peer has posted on one board in one step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Part {
    /// Tells the sender's run from others. It may be empty.
    pub run: String,
    /// The time that each of the sender's steps stands for, from 1.
    pub tick: u64,
    /// Steps count from 0, which ends at the time 0. None is left out.
    pub step: u64,
    /// The parts of a step count from 0.
    pub number: u64,
    /// What it is the last part of.
    pub end: End,
    /// Field after field, little-endian and without padding.
    pub messages: Vec<u8>,
}

/// What a [`Part`] is the last of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Its step has more parts.
    Nothing,
    /// Its step.
    Step,
    /// Its step and the sender's run.
    Run,
}

/// Where the parts of one peer come from, in order. Some may come again.
///
/// No method may block. `waited` says how long the run has been waiting, for a timeout.
pub trait Source: Send {
    /// The next part, if it has come.
    fn next(&mut self, waited: Duration) -> Result<Option<Part>, String>;

    /// The part that came last has been taken in, and is not needed again.
    fn confirm(&mut self) {}

    /// Tells the peer that no more is wanted. It is called until it returns true.
    fn close(&mut self, _waited: Duration) -> Result<bool, String> {
        Ok(true)
    }
}

/// Where whole steps go for one peer. It must have room for at least four, and like a [`Source`]
/// must not block.
pub trait Sink: Send {
    /// Takes a step, or returns false for want of room.
    fn offer(&mut self, step: &Arc<Part>, waited: Duration) -> Result<bool, String>;

    /// Whether all that it has taken will arrive without this process.
    fn is_flushed(&mut self, _waited: Duration) -> Result<bool, String> {
        Ok(true)
    }
}

struct Binding<T> {
    board: String,
    peer: String,
    end: T,
}

/// The peers of one run, for [`Setup::coupled`](crate::Setup::coupled).
#[derive(Default)]
pub struct Coupling {
    sources: Vec<Binding<Box<dyn Source>>>,
    sinks: Vec<Binding<Box<dyn Sink>>>,
}

impl fmt::Debug for Coupling {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Coupling").finish_non_exhaustive()
    }
}

/// One side of [`Coupling::join`].
pub struct Side<'s> {
    /// What the other side calls it.
    pub name: &'s str,
    /// Its model.
    pub model: &'s Model,
    /// Its peers so far.
    pub coupling: &'s mut Coupling,
}

impl Coupling {
    /// Feeds a board that the model receives. Peers' messages come in the order of their names.
    pub fn receive(&mut self, board: &str, peer: &str, source: impl Source + 'static) {
        self.sources.push(Binding {
            board: board.into(),
            peer: peer.into(),
            end: Box::new(source),
        });
    }

    /// Gives a board that the model sends one more reader.
    pub fn send(&mut self, board: &str, peer: &str, sink: impl Sink + 'static) {
        self.sinks.push(Binding { board: board.into(), peer: peer.into(), end: Box::new(sink) });
    }

    /// Connects every board that one side sends and the other receives, within this process. The
    /// two must then run on different threads, and on different schedulers. When one fails and is
    /// dropped, the other fails too.
    pub fn join<'s>(mut one: Side<'s>, mut other: Side<'s>) -> Result<(), Error> {
        if one.feed(&mut other)? + other.feed(&mut one)? == 0 {
            return Err(Error::Input(format!(
                "`{}` and `{}` share no board: neither receives one that the other sends",
                one.name, other.name
            )));
        }
        Ok(())
    }

    /// The boards that `model` receives, and that nothing feeds.
    #[doc(hidden)]
    pub fn unfed<'m>(&self, model: &'m Description) -> impl Iterator<Item = &'m str> {
        let received = model.messages.iter().filter(|board| board.is_received);
        received
            .map(|board| board.name.as_str())
            .filter(|&name| self.sources.iter().all(|source| source.board != name))
    }

    /// Whether it has no peer.
    pub fn is_empty(&self) -> bool {
        self.sources.is_empty() && self.sinks.is_empty()
    }

    /// One for each channel of `model`.
    pub(crate) fn into_ports(self, model: &Description) -> Result<Vec<Port>, Error> {
        let mut ports: Vec<Port> = model.messages.iter().map(Port::new).collect();
        for Binding { board, peer, end } in
            checked(self.sources, "receives", |name| received(model, name))?
        {
            ports[model.message(&board).expect("it has been checked")].add_source(peer, end);
        }
        for Binding { board, peer, end } in checked(self.sinks, "sends", |name| sent(model, name))?
        {
            ports[model.message(&board).expect("it has been checked")].add_sink(peer, end);
        }
        Ok(ports)
    }
}

impl Side<'_> {
    /// Returns the number of boards.
    fn feed(&mut self, reader: &mut Self) -> Result<usize, Error> {
        let sent = self.model.description().messages.iter().filter(|board| board.is_sent);
        let mut count = 0;
        for board in sent {
            let Ok(theirs) = received(reader.model.description(), &board.name) else { continue };
            let [ours, theirs] = [board, theirs].map(fields);
            if ours != theirs {
                return Err(Error::Input(format!(
                    "`{}` sends `{}` as {{ {ours} }}, but `{}` receives it as {{ {theirs} }}",
                    self.name, board.name, reader.name
                )));
            }
            let (sink, source) = pipe::pipe();
            self.coupling.send(&board.name, reader.name, sink);
            reader.coupling.receive(&board.name, self.name, source);
            count += 1;
        }
        Ok(count)
    }
}

fn fields(board: &Message) -> String {
    let fields = board.variables.iter().map(|field| format!("{}: {}", field.name, field.ty));
    fields.collect::<Vec<_>>().join(", ")
}

fn checked<'m, T>(
    mut bindings: Vec<Binding<T>>,
    verb: &str,
    find: impl Fn(&str) -> Result<&'m Message, String>,
) -> Result<Vec<Binding<T>>, Error> {
    bindings.iter().try_for_each(|binding| find(&binding.board).map(drop)).map_err(Error::Input)?;
    bindings.sort_by(|a, b| (&a.board, &a.peer).cmp(&(&b.board, &b.peer)));
    match bindings
        .windows(2)
        .find(|two| (&two[0].board, &two[0].peer) == (&two[1].board, &two[1].peer))
    {
        Some([Binding { board, peer, .. }, _]) => Err(Error::Input(format!(
            "the run {verb} `{board}` twice with the peer `{peer}`; give each peer its own name"
        ))),
        _ => Ok(bindings),
    }
}

/// The board with this name that `model` sends, or why there is none.
pub fn sent<'m>(model: &'m Description, name: &str) -> Result<&'m Message, String> {
    shared(model, name, "sends", |board| board.is_sent)
}

/// The board with this name that `model` receives, or why there is none.
pub fn received<'m>(model: &'m Description, name: &str) -> Result<&'m Message, String> {
    shared(model, name, "receives", |board| board.is_received)
}

fn shared<'m>(
    model: &'m Description,
    name: &str,
    verb: &str,
    is_shared: fn(&&Message) -> bool,
) -> Result<&'m Message, String> {
    let boards = || model.messages.iter().filter(is_shared);
    boards().find(|board| board.name == name).ok_or_else(|| {
        format!(
            "`{}` {verb} no board `{name}`; {}",
            model.name,
            suggest(name, boards().map(|board| &board.name))
        )
    })
}

/// The size of one message in a [`Part`].
pub fn message_bytes(board: &Message) -> usize {
    fn bytes(ty: &Type) -> usize {
        match ty {
            Type::Scalar(scalar) => scalar.bytes(),
            Type::Array(element, length) => length * bytes(element),
            Type::Struct(_) | Type::List(_) => 0,
        }
    }
    board.variables.iter().map(|field| bytes(&field.ty)).sum()
}
