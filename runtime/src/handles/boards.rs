//! What an agent function holds to post and read messages.

use std::array::from_fn;
use std::ops::Deref;
use std::slice;

use super::{Argument, Row};
use crate::channel::Sender;
use crate::channel::board::{Answers, Board, Head, Indexed, Query, Searches};
use crate::geometry::{Grid, Way};
use crate::model::{Bindings, Call, Declarations, MessageSchema, Role};
use crate::storage::{Records, Scratch};
use crate::{Located, Message};

/// Posts messages of type `M`, which later functions of the same stage can read.
pub struct Post<'a, M> {
    heads: &'a mut Vec<Head>,
    messages: &'a mut Vec<M>,
    sender: Sender,
}

impl<M> Post<'_, M> {
    /// Posts one message. An agent may post any number.
    #[inline(always)]
    pub fn post(&mut self, message: M) {
        self.heads.push(Head::new(self.sender));
        self.messages.push(message);
    }
}

impl<M: Message> Argument for Post<'static, M> {
    type Open<'c> = (Scratch<Head>, Scratch<M>, u16, usize);
    type Cursor<'o> = (&'o mut Vec<Head>, &'o mut Vec<M>, u16);
    type Item<'a> = Post<'a, M>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Post(MessageSchema::of::<M>()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (Scratch::empty(), Scratch::empty(), call.agent, bindings.take().channel)
    }

    #[inline(always)]
    fn cursor<'o>(
        (heads, messages, agent, _): &'o mut Self::Open<'_>,
        _: usize,
    ) -> Self::Cursor<'o> {
        (heads, messages, *agent)
    }

    #[inline(always)]
    fn item<'a>(
        (heads, messages, agent): &'a mut Self::Cursor<'_>,
        Row { id, .. }: Row,
    ) -> Self::Item<'a> {
        Post { heads, messages, sender: Sender { id, agent: *agent } }
    }

    #[inline(never)]
    fn close((mut heads, messages, _, board): Self::Open<'_>, call: &Call<'_>) {
        let layout = &call.scene.channel::<Board>(board).format.layout;
        call.post(board, &mut heads, Records::of(layout, &messages));
    }
}

/// All messages of type `M` of this stage, in the order of their senders' ids.
#[derive(Clone, Copy)]
pub struct All<'a, M> {
    messages: &'a [M],
    senders: &'a [Sender],
    reader: Sender,
}

impl<'a, M> All<'a, M> {
    /// The messages.
    #[inline(always)]
    pub fn iter(&self) -> slice::Iter<'a, M> {
        self.messages.iter()
    }

    /// The messages that other agents posted.
    #[inline(always)]
    pub fn others(&self) -> impl Iterator<Item = &'a M> + use<'a, M> {
        let reader = self.reader;
        self.iter()
            .zip(self.senders)
            .filter(move |(_, sender)| **sender != reader)
            .map(|(message, _)| message)
    }

    /// How many there are.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.messages.len()
    }

    /// Adds up what `terms` gives for each message, in their order.
    #[inline(always)]
    pub fn sum<T: Terms>(&self, terms: impl Fn(&'a M) -> T) -> T {
        self.iter().fold(T::ZERO, |sum, message| sum.plus(terms(message)))
    }
}

impl<'a, M> IntoIterator for All<'a, M> {
    type Item = &'a M;
    type IntoIter = slice::Iter<'a, M>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<M: Message> Argument for All<'static, M> {
    type Open<'c> = (Indexed<'c>, u16);
    type Cursor<'o> = (&'o [M], &'o [Sender], u16);
    type Item<'a> = All<'a, M>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::All(MessageSchema::of::<M>()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (call.channel::<Board>(bindings.take()).read(), call.agent)
    }

    #[inline(always)]
    fn cursor<'o>((board, agent): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        let (messages, senders) = columns(board);
        (messages, senders, *agent)
    }

    #[inline(always)]
    fn item<'a>(
        (messages, senders, agent): &'a mut Self::Cursor<'_>,
        Row { id, .. }: Row,
    ) -> Self::Item<'a> {
        All { messages, senders, reader: Sender { id, agent: *agent } }
    }
}

/// With one length, they need one bounds check.
#[inline(always)]
fn columns<'b, M: Message>(board: &'b Indexed<'_>) -> (&'b [M], &'b [Sender]) {
    let (messages, senders) = board.columns();
    let messages = messages.typed();
    (messages, &senders[..messages.len()])
}

/// The messages of type `M` that the agent sees from where it is as the function begins.
///
/// In a space those are the ones within the radius of its `x`, `y` and perhaps `z`, each once, its
/// own included. Otherwise the board's [`Topology`](crate::Topology) decides. The order is by cell
/// or key, then by the sender's id, then as posted.
#[derive(Clone, Copy)]
pub struct Near<'a, M> {
    grid: &'a Grid,
    messages: &'a [M],
    senders: &'a [Sender],
    candidates: &'a [u32],
    centre: [f64; 3],
    reach_squared: f64,
    /// A message whose squared distance the direct way is below this needs no second look.
    certain: f64,
    reader: Sender,
}

impl<'a, M> Near<'a, M> {
    #[inline(always)]
    fn new(
        grid: &'a Grid,
        (messages, senders): (&'a [M], &'a [Sender]),
        candidates: &'a [u32],
        query: Query,
        reader: Sender,
    ) -> Self {
        let reach_squared = query.reach * query.reach;
        let certain =
            if reach_squared < grid.direct_limit { reach_squared } else { grid.direct_limit };
        Self {
            grid,
            messages,
            senders,
            candidates,
            centre: query.centre,
            reach_squared,
            certain,
            reader,
        }
    }
}

impl<'a, M: Message> Near<'a, M> {
    /// The messages.
    #[inline(always)]
    pub fn iter(&self) -> Neighbours<'a, M> {
        Neighbours { near: *self, candidates: self.candidates.iter() }
    }

    /// The messages that other agents posted.
    #[inline(always)]
    pub fn others(&self) -> impl Iterator<Item = Neighbour<'a, M>> + use<'a, M> {
        self.iter().filter(|neighbour| !neighbour.is_own())
    }

    /// How many there are.
    #[inline(always)]
    pub fn count(&self) -> usize {
        if M::DIMENSIONS == 0 { self.candidates.len() } else { self.iter().count() }
    }

    /// Adds up what `terms` gives for each message: a number, or an array of them. The result has
    /// the same bits as that of a `for` loop.
    #[inline(always)]
    pub fn sum<T: Terms>(&self, terms: impl Fn(Neighbour<'a, M>) -> T) -> T {
        let mut sum = T::ZERO;
        for neighbour in self.iter() {
            sum = sum.plus(terms(neighbour));
        }
        sum
    }
}

impl<'a, M: Message> IntoIterator for Near<'a, M> {
    type Item = Neighbour<'a, M>;
    type IntoIter = Neighbours<'a, M>;

    #[inline(always)]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<M: Message> Argument for Near<'static, M> {
    type Open<'c> = (Searches<'c>, u16);
    type Cursor<'o> = ((&'o [M], &'o [Sender]), Answers<'o>, u16);
    type Item<'a> = Near<'a, M>;

    fn declare(name: &str, all: &mut Declarations) {
        all.add(name, Role::Near(MessageSchema::of::<M>()));
    }

    #[inline(never)]
    fn open<'c>(call: &Call<'c>, bindings: &mut Bindings<'_>) -> Self::Open<'c> {
        (call.searches(bindings.take()), call.agent)
    }

    #[inline(always)]
    fn cursor<'o>((searches, agent): &'o mut Self::Open<'_>, _: usize) -> Self::Cursor<'o> {
        let (board, answers) = searches.answers();
        (columns(board), answers, *agent)
    }

    #[inline(always)]
    fn item<'a>(
        (columns, answers, agent): &'a mut Self::Cursor<'_>,
        Row { id, .. }: Row,
    ) -> Self::Item<'a> {
        let (grid, (query, candidates)) = (answers.grid(), answers.next(M::DIMENSIONS));
        Near::new(grid, *columns, candidates, query, Sender { id, agent: *agent })
    }
}

/// The iterator over [`Near`].
#[derive(Clone)]
pub struct Neighbours<'a, M> {
    near: Near<'a, M>,
    candidates: slice::Iter<'a, u32>,
}

impl<'a, M: Message> Iterator for Neighbours<'a, M> {
    type Item = Neighbour<'a, M>;

    #[inline(always)]
    fn next(&mut self) -> Option<Neighbour<'a, M>> {
        let Near { grid, messages, senders, centre, reach_squared, certain, reader, .. } =
            self.near;
        let flat = M::DIMENSIONS == 2;
        loop {
            let index = *self.candidates.next()? as usize;
            let (message, sender) = (&messages[index], &senders[index]);
            if M::DIMENSIONS == 0 {
                return Some(Neighbour {
                    message,
                    sender,
                    way: Way { offset: [0.0; 3], squared: 0.0 },
                    reader,
                });
            }
            let place = message.position();
            let mut way = if flat {
                Way::direct::<2>(centre, place)
            } else {
                Way::direct::<3>(centre, place)
            };
            if way.squared >= certain {
                std::hint::cold_path();
                way =
                    if flat { grid.way::<2>(centre, place) } else { grid.way::<3>(centre, place) };
                let near = way.squared <= reach_squared;
                if !near {
                    continue;
                }
            }
            return Some(Neighbour { message, sender, way, reader });
        }
    }
}

/// A message as an agent near it sees it. Its fields are read directly: `neighbour.x`.
#[derive(Clone, Copy)]
pub struct Neighbour<'a, M> {
    message: &'a M,
    sender: &'a Sender,
    way: Way,
    reader: Sender,
}

impl<M: Located> Neighbour<'_, M> {
    /// The shortest way from the agent to the message: `[dx, dy]` or `[dx, dy, dz]`.
    #[inline(always)]
    pub fn offset(&self) -> M::Offset {
        M::offset(self.way.offset)
    }

    /// The length of that way.
    #[inline(always)]
    pub fn distance(&self) -> f64 {
        self.way.squared.sqrt()
    }

    /// Its square, which costs less.
    #[inline(always)]
    pub fn distance_squared(&self) -> f64 {
        self.way.squared
    }
}

impl<M> Neighbour<'_, M> {
    /// The id of the agent that posted it.
    #[inline(always)]
    pub fn sender(&self) -> u64 {
        self.sender.id
    }

    /// Whether the reader posted it.
    #[inline(always)]
    pub fn is_own(&self) -> bool {
        *self.sender == self.reader
    }
}

impl<M> Deref for Neighbour<'_, M> {
    type Target = M;

    #[inline(always)]
    fn deref(&self) -> &M {
        self.message
    }
}

/// What `sum` can add up: a number, or an array of them term by term.
pub trait Terms: Copy {
    /// The sum of nothing.
    const ZERO: Self;
    /// The sum of two.
    #[must_use]
    fn plus(self, other: Self) -> Self;
}

macro_rules! terms {
    ($($ty:ty),*) => {$(
        impl Terms for $ty {
            const ZERO: Self = 0 as Self;

            #[inline(always)]
            fn plus(self, other: Self) -> Self {
                self + other
            }
        }
    )*};
}

terms!(f32, f64, i32, u32, i64, u64, usize);

impl<T: Terms, const N: usize> Terms for [T; N] {
    const ZERO: Self = [T::ZERO; N];

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        from_fn(|term| self[term].plus(other[term]))
    }
}
