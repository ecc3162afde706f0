//! Parameters as reports hold them.

use serde_json::Value;

/// A parameter's value as a JSON number or truth value.
pub fn typed(text: &str) -> Value {
    text.parse().unwrap_or_else(|_| text.into())
}

/// An object of names and their [`typed`] values.
pub fn typed_parameters<'p>(all: impl Iterator<Item = (&'p str, &'p str)>) -> Value {
    all.map(|(name, value)| (name, typed(value))).collect()
}
