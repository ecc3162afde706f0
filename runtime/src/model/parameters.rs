//! A model's parameters: their defaults, their limits, and the values that a user sets.

use std::fmt::{self, Debug};

use flambeau_analyser::{Acts, Parameter, Type};

use crate::{Error, Number};

/// The values that are fixed for a run. Derive it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a struct of model parameters",
    note = "add `#[derive(Parameters)]` to it; for an agent variable, write out its type, such as `&f64`"
)]
pub trait Parameters: Sized + Send + Sync + 'static {
    #[doc(hidden)]
    fn describe() -> Vec<Parameter>;
    #[doc(hidden)]
    fn read(settings: &mut Settings) -> Result<Self, Error>;
}

impl Parameters for () {
    fn describe() -> Vec<Parameter> {
        Vec::new()
    }

    fn read(_: &mut Settings) -> Result<Self, Error> {
        Ok(())
    }
}

/// Describes one parameter, without its default.
pub fn parameter<N: Number>(name: &str, about: &str, acts: Acts) -> Parameter {
    let ty = Type::Scalar(N::SCALAR);
    Parameter { name: name.into(), ty, about: about.into(), default: None, acts }
}

/// A bound on a parameter.
#[derive(Clone, Copy)]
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
