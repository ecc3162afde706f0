//! A model's parameters: their defaults, their limits, and the values that a user sets.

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

    /// The last value given for `name`, or else its default.
    pub fn take<N: Number>(
        &mut self,
        name: &str,
        default: impl FnOnce() -> N,
        limits: &[Limit<N>],
    ) -> Result<N, Error> {
        let given =
            self.given.iter().rfind(|(given, _)| given == name).map(|(_, text)| text.trim());
        let refuse = |value: &str, needed: &str| {
            let source = if given.is_some() { "cannot be" } else { "follows from the others as" };
            Error::Input(format!("the parameter `{name}` {source} `{value}`: it must be {needed}"))
        };
        let value = match given {
            Some(text) => N::parse(text).ok_or_else(|| refuse(text, &N::expected()))?,
            None => default(),
        };
        let text = format!("{value:?}");
        let broken = limits.iter().find_map(|limit| match *limit {
            Limit::Min(min) => (value < min).then(|| format!("at least {min:?}")),
            Limit::Max(max) => (value > max).then(|| format!("at most {max:?}")),
            Limit::Above(floor) => (value <= floor).then(|| format!("above {floor:?}")),
        });
        if let Some(needed) =
            broken.or_else(|| (!value.to_f64().is_finite()).then(|| "finite".into()))
        {
            return Err(refuse(given.unwrap_or(&text), &needed));
        }
        self.taken.push((name.into(), text));
        Ok(value)
    }
}
