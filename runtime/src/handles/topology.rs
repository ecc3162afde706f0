//! What decides which readers see a message, and the bundled answers for discrete models.

use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::KeyFn;
use super::keys::TracedKey;
use crate::channel::board::{BoardTopology, Keying, Survey, each_key};
use crate::geometry::{Block, Keys, Neighbourhood, Sight};
use crate::model::{DynamicBuilder, MessageSchema, ParameterValues};
use crate::{Lattice, Message, Number};

/// Gives each message a key, and each reader the keys that it sees.
///
/// A reader gets the messages key by key, and those of one key in the order of their senders' ids.
/// The same rule tells a rank which messages it needs from the others.
pub trait Topology: Send + Sync + 'static {
    /// The messages that it carries.
    type Message: Message;
    /// The type of the reader's variables that say where it is, or of their elements.
    type Coordinate: Number;

    /// Where a message lies. It is an error to post one that has no key.
    fn key(&self, message: &Self::Message, sender: u64) -> Option<u64>;

    /// Calls `see` with the keys that a reader sees. `place` holds its variables, end to end.
    fn seen_from(&self, place: &[Self::Coordinate], see: impl FnMut(RangeInclusive<u64>));

    /// A number that all keys are below, if there is one. It makes searches faster, and any other key
    /// an error.
    fn key_limit(&self) -> Option<u64> {
        None
    }

    /// The key in the middle of what a reader sees, if there is one. An agent is kept on the rank
    /// that has this key, and otherwise by its id. It changes the speed alone.
    fn home(&self, _place: &[Self::Coordinate]) -> Option<u64> {
        None
    }

    /// Says what is wrong with it, for readers that are placed by this many variables.
    fn check(&self, _variables: usize) -> Result<(), String> {
        Ok(())
    }

    /// The readers' side of it. That of a bundled one is not compiled for each model.
    #[doc(hidden)]
    fn readers(self: Arc<Self>) -> Readers
    where
        Self: Sized,
    {
        Readers::Own(Box::new(Own(self)))
    }
}

pub enum Readers {
    Own(Box<dyn Survey>),
    Bundled(Neighbourhood, Option<TracedKey>),
}

/// A topology of the model's own.
struct Own<T>(Arc<T>);

impl<T: Topology> Sight for Own<T> {
    type Coordinate = T::Coordinate;

    #[inline(always)]
    fn seen_from(&self, place: &[T::Coordinate], see: impl FnMut(RangeInclusive<u64>)) {
        self.0.seen_from(place, see);
    }

    fn home(&self, place: &[T::Coordinate]) -> Option<u64> {
        self.0.home(place)
    }
}

impl DynamicBuilder {
    /// Gives a board of Rust messages a topology.
    #[track_caller]
    pub(crate) fn typed_topology<T: Topology>(
        &mut self,
        place: &[&str],
        topology: impl Fn(&ParameterValues) -> T + Send + Sync + 'static,
    ) {
        let variables = place.len();
        let make = move |parameters: &ParameterValues| {
            let topology = Arc::new(topology(parameters));
            topology.check(variables)?;
            let (readers, limit) = (topology.clone().readers(), topology.key_limit());
            let keying: Keying = Box::new(move |heads, messages, keys| {
                let (messages, limit) = (messages.copies(), topology.key_limit());
                each_key(keys, |index| {
                    let key = topology.key(&messages.get(index), heads[index].sender.id);
                    key.filter(|&key| limit.is_none_or(|limit| key < limit))
                })
            });
            Ok(readers.with(keying, limit))
        };
        let message = MessageSchema::of::<T::Message>();
        self.set_topology(&message, place, T::Coordinate::SCALAR, Box::new(make));
    }
}

impl Readers {
    fn with(self, keying: Keying, key_limit: Option<u64>) -> BoardTopology {
        match self {
            Self::Own(survey) => {
                BoardTopology { keying, traced_key: None, survey, key_limit, neighbourhood: None }
            }
            Self::Bundled(neighbourhood, key) => BoardTopology {
                traced_key: key.map(|key| Box::new(key) as _),
                ..BoardTopology::bundled(neighbourhood, keying)
            },
        }
    }
}

/// One-to-one messages: a reader sees those whose key is in its variables.
pub struct Keyed<M, F>(F, PhantomData<fn(M)>);

impl<M: Message, N: Number, F: KeyFn<M, Key = N>> Keyed<M, F> {
    /// `key` says who a message is for.
    pub fn by(key: F) -> Self {
        Self(key, PhantomData)
    }
}

impl<M: Message, N: Number, F: KeyFn<M, Key = N> + Send + Sync + 'static> Topology for Keyed<M, F> {
    type Message = M;
    type Coordinate = N;

    #[inline(always)]
    fn key(&self, message: &M, _: u64) -> Option<u64> {
        Some(self.0.of(message).bits())
    }

    #[inline(always)]
    fn seen_from(&self, place: &[N], see: impl FnMut(RangeInclusive<u64>)) {
        Keys::new(true).seen_from(place, see);
    }

    fn home(&self, place: &[N]) -> Option<u64> {
        Keys::new(true).home(place)
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        Neighbourhood::Keys(N::SCALAR).check(variables)
    }

    fn readers(self: Arc<Self>) -> Readers {
        Readers::Bundled(Neighbourhood::Keys(N::SCALAR), self.0.traced())
    }
}

/// A network: a reader sees what the agents post whose ids are in its list of links.
///
/// A function makes or cuts a link by changing that list.
pub struct Network<M>(PhantomData<fn(M)>);

impl<M> Default for Network<M> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<M: Message> Topology for Network<M> {
    type Message = M;
    type Coordinate = u64;

    #[inline(always)]
    fn key(&self, _: &M, sender: u64) -> Option<u64> {
        Some(sender)
    }

    #[inline(always)]
    fn seen_from(&self, links: &[u64], see: impl FnMut(RangeInclusive<u64>)) {
        Keys::new(false).seen_from(links, see);
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        Neighbourhood::Links.check(variables)
    }

    fn readers(self: Arc<Self>) -> Readers {
        Readers::Bundled(Neighbourhood::Links, None)
    }
}

/// A grid in two or three dimensions: a reader sees the messages in the cells around its own,
/// each once, its own cell included.
pub struct Cells<M, F, const D: usize> {
    block: Block<D>,
    cell: F,
    message: PhantomData<fn(M)>,
}

impl<M: Message, F: KeyFn<M, Key = [i32; D]>, const D: usize> Cells<M, F, D> {
    /// The cells up to `radius` away on each axis. `cell` says where a message lies.
    pub fn moore(lattice: Lattice<D>, radius: u32, cell: F) -> Self {
        Self { block: Block::moore(lattice, radius), cell, message: PhantomData }
    }

    /// The cells up to `radius` steps away along the axes.
    pub fn von_neumann(lattice: Lattice<D>, radius: u32, cell: F) -> Self {
        Self { block: Block::von_neumann(lattice, radius), cell, message: PhantomData }
    }
}

impl<M: Message, F: KeyFn<M, Key = [i32; D]> + Send + Sync + 'static, const D: usize> Topology
    for Cells<M, F, D>
{
    type Message = M;
    type Coordinate = i32;

    #[inline(always)]
    fn key(&self, message: &M, _: u64) -> Option<u64> {
        self.block.key(self.cell.of(message))
    }

    #[inline(always)]
    fn seen_from(&self, place: &[i32], see: impl FnMut(RangeInclusive<u64>)) {
        self.block.seen_from(place, see);
    }

    fn home(&self, place: &[i32]) -> Option<u64> {
        self.block.home(place)
    }

    fn key_limit(&self) -> Option<u64> {
        Some(self.block.lattice.cells())
    }

    fn check(&self, variables: usize) -> Result<(), String> {
        Neighbourhood::Cells(self.block.with_axes(), D).check(variables)
    }

    fn readers(self: Arc<Self>) -> Readers {
        Readers::Bundled(Neighbourhood::Cells(self.block.with_axes(), D), self.cell.traced())
    }
}
