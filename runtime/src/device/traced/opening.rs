//! Gives the traced form of a function its arguments, in the order in which the function declares them.

use flambeau_analyser::{Resource, Scalar, Type};

use crate::Number;
use crate::device::Host;
use crate::device::shader::{
    Cursor, Leaf, Primitive, Traced, Val, count_up, leaves, load, store, supplied, variable, when,
    words_of,
};
use crate::device::words::scalars_of;
use crate::model::{Binding, Bindings, Bound, Centre};
use crate::panics::fail;

type Code = Box<dyn Fn(&mut Opening<'_>) -> Vec<Leaf> + Send + Sync>;

/// What records a function for a device.
pub(crate) struct TracedKernel {
    code: Code,
    /// Whether it belongs on a device. Otherwise it goes where its data is.
    pub is_marked: bool,
}

impl TracedKernel {
    pub fn new<T: Traced>(
        is_marked: bool,
        code: impl Fn(&mut Opening<'_>) -> T + Send + Sync + 'static,
    ) -> Self {
        Self { code: Box::new(move |opening| leaves(code(opening))), is_marked }
    }
}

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

pub(super) fn address_of(resource: Resource) -> Val<u32> {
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

    pub(super) fn leaf(self, variable: usize, scalar: Scalar) -> Leaf {
        Cursor::at(self.place_in(self.column(variable), words_of(scalar))).leaf(scalar)
    }

    /// The address of a list, and its words.
    pub(super) fn list(self, variable: usize) -> (Val<u32>, Val<u32>) {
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
    pub(super) fn sender(self) -> (Val<u64>, Val<u16>) {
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
        let result = (traced.code)(&mut opening);
        opening.check_positions();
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
    pub(super) stream: &'o str,
    pub(super) centre: Option<Centre>,
    pub(super) places: &'o [(usize, Vec<usize>)],
    pub(super) reach: Option<Val<f64>>,
    writes: &'o [usize],
    written: Vec<(usize, Leaf)>,
    /// What is recorded after the body.
    pub(super) endings: Vec<Box<dyn FnOnce()>>,
}

/// The traced form of an [`Argument`](crate::model::Argument). It takes the same bindings.
#[diagnostic::on_unimplemented(message = "a function on a GPU cannot take this")]
pub trait Opens {
    fn open(opening: &mut Opening<'_>) -> Self;
}

impl Opening<'_> {
    pub fn take<T: Opens>(&mut self) -> T {
        T::open(self)
    }

    pub fn count(&mut self) -> Val<u64> {
        let table = self.binding().table;
        supplied(move |supply| supply.host.scene.populations[table])
    }

    pub fn global<T: Number>(&mut self) -> Val<T> {
        let Binding { table, variable, .. } = self.binding();
        supplied(move |supply| supply.host.scene.tables[table].column::<T>(variable).read(0..1)[0])
    }

    pub(crate) fn binding(&mut self) -> Binding {
        self.bindings.take()
    }

    fn check_positions(&self) {
        let (Row { host, agent, .. }, code) = (self.row, &self.row.host.model.code);
        let board = code.agents[agent].space.and_then(|board| code.channels[board].board.as_ref());
        let axes = &code.agents[agent].axes[..board.map_or(0, |board| board.message.dimensions)];
        for &(variable, value) in &self.written {
            if let Some(axis) = axes.iter().position(|&known| known == variable) {
                super::space::check_finite(axis, Val::new(value));
            }
            if let Some(axis) =
                code.agents[agent].cell.iter().flatten().position(|&known| known == variable)
            {
                super::Lattice::of(host.scene.lattice).check(axis, Val::new(value));
            }
        }
    }
}

impl<T: Primitive> Opens for Val<T> {
    fn open(opening: &mut Opening<'_>) -> Self {
        let column = opening.binding().variable;
        let value = opening.row.value(column);
        if !opening.writes.contains(&column) {
            return value;
        }
        let value = variable(value);
        opening.written.push((column, value.0));
        value
    }
}

#[derive(Clone, Copy)]
pub struct Step(pub Val<u64>);

impl Opens for Step {
    fn open(_: &mut Opening<'_>) -> Self {
        Self(supplied(|supply| supply.host.scene.moment.step))
    }
}

#[derive(Clone, Copy)]
pub struct Round(pub Val<u64>);

impl Opens for Round {
    fn open(_: &mut Opening<'_>) -> Self {
        Self(supplied(|supply| supply.host.scene.moment.round))
    }
}

#[derive(Clone, Copy)]
pub struct Stranded(pub Val<bool>);

impl Opens for Stranded {
    fn open(opening: &mut Opening<'_>) -> Self {
        Self(opening.take())
    }
}
