//! The traced forms of the handles that post and read messages.

use std::array::from_fn;
use std::marker::PhantomData;
use std::ops::Deref;

use flambeau_analyser::{Resource, Variable};

use super::opening::Opens;
use super::outbox::Outbox;
use super::sequence::{IntoSequence, sequence};
use super::space::{Space, check_finite};
use super::topology::{self, Outline, Sight};
use super::{Fields, Record, Sequence};
use crate::channel::board::Board;
use crate::device::Opening;
use crate::device::gather::{MESSAGE_HEAD, entry_words, partition_point, precedes};
use crate::device::shader::{
    Blank, Cursor, Leaf, Mirrored, Traced, Val, assign, count_up, from_leaves, leaves, load, read,
    repeat_while, require, supplied, variable, when,
};
use crate::geometry::AXES;
use crate::geometry::LENGTHS;
use crate::panics::fail;
use crate::{Located, Message};

type Sender = (Val<u64>, Val<u16>);

fn position(message: Fields, dimensions: usize) -> [Val<f64>; 3] {
    let axis = |axis: usize| message.typed::<f64>().field(AXES[axis], |place| place);
    from_fn(|index| if index < dimensions { axis(index) } else { Val::of(0.0) })
}

fn as_words(key: Val<u64>) -> [Val<u32>; 3] {
    [Val::of(0), (key >> 32).cast(), key.cast()]
}

/// What decides the key of a message.
#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "it is copied, and only while a kernel is recorded")]
enum Order {
    /// There is none, or the host works it out.
    Plain,
    Space(Space),
    Topology(Outline),
}

/// What is known of a type of message. With it, little here is compiled for each type.
#[derive(Clone, Copy)]
struct Shape {
    name: &'static str,
    dimensions: usize,
    variables: fn() -> Vec<Variable>,
}

impl Shape {
    fn of<M: Message>() -> Self {
        Self { name: M::NAME, dimensions: M::DIMENSIONS, variables: M::variables }
    }
}

pub struct Post<M>(Posting, PhantomData<M>);

#[derive(Clone, Copy)]
struct Posting {
    shape: Shape,
    outbox: Outbox,
    sender: Sender,
    order: Order,
    is_placed: bool,
}

impl<M: Message> Opens for Post<M> {
    fn open(opening: &mut Opening<'_>) -> Self {
        Self(Posting::open(opening, Shape::of::<M>()), PhantomData)
    }
}

impl<M: Message> Post<M> {
    pub fn post(self, Record(message, ..): Record<M>) {
        self.0.post(message);
    }
}

impl Posting {
    fn open(opening: &mut Opening<'_>, shape: Shape) -> Self {
        let (row, channel) = (opening.row, opening.binding().channel);
        let board: &Board = row.host.scene.channel(channel);
        let is_placed = board.grid.dimensions > 0;
        let order = match Outline::of(board) {
            _ if !(row.is_resident)(channel) => Order::Plain,
            Some(outline) => Order::Topology(outline),
            None if is_placed => Order::Space(Space::of(&board.grid)),
            None => Order::Plain,
        };
        Self { shape, outbox: opening.outbox(channel), sender: row.sender(), order, is_placed }
    }

    fn post(&self, message: Fields) {
        let Shape { name, dimensions, variables } = self.shape;
        for axis in (0..dimensions).filter(|_| self.is_placed) {
            let fault = format!("it posted `{name}` at a position that is not finite");
            require(position(message, dimensions)[axis].is_finite(), &fault);
        }
        let key = match self.order {
            Order::Plain => Blank::blank(),
            Order::Space(space) => space.cell(position(message, dimensions)),
            Order::Topology(outline) => {
                let fault = format!("it posted a `{name}` that has no place in its topology");
                as_words(topology::key(outline, message, self.sender.0).expect(&fault))
            }
        };
        self.outbox.put(&key, [leaves(self.sender), message.in_order(&variables())].concat());
    }
}

/// The entries of a board in their order. Empty slots come last.
#[derive(Clone, Copy)]
pub(super) struct Shelf {
    shape: Shape,
    address: Val<u32>,
    slots: Val<u32>,
    stride: u32,
}

impl Shelf {
    fn of(channel: usize, shape: Shape) -> Self {
        let stride = entry_words(&(shape.variables)());
        let (address, slots) = supplied(move |supply| {
            let block = supply.block(Resource::Board(channel));
            (block.address, block.words / stride)
        });
        Self { shape, address, slots, stride }
    }

    fn entry(self, index: Val<u32>) -> Val<u32> {
        self.address + index * self.stride
    }

    pub fn has(self, index: Val<u32>) -> Val<bool> {
        index.lt(self.slots).and(|| load::<Val<u32>>(self.entry(index)).is(0))
    }

    pub fn key(self, index: Val<u32>) -> [Val<u32>; 3] {
        load(self.entry(index) + 1)
    }

    /// The first slot from `start` on that has no lower key.
    pub fn seek(self, start: Val<u32>, [z, y, x]: [Val<u32>; 3]) -> Val<u32> {
        partition_point(start, self.slots, |index| {
            precedes(self.entry(index), &[0, 1, 2, 3], &[Val::of(0), z, y, x], Val::of(false))
        })
    }

    fn neighbour(self, index: Val<u32>, reader: Sender) -> Neighbour<()> {
        let mut cursor = Cursor::at(self.entry(index) + MESSAGE_HEAD);
        let sender: Sender = cursor.take();
        let message = Fields::load(&(self.shape.variables)(), cursor).typed();
        Neighbour { message, sender: sender.0, is_own: sender.equals(reader), way: None }
    }
}

pub struct All<M> {
    shelf: Shelf,
    reader: Sender,
    message: PhantomData<M>,
}

impl<M: Message> Opens for All<M> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let mut shelf = Shelf::of(opening.binding().channel, Shape::of::<M>());
        shelf.slots = shelf.seek(Val::of(0), [Val::of(1); 3]);
        Self { shelf, reader: opening.row.sender(), message: PhantomData }
    }
}

impl<M: Message> All<M> {
    fn entries(self) -> impl Sequence<Item = Neighbour<M>> {
        sequence(move |body| {
            count_up(0, self.shelf.slots, |index| {
                body(self.shelf.neighbour(index, self.reader).typed())
            })
        })
    }

    pub fn iter(self) -> impl Sequence<Item = Record<M>> {
        self.entries().map(|neighbour| neighbour.message)
    }

    pub fn others(self) -> impl Sequence<Item = Record<M>> {
        self.entries().filter(|neighbour| !neighbour.is_own).map(|neighbour| neighbour.message)
    }

    pub fn count(self) -> Val<usize> {
        self.shelf.slots.cast()
    }

    pub fn sum<T: Blank>(self, terms: impl FnMut(Record<M>) -> T) -> T {
        self.iter().map(terms).sum()
    }
}

impl<M: Message> IntoSequence for All<M> {
    type Item = Record<M>;

    fn into_sequence(self) -> impl Sequence<Item = Record<M>> {
        self.iter()
    }
}

#[derive(Clone, Copy)]
#[expect(clippy::large_enum_variant, reason = "it is copied, and only while a kernel is recorded")]
enum Search {
    Space { space: Space, centre: [Val<f64>; 3], reach: Val<f64> },
    Topology(Sight),
}

pub struct Near<M>(Searching, PhantomData<M>);

#[derive(Clone, Copy)]
struct Searching {
    shelf: Shelf,
    reader: Sender,
    search: Search,
}

impl<M: Message> Opens for Near<M> {
    fn open(opening: &mut Opening<'_>) -> Self {
        Self(Searching::open(opening, Shape::of::<M>()), PhantomData)
    }
}

impl Searching {
    fn open(opening: &mut Opening<'_>, shape: Shape) -> Self {
        let (row, binding) = (opening.row, opening.binding());
        let board: &Board = row.host.scene.channel(binding.channel);
        let search = if board.grid.dimensions > 0 {
            let space = Space::of(&board.grid);
            let axes = &row.host.model.code.agents[row.agent].axes[..shape.dimensions];
            let centre = from_fn(|axis| {
                axes.get(axis).map_or(Val::of(0.0), |&variable| row.value(variable))
            });
            (0..shape.dimensions).for_each(|axis| check_finite(axis, centre[axis]));
            let reach = opening.reach.unwrap_or(space.radius);
            require(
                reach.ge(0.0) & reach.lt(LENGTHS.end),
                &format!("its reach must be from 0 to {:e}", LENGTHS.end),
            );
            Search::Space { space, centre, reach }
        } else {
            let Some(outline) = Outline::of(board) else {
                fail(format!("it reads `{}`, whose topology is the model's own", shape.name))
            };
            Search::Topology(Sight::new(outline, row, &opening.places[binding.variable].1))
        };
        Self { shelf: Shelf::of(binding.channel, shape), reader: row.sender(), search }
    }

    fn each(&self, body: &mut dyn FnMut(Neighbour<()>)) {
        let Self { shelf, reader, search } = *self;
        match search {
            Search::Space { space, centre, reach } => space.search(shelf, centre, reach, |index| {
                let found = shelf.neighbour(index, reader);
                let way = space.way(centre, position(found.message.0, shelf.shape.dimensions));
                when(way[3].le(reach * reach), || body(Neighbour { way: Some(way), ..found }));
            }),
            Search::Topology(sight) => sight.each_range(&mut |first, last| {
                let (next, [_, high, low]) =
                    (variable(shelf.seek(Val::of(0), as_words(first))), as_words(last));
                let is_seen = || {
                    precedes(shelf.entry(next), &[0, 2, 3], &[Val::of(0), high, low], Val::of(true))
                };
                repeat_while(
                    || next.lt(shelf.slots).and(is_seen),
                    || {
                        let index = read(next);
                        assign(next, index + 1);
                        body(shelf.neighbour(index, reader));
                    },
                );
            }),
        }
    }
}

impl<M: Message> Near<M> {
    pub fn iter(self) -> impl Sequence<Item = Neighbour<M>> {
        sequence(move |body| self.0.each(&mut |neighbour| body(neighbour.typed())))
    }

    pub fn others(self) -> impl Sequence<Item = Neighbour<M>> {
        self.iter().filter(|neighbour| !neighbour.is_own)
    }

    pub fn count(self) -> Val<usize> {
        self.iter().count()
    }

    pub fn sum<T: Blank>(self, terms: impl FnMut(Neighbour<M>) -> T) -> T {
        self.iter().map(terms).sum()
    }
}

impl<M: Message> IntoSequence for Near<M> {
    type Item = Neighbour<M>;

    fn into_sequence(self) -> impl Sequence<Item = Neighbour<M>> {
        self.iter()
    }
}

pub struct Neighbour<M> {
    message: Record<M>,
    sender: Val<u64>,
    is_own: Val<bool>,
    /// In a space, the offset and its squared length.
    way: Option<[Val<f64>; 4]>,
}

impl<M> Traced for Neighbour<M> {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        let (message, sender, is_own) = (self.message, self.sender, self.is_own).map_leaves(change);
        Self { message, sender, is_own, way: self.way.map(|way| way.map_leaves(change)) }
    }
}

impl<M> Deref for Neighbour<M> {
    type Target = Record<M>;

    fn deref(&self) -> &Record<M> {
        &self.message
    }
}

impl<M> Neighbour<M> {
    fn typed<N>(self) -> Neighbour<N> {
        let Self { message, sender, is_own, way } = self;
        Neighbour { message: message.0.typed(), sender, is_own, way }
    }

    pub fn sender(self) -> Val<u64> {
        self.sender
    }

    pub fn is_own(self) -> Val<bool> {
        self.is_own
    }
}

impl<M: Located<Offset: Mirrored>> Neighbour<M> {
    fn way(self) -> [Val<f64>; 4] {
        self.way.expect("a message with a position is read in a space")
    }

    pub fn offset(self) -> <M::Offset as Mirrored>::Symbolic {
        from_leaves(leaves(self.way()))
    }

    pub fn distance(self) -> Val<f64> {
        self.way()[3].sqrt()
    }

    pub fn distance_squared(self) -> Val<f64> {
        self.way()[3]
    }
}
