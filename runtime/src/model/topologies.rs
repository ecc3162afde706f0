//! The builder's words for the boards of discrete models.

use flambeau_analyser::{Scalar, suggest};

use super::{DynamicBuilder, FromParameters, MessageSchema, ParameterValues};
use crate::Number;
use crate::channel::board::{Board, BoardTopology, Keying, MOST_COORDINATES, each_key};
use crate::geometry::{Block, Neighbourhood};
use crate::storage::with_scalar;

impl DynamicBuilder {
    /// One-to-one messages: a reader sees those whose field `key` is in its variables `place`.
    #[track_caller]
    pub fn keyed(&mut self, message: &MessageSchema, key: &str, place: &[&str]) -> &mut Self {
        let Some((field, scalar)) = self.number_field(message, key, None) else { return self };
        self.bundled(message, place, scalar, move |_| {
            let keying: Keying = with_scalar!(scalar, N => Box::new(move |_, messages, keys| {
                let numbers = messages.numbers::<N>(field);
                each_key(keys, |index| Some(numbers.get(index).bits()))
            }));
            (Neighbourhood::Keys(scalar), keying)
        })
    }

    /// A network: a reader sees what the agents post whose ids are in its variables `links`.
    #[track_caller]
    pub fn network(&mut self, message: &MessageSchema, links: &[&str]) -> &mut Self {
        self.bundled(message, links, Scalar::U64, |_| {
            let keying: Keying =
                Box::new(|heads, _, keys| each_key(keys, |index| Some(heads[index].sender.id)));
            (Neighbourhood::Links, keying)
        })
    }

    /// A grid in two or three dimensions: a message lies in the cell of its `i32` fields `cell`,
    /// and a reader sees the block around that of its variables `place`.
    #[track_caller]
    pub fn cells<const D: usize>(
        &mut self,
        message: &MessageSchema,
        cell: [&str; D],
        place: [&str; D],
        block: impl Fn(&ParameterValues) -> Block<D> + Send + Sync + 'static,
    ) -> &mut Self {
        let mut fields = [0; D];
        for (field, name) in fields.iter_mut().zip(cell) {
            let Some(found) = self.number_field(message, name, Some(Scalar::I32)) else {
                return self;
            };
            *field = found.0;
        }
        self.bundled(message, &place, Scalar::I32, move |parameters| {
            let block = block(parameters);
            let keying: Keying = Box::new(move |_, messages, keys| {
                let axes = fields.map(|field| messages.numbers::<i32>(field));
                each_key(keys, |index| block.key(axes.map(|axis| axis.get(index))))
            });
            (Neighbourhood::Cells(block.with_axes(), D), keying)
        })
    }

    #[track_caller]
    fn number_field(
        &mut self,
        message: &MessageSchema,
        name: &str,
        wanted: Option<Scalar>,
    ) -> Option<(usize, Scalar)> {
        self.locate();
        let found = message.number(name).filter(|(_, found)| wanted.is_none_or(|it| it == *found));
        if found.is_none() {
            let what = wanted.map_or("number".into(), |scalar| format!("`{scalar}`"));
            let advice = suggest(name, message.fields.iter().map(|field| &field.name));
            self.fault(format!("`{}` has no {what} `{name}`", message.name), advice);
        }
        found
    }

    #[track_caller]
    fn bundled(
        &mut self,
        message: &MessageSchema,
        place: &[&str],
        coordinate: Scalar,
        make: impl Fn(&ParameterValues) -> (Neighbourhood, Keying) + Send + Sync + 'static,
    ) -> &mut Self {
        let variables = place.len();
        let make = move |parameters: &ParameterValues| {
            let (neighbourhood, keying) = make(parameters);
            neighbourhood.check(variables).map(|()| BoardTopology::bundled(neighbourhood, keying))
        };
        self.set_topology(message, place, coordinate, Box::new(make));
        self
    }

    /// `place` names the reader's variables that say where it is, which hold `coordinate`s.
    #[track_caller]
    pub(crate) fn set_topology(
        &mut self,
        message: &MessageSchema,
        place: &[&str],
        coordinate: Scalar,
        make: FromParameters<Result<BoardTopology, String>>,
    ) {
        self.locate();
        let ((index, board), name, variables) = (self.board(message), &message.name, place.len());
        let format = board.format.clone();
        let place = place.iter().map(|&name| (name.into(), coordinate)).collect();
        if board.place.replace(place).is_some() {
            self.fault(format!("`{name}` is given a topology twice"), "remove one");
        } else if !format.axes.is_empty() {
            let fault =
                format!("`{name}` has the `f64` fields `x` and `y`, so its topology is a space");
            self.fault(fault, "give it one with `.space`, or name those fields otherwise");
        } else if variables > MOST_COORDINATES {
            let fault = format!(
                "{variables} variables place a reader of `{name}`, but at most {MOST_COORDINATES} can"
            );
            self.fault(fault, "put them in a `Vec`");
        }
        self.code.channels[index].make = Box::new(move |spec, parameters| match make(parameters) {
            Ok(topology) => Ok(Box::new(Board::new(spec, &format, Some(topology)))),
            Err(fault) => Err(format!("a topology that cannot be used: {fault}")),
        });
    }
}
