//! What a traced kernel is recorded with: its row, its bindings, and its outboxes.

use flambeau_analyser::{Resource, Scalar, Type};

use super::Host;
use super::shader::{
    Cursor, Leaf, Primitive, Val, count_up, load, store, supplied, when, words_of,
};
use super::words::scalars_of;
use crate::model::{Binding, Bindings, Bound, Centre};
use crate::panics::fail;

/// The code of a [`TracedKernel`](crate::model::TracedKernel). It returns the function's result.
pub(crate) type Recorder = Box<dyn Fn(&mut Opening<'_>) -> Vec<Leaf> + Send + Sync>;

/// The agent or cell of one thread.
#[derive(Clone, Copy)]
pub(crate) struct Row<'r> {
    pub host: &'r Host<'r>,
    /// Whether a channel is gathered on the device.
    pub is_resident: &'r dyn Fn(usize) -> bool,
    pub agent: usize,
    pub thread: Val<u32>,
    pub number: Val<u32>,
    pub id: Val<u64>,
}

/// A variable of any type.
#[derive(Clone, Copy)]
pub(crate) enum Contents {
    One(Leaf),
    /// The address of a list, and its words.
    Many(Scalar, (Val<u32>, Val<u32>)),
}

impl Contents {
    pub fn each(self, body: &mut dyn FnMut(Leaf)) {
        match self {
            Self::One(number) => body(number),
            Self::Many(scalar, (address, words)) => {
                count_up(0, words / words_of(scalar), |index| {
                    body(Cursor::at(address + index * words_of(scalar)).leaf(scalar));
                })
            }
        }
    }
}

pub(crate) fn address_of(resource: Resource) -> Val<u32> {
    supplied(move |supply| supply.block(resource).address)
}

impl Row<'_> {
    /// Where it is in a column of numbers with this many words.
    pub fn place_in(self, column: Resource, words: u32) -> Val<u32> {
        address_of(column) + self.number * words
    }

    fn column(self, variable: usize) -> Resource {
        Resource::Column { agent: self.agent, variable }
    }

    pub fn value<T: Primitive>(self, variable: usize) -> Val<T> {
        Val::new(self.leaf(variable, T::SCALAR))
    }

    pub(crate) fn leaf(self, variable: usize, scalar: Scalar) -> Leaf {
        Cursor::at(self.place_in(self.column(variable), words_of(scalar))).leaf(scalar)
    }

    /// The address of a list, and its words.
    pub(crate) fn list(self, variable: usize) -> (Val<u32>, Val<u32>) {
        let column = address_of(self.column(variable));
        let [start, end]: [Val<u32>; 2] = load(column + self.number);
        (column + start, end - start)
    }

    pub fn contents(self, variable: usize) -> Contents {
        let ty = &self.host.model.description().agents[self.agent].variables[variable].ty;
        let scalar = scalars_of(ty).next().expect("a column holds numbers");
        match ty {
            Type::List(_) => Contents::Many(scalar, self.list(variable)),
            _ => Contents::One(self.leaf(variable, scalar)),
        }
    }

    /// Its id and its type, as an entry holds them.
    pub(crate) fn sender(self) -> (Val<u64>, Val<u16>) {
        (self.id, Val::of(self.agent as u16))
    }

    /// Records a function, and stores the variables that it `writes`. Returns its result.
    pub fn call<R>(self, code: &Bound<R>, reach: Option<Val<f64>>, writes: &[usize]) -> Vec<Leaf> {
        let Some(traced) = &code.traced else {
            fail(format!("`{}` is not marked `gpu`", code.name))
        };
        let mut opening = Opening {
            row: self,
            bindings: Bindings(code.bindings.iter()),
            stream: &code.stream,
            centre: code.centre,
            places: &code.places,
            reach,
            writes,
            written: Vec::new(),
            endings: Vec::new(),
        };
        let result = traced.code.downcast_ref::<Recorder>().expect("it is one")(&mut opening);
        when(!supplied(|supply| supply.is_counting), || {
            for &(variable, value) in &opening.written {
                store(self.place_in(self.column(variable), words_of(value.scalar)), value);
            }
        });
        opening.endings.into_iter().for_each(|ending| ending());
        result
    }
}

pub struct Opening<'o> {
    pub(crate) row: Row<'o>,
    bindings: Bindings<'o>,
    pub(crate) stream: &'o str,
    pub(crate) centre: Option<Centre>,
    pub(crate) places: &'o [(usize, Vec<usize>)],
    pub(crate) reach: Option<Val<f64>>,
    pub(crate) writes: &'o [usize],
    pub(crate) written: Vec<(usize, Leaf)>,
    /// What is recorded after the body.
    pub(crate) endings: Vec<Box<dyn FnOnce()>>,
}

impl Opening<'_> {
    pub(crate) fn binding(&mut self) -> Binding {
        self.bindings.take()
    }
}

/// An outbox, as its kernel tells of it.
#[derive(Clone)]
pub(crate) struct Outlet {
    pub channel: usize,
    /// The words that only the device needs. The first is 0, or 1 in a slot without an entry.
    pub header: u32,
    /// The numbers behind those, as the channel receives them.
    pub scalars: Vec<Scalar>,
    /// The most entries of one row. If it makes them in a loop, a first launch counts them.
    pub most: Option<u32>,
}

impl Outlet {
    pub fn stride(&self) -> u32 {
        self.header + self.scalars.iter().copied().map(words_of).sum::<u32>()
    }
}
