//! Where the numbers of a variable lie: in a C struct, and in columns.
//!
//! Each number that a type declares has a column, named by its path, such as `sales.price`. Within
//! arrays, an agent's row of that column lists all such numbers in order. A dynamic array has a
//! column `.size` too, unless its length is that of such a row.

use std::collections::HashMap;

use flambeau_analyser::{Agent, Description, Diagnostic, Dialect, Kind, Scalar, Type, Variable};
use flambeau_runtime::Error;

/// The columns that follow an agent's variables: its state, 0 for the start state, and its place
/// from the front of that state's list.
pub(super) const STANDING: [&str; 2] = ["flambeau_state", "flambeau_place"];
/// The columns that follow the constants: for each agent type the next id, the state of `rand()`,
/// and that of GSL's generator.
const CARRIED: [(&str, Scalar); 3] =
    [("flambeau_ids", Scalar::U64), ("flambeau_rand", Scalar::U32), ("flambeau_gsl", Scalar::U8)];
/// `size`, `total_size` and `array`.
pub(super) const LIST_BYTES: usize = 16;
const MOST_COLUMNS: usize = 50_000;
const MOST_BYTES: usize = 1 << 28;

#[derive(Debug)]
pub(super) enum Shape {
    Number { scalar: Scalar, column: usize },
    Struct(Vec<Field>),
    Array { element: Box<Shape>, stride: usize, length: usize },
    List { element: Box<Shape>, stride: usize, sizes: Option<usize> },
}

#[derive(Debug)]
pub(super) struct Field {
    pub name: String,
    pub offset: usize,
    pub shape: Shape,
}

/// The memory of an agent type.
#[derive(Debug)]
pub(super) struct Record {
    pub fields: Vec<Field>,
    pub bytes: usize,
    /// Those of its numbers, without the ones that the framework adds.
    pub columns: Vec<Variable>,
}

#[derive(Debug)]
pub(super) struct Layout {
    /// For each agent type; a field or globals has an empty one.
    pub agents: Vec<Record>,
    /// For each message type, the 64-bit words that one takes on its board.
    pub message_words: Vec<usize>,
    /// Whether 8-bit integers are characters.
    pub has_text: bool,
}

pub(super) fn is_character(scalar: Scalar) -> bool {
    matches!(scalar, Scalar::I8 | Scalar::U8)
}

struct Builder<'m> {
    types: HashMap<&'m str, &'m [Variable]>,
    columns: Vec<Variable>,
    /// Bounds the work for types that nest and hold nothing.
    visits: usize,
}

/// A size and an alignment.
type Extent = (usize, usize);

impl Builder<'_> {
    fn column(&mut self, name: String, scalar: Scalar, is_repeated: bool) -> usize {
        let ty = Type::Scalar(scalar);
        self.columns
            .push(Variable::new(name, if is_repeated { Type::List(ty.into()) } else { ty }));
        self.columns.len() - 1
    }

    fn fields(
        &mut self,
        variables: &[Variable],
        prefix: &str,
        is_repeated: bool,
    ) -> Option<(Vec<Field>, Extent)> {
        let (mut fields, mut end, mut strictest) = (Vec::new(), 0_usize, 1);
        for Variable { name, ty, .. } in variables {
            let (shape, (bytes, align)) = self.shape(ty, format!("{prefix}{name}"), is_repeated)?;
            let offset = end.next_multiple_of(align);
            fields.push(Field { name: name.clone(), offset, shape });
            (end, strictest) = (offset + bytes, align.max(strictest));
        }
        (end <= MOST_BYTES).then_some((fields, (end.next_multiple_of(strictest), strictest)))
    }

    fn shape(&mut self, ty: &Type, path: String, is_repeated: bool) -> Option<(Shape, Extent)> {
        self.visits = Some(self.visits + 1).filter(|&visits| visits <= 2 * MOST_COLUMNS)?;
        Some(match ty {
            &Type::Scalar(scalar) => {
                let column = self.column(path, scalar, is_repeated);
                (Shape::Number { scalar, column }, (scalar.bytes(), scalar.bytes()))
            }
            Type::Struct(name) => {
                let (fields, extent) =
                    self.fields(self.types.get(name.as_str())?, &(path + "."), is_repeated)?;
                (Shape::Struct(fields), extent)
            }
            &Type::Array(ref element, length) => {
                let (element, (stride, align)) = self.shape(element, path, true)?;
                (Shape::Array { element: element.into(), stride, length }, (stride * length, align))
            }
            Type::List(element) => {
                let sizes = (is_repeated || !matches!(**element, Type::Scalar(_)))
                    .then(|| self.column(format!("{path}.size"), Scalar::U32, is_repeated));
                let path = if sizes.is_some() { path + ".array" } else { path };
                let (element, (stride, _)) = self.shape(element, path, true)?;
                (Shape::List { element: element.into(), stride, sizes }, (LIST_BYTES, 8))
            }
        })
    }
}

impl Layout {
    pub fn new(model: &Description) -> Result<Self, Error> {
        let types = model.data_types.iter().map(|ty| (ty.name.as_str(), &ty.variables[..]));
        let mut builder = Builder { types: types.collect(), columns: Vec::new(), visits: 0 };
        let mut record = |name: &str, variables: &[Variable], origin| {
            let (fields, (bytes, _)) = builder.fields(variables, "", false).ok_or_else(|| {
                let fault = Diagnostic::error(format!(
                    "`{name}` is too large: one may take {} MB, and all types together may nest \
                     {MOST_COLUMNS} variables",
                    MOST_BYTES >> 20
                ));
                Error::Model(fault.at(origin).into())
            })?;
            Ok::<_, Error>(Record { fields, bytes, columns: std::mem::take(&mut builder.columns) })
        };
        let (mut agents, mut message_words) = (Vec::new(), Vec::new());
        for agent in &model.agents {
            let variables = if agent.kind == Kind::Agents { agent.lasting() } else { &[] };
            agents.push(record(&agent.name, variables, &agent.origin)?);
        }
        for message in &model.messages {
            let bytes = record(&message.name, &message.variables, &message.origin)?.bytes;
            message_words.push(bytes.div_ceil(8).max(1));
        }
        Ok(Self { agents, message_words, has_text: model.dialect == Dialect::Xmml })
    }

    /// The tables that hold the state of an XMML model: one for each agent type, then its globals.
    pub fn tables(&self, model: &Description) -> Vec<Agent> {
        let number = |name: &str, scalar| Variable::new(name, Type::Scalar(scalar));
        let table = |name: &str, kind, own: Vec<Variable>| {
            let is_taken = own.iter().any(|variable| variable.name == "id");
            let id = number(if is_taken { "flambeau_id" } else { "id" }, Scalar::U64);
            let variables = [id].into_iter().chain(own).collect();
            Agent { name: name.into(), kind, variables, ..Agent::default() }
        };
        let agents = model.agents.iter().zip(&self.agents).map(|(agent, record)| {
            let standing = STANDING.map(|name| number(name, Scalar::U32));
            table(&agent.name, Kind::Agents, [&record.columns[..], &standing].concat())
        });
        let constants = model.parameters.iter().map(|it| Variable::new(&it.name, it.ty.clone()));
        let carried = CARRIED
            .map(|(name, scalar)| Variable::new(name, Type::List(Type::Scalar(scalar).into())));
        let globals = table("the environment", Kind::Globals, constants.chain(carried).collect());
        agents.chain([globals]).collect()
    }
}
