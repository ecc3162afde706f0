//! The traced form of a struct: a message, a newborn, the parameters, or a modeller's own.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use flambeau_analyser::{Scalar, Type, Variable};

use super::opening::Opens;
use crate::device::Opening;
use crate::device::shader::{
    Cursor, Leaf, Mirrored, Traced, argument, from_leaves, leaves, with_tape,
};
use crate::device::words::scalars_of;
use crate::{Number, Numbers, Parameters, with_numbers};

/// A struct, without its type.
#[derive(Clone, Copy)]
pub struct Fields(usize);

impl Fields {
    fn with(self, name: &str, leaves: Vec<Leaf>) -> Self {
        let mut all = self.all();
        all.insert(name.into(), leaves);
        Self::new(all)
    }

    fn leaves_of(self, name: &str) -> Vec<Leaf> {
        with_tape(|tape| tape.records[self.0][name].clone())
    }

    fn changed(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        let mut all = self.all();
        all.values_mut().flatten().for_each(|leaf| *leaf = change(*leaf));
        Self::new(all)
    }

    fn new(all: BTreeMap<String, Vec<Leaf>>) -> Self {
        with_tape(|tape| {
            tape.records.push(all);
            Self(tape.records.len() - 1)
        })
    }

    fn all(self) -> BTreeMap<String, Vec<Leaf>> {
        with_tape(|tape| tape.records[self.0].clone())
    }

    pub(super) fn load(variables: &[Variable], mut cursor: Cursor) -> Self {
        let field = |variable: &Variable| {
            (
                variable.name.clone(),
                scalars_of(&variable.ty).map(|scalar| cursor.leaf(scalar)).collect(),
            )
        };
        Self::new(variables.iter().map(field).collect())
    }

    /// Its numbers in the order of `variables`.
    pub(super) fn in_order(self, variables: &[Variable]) -> Vec<Leaf> {
        let all = self.all();
        variables.iter().flat_map(|variable| all[&variable.name].clone()).collect()
    }

    pub fn typed<T>(self) -> Record<T> {
        Record(self, PhantomData)
    }
}

pub struct Record<T>(pub(super) Fields, pub(super) PhantomData<fn(T)>);

/// Each closure only tells the compiler the type of a field.
impl<T> Record<T> {
    pub fn empty() -> Self {
        Fields::new(BTreeMap::new()).typed()
    }

    pub fn with<F: Mirrored>(self, name: &str, _: fn(&T) -> &F, value: F::Symbolic) -> Self {
        self.0.with(name, leaves(value)).typed()
    }

    pub fn field<F: Mirrored>(self, name: &str, _: fn(&T) -> &F) -> F::Symbolic {
        from_leaves(self.0.leaves_of(name))
    }
}

impl<T> Traced for Record<T> {
    fn map_leaves(self, change: &mut dyn FnMut(Leaf) -> Leaf) -> Self {
        self.0.changed(change).typed()
    }
}

fn parameter(scalar: Scalar, text: &str) -> Vec<Leaf> {
    fn like<N: Number>(_: &[N], text: &str) -> Vec<Leaf> {
        leaves(argument(N::parse(text).expect("a parameter's text reads back")))
    }
    with_numbers!(&Numbers::new(scalar), none => like(none, text))
}

fn open_parameters(opening: &mut Opening<'_>) -> Fields {
    opening.binding();
    let host = opening.row.host;
    let all = host.model.description().parameters.iter().zip(host.settings);
    let numbers = all.filter_map(|(described, (name, text))| match described.ty {
        Type::Scalar(scalar) => Some((name.clone(), parameter(scalar, text))),
        _ => None,
    });
    Fields::new(numbers.collect())
}

impl<P: Parameters> Opens for Record<P> {
    fn open(opening: &mut Opening<'_>) -> Self {
        open_parameters(opening).typed()
    }
}
