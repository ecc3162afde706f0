//! What agents, fields, globals and messages are made of, as values.

use std::any::TypeId;
use std::ops::Range;
use std::sync::Arc;

use flambeau_analyser::{self as described, Kind, Scalar, Variable};

use crate::Number;
use crate::channel::board::Format;
use crate::geometry::AXES;
use crate::storage::{Layout, RustLayout, Table, Values};

/// The type of a variable, or of a field of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Type {
    /// One number.
    Number(Scalar),
    /// Any count of numbers. Only a variable can be one.
    List(Scalar),
    /// A fixed count of numbers. Only a field of a message can be one.
    Array(Scalar, usize),
}

impl From<Scalar> for Type {
    fn from(scalar: Scalar) -> Self {
        Self::Number(scalar)
    }
}

impl Type {
    pub(crate) fn described(self) -> described::Type {
        let one = described::Type::Scalar;
        match self {
            Self::Number(scalar) => one(scalar),
            Self::List(scalar) => described::Type::List(one(scalar).into()),
            Self::Array(scalar, length) => described::Type::Array(one(scalar).into(), length),
        }
    }
}

/// Gives some rows of a table their defaults.
type Fill = fn(&Table, Range<usize>);

/// The variables of an agent type, a field or globals. Two with the same name and variables stand
/// for the same rows.
#[derive(Clone, Debug)]
#[must_use]
pub struct Schema {
    pub(crate) name: String,
    pub(crate) kind: Kind,
    /// Without the id.
    pub(crate) variables: Vec<Variable>,
    /// One row for each variable that does not start from 0, with its column.
    defaults: Vec<(usize, Values)>,
    /// Its struct, which has the defaults instead.
    pub(crate) rust: Option<(TypeId, Fill)>,
}

fn are_alike(left: &[Variable], right: &[Variable]) -> bool {
    left.iter().map(|it| (&it.name, &it.ty)).eq(right.iter().map(|it| (&it.name, &it.ty)))
}

impl Schema {
    /// An agent type without variables, apart from `id`.
    pub fn agent(name: &str) -> Self {
        Self::new(name, Kind::Agents, Vec::new())
    }

    /// Variables that every cell of the lattice has.
    pub fn field(name: &str) -> Self {
        Self::new(name, Kind::Field, Vec::new())
    }

    /// Variables that the model has once.
    pub fn globals(name: &str) -> Self {
        Self::new(name, Kind::Globals, Vec::new())
    }

    /// The model itself, for functions and conditions that need no globals.
    pub fn model() -> Self {
        Self::globals("model")
    }

    pub(crate) fn new(name: &str, kind: Kind, variables: Vec<Variable>) -> Self {
        Self { name: name.into(), kind, variables, defaults: Vec::new(), rust: None }
    }

    /// Adds a variable. Where nothing sets it, it is 0 or empty.
    pub fn variable(mut self, name: &str, ty: impl Into<Type>) -> Self {
        self.variables.push(Variable::new(name, ty.into().described()));
        self
    }

    /// Adds a variable that is `default` where neither a start state nor its creation sets it.
    pub fn variable_with_default<N: Number>(mut self, name: &str, default: N) -> Self {
        self.defaults.push((self.variables.len() + 1, Values::of(&[default])));
        self.variable(name, N::SCALAR)
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        match (self.rust, other.rust) {
            (Some((own, _)), Some((other, _))) => own == other,
            _ => {
                (&self.name, self.kind) == (&other.name, other.kind)
                    && are_alike(&self.variables, &other.variables)
            }
        }
    }

    /// For new rows, which hold zeros. Where a struct `is_created`, it needs none.
    pub(crate) fn fill_defaults(&self, table: &Table, rows: Range<usize>, is_created: bool) {
        self.rust.iter().filter(|_| !is_created).for_each(|(_, fill)| fill(table, rows.clone()));
        for (variable, default) in &self.defaults {
            table.columns()[*variable].fill(rows.clone(), default);
        }
    }
}

/// The fields of a message. Two with the same name and fields stand for the same board.
#[derive(Clone, Debug)]
#[must_use]
pub struct MessageSchema {
    pub(crate) name: String,
    pub(crate) fields: Vec<Variable>,
    /// Its struct, and the axes of its position.
    pub(super) rust: Option<(RustLayout, usize)>,
}

impl MessageSchema {
    /// A message without fields. It is laid out as a C struct.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), fields: Vec::new(), rust: None }
    }

    pub(crate) fn of_rust(
        name: &str,
        fields: Vec<Variable>,
        layout: RustLayout,
        dimensions: usize,
    ) -> Self {
        Self { name: name.into(), fields, rust: Some((layout, dimensions)) }
    }

    /// Adds a field. The `f64` fields `x`, `y` and perhaps `z` give it a position in a space.
    pub fn field(mut self, name: &str, ty: impl Into<Type>) -> Self {
        self.fields.push(Variable::new(name, ty.into().described()));
        self
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        let ids = [self, other].map(|it| it.rust.map(|(layout, _)| layout.id));
        ids[0] == ids[1] && self.name == other.name && are_alike(&self.fields, &other.fields)
    }

    /// The place and the type of a field that is one number.
    pub(super) fn number(&self, name: &str) -> Option<(usize, Scalar)> {
        let place = self.fields.iter().position(|field| field.name == name)?;
        let described::Type::Scalar(scalar) = self.fields[place].ty else { return None };
        Some((place, scalar))
    }

    /// It leaves out lists, which the builder refuses.
    pub(super) fn format(&self) -> Format {
        let axis = |name| self.number(name).filter(|(_, scalar)| *scalar == Scalar::F64);
        let mut axes: Vec<usize> = AXES.into_iter().map_while(axis).map(|(at, _)| at).collect();
        axes.truncate(self.rust.map_or(if axes.len() > 1 { 3 } else { 0 }, |(_, axes)| axes));
        let types = self.fields.iter().map(|field| &field.ty);
        let types = types.filter(|ty| !matches!(ty, described::Type::List(_)));
        let layout = Arc::new(Layout::new(types, self.rust.as_ref().map(|(layout, _)| layout)));
        Format { name: self.name.clone(), layout, axes }
    }
}
