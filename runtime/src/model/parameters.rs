//! A model's parameters: their defaults, their limits, and the values that a user sets.

use std::any::Any;
use std::fmt::{self, Debug};

use flambeau_analyser::{Acts, Parameter, Type};

use crate::panics::fail;
use crate::{Error, Number, Numbers};

/// The values of a model's parameters in one run.
#[derive(Default)]
pub struct ParameterValues {
    /// Those of a model in Rust.
    pub(crate) rust: Option<Box<dyn Any + Send + Sync>>,
    names: Vec<String>,
    /// Those of any other, one in each.
    pub(crate) numbers: Vec<Numbers>,
    /// The same for kernels in C, each in the first bytes of its word.
    pub(crate) words: Vec<u64>,
}

impl ParameterValues {
    /// The value of a parameter. If there is none of this name and type, the set-up fails.
    pub fn get<N: Number>(&self, name: &str) -> N {
        let place = self.names.iter().position(|known| known == name);
        match place.and_then(|place| N::view(&self.numbers[place])) {
            Some(number) => number[0],
            None => fail(format!("there is no `{}` parameter `{name}` before it", N::SCALAR)),
        }
    }

    #[inline(always)]
    pub(crate) fn typed<P: 'static>(&self) -> &P {
        let typed = self.rust.as_ref().and_then(|it| it.downcast_ref());
        typed.expect("a model's code gets that model's parameters")
    }

    pub(super) fn push<N: Number>(&mut self, name: &str, value: N) {
        let mut bytes = value.to_bytes();
        if cfg!(target_endian = "big") {
            bytes.reverse();
        }
        self.words.push(u64::from_ne_bytes(std::array::from_fn(|at| *bytes.get(at).unwrap_or(&0))));
        self.names.push(name.into());
        self.numbers.push(N::wrap(vec![value]));
    }
}

/// Describes one parameter, without its default.
pub fn parameter<N: Number>(name: &str, about: &str, acts: Acts) -> Parameter {
    let ty = Type::Scalar(N::SCALAR);
    Parameter { name: name.into(), ty, about: about.into(), default: None, acts }
}

/// A bound on a parameter.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Limit<N> {
    /// It may equal this, or be larger.
    Min(N),
    /// It may equal this, or be smaller.
    Max(N),
    /// It must be larger.
    Above(N),
}

/// Values for parameters as text, while they are read.
#[derive(Default)]
pub struct Settings {
    pub(crate) given: Vec<(String, String)>,
    /// Every parameter that has been read, with the value that it took.
    pub(crate) taken: Vec<(String, String)>,
}

impl Settings {
    pub(crate) fn of(given: Vec<(String, String)>) -> Self {
        Self { given, taken: Vec::new() }
    }

    /// The last value given for `name`, or else its default. It is compiled once for each type of
    /// number, and not for each parameter.
    pub fn take<N: Number>(
        &mut self,
        name: &str,
        default: &dyn Fn() -> N,
        limits: &[Limit<N>],
    ) -> Result<N, Error> {
        let given = self.given(name);
        let value = match given {
            Some(text) => match N::parse(text) {
                Some(value) => value,
                None => return Err(self.refusal(name, &text, format_args!("{}", N::expected()))),
            },
            None => default(),
        };
        for limit in limits {
            let (words, bound) = match limit {
                Limit::Min(min) if value < *min => ("at least", min),
                Limit::Max(max) if value > *max => ("at most", max),
                Limit::Above(floor) if value <= *floor => ("above", floor),
                _ => continue,
            };
            return Err(self.refusal(name, &value, format_args!("{words} {bound:?}")));
        }
        if !value.to_f64().is_finite() {
            return Err(self.refusal(name, &value, format_args!("finite")));
        }
        self.note(name, &value);
        Ok(value)
    }

    fn given(&self, name: &str) -> Option<&str> {
        self.given.iter().rfind(|(given, _)| given == name).map(|(_, text)| text.trim())
    }

    fn note(&mut self, name: &str, value: &dyn Debug) {
        self.taken.push((name.into(), format!("{value:?}")));
    }

    fn refusal(&self, name: &str, value: &dyn Debug, needed: fmt::Arguments<'_>) -> Error {
        let fault = match self.given(name) {
            Some(text) => format!("cannot be `{text}`"),
            None => format!("follows from the others as `{value:?}`"),
        };
        Error::Input(format!("the parameter `{name}` {fault}: it must be {needed}"))
    }
}
