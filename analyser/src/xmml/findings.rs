//! Collects what is wrong with a model's files, so that one reading reports it all.

use super::tree::Element;
use crate::{Diagnostic, Origin, Severity};

#[derive(Default)]
pub(super) struct Findings(Vec<Diagnostic>);

impl Findings {
    pub fn error(&mut self, at: &Element, message: impl Into<String>) -> &mut Diagnostic {
        self.add(Severity::Error, &at.origin(), message)
    }

    pub fn warn(&mut self, at: &Element, message: impl Into<String>) -> &mut Diagnostic {
        self.add(Severity::Warning, &at.origin(), message)
    }

    pub fn add(
        &mut self,
        severity: Severity,
        origin: &Option<Origin>,
        message: impl Into<String>,
    ) -> &mut Diagnostic {
        self.0.push_mut(Diagnostic::new(severity, message).at(origin))
    }

    /// The child that `parent` must have, with some text in it.
    pub fn required<'e>(&mut self, parent: &'e Element, child: &str) -> Option<&'e Element> {
        let found = parent.child(child).filter(|child| !child.text.is_empty());
        if found.is_none() {
            self.error(
                parent,
                format!("this `<{}>` has no `<{child}>`, or an empty one", parent.name),
            );
        }
        found
    }

    /// The name that `parent` declares. C code must be able to use it.
    pub fn name<'e>(&mut self, parent: &'e Element) -> Option<&'e str> {
        let name = self.required(parent, "name")?;
        let array = name.text.split_once('[').filter(|_| parent.name == "variable");
        let bare = array.map_or(name.text.as_str(), |(bare, _)| bare.trim_end());
        if !is_identifier(bare) {
            self.warn(name, format!("`{bare}` is not a name that C code can use"));
        }
        Some(&name.text)
    }

    /// The value of a child that says `true` or `false`. As in FLAME-I, any other text is the default.
    pub fn flag(&mut self, parent: &Element, child: &str, default: bool) -> bool {
        let Some(flag) = parent.child(child).filter(|flag| !flag.text.is_empty()) else {
            return default;
        };
        flag.text.parse().unwrap_or_else(|_| {
            self.warn(
                flag,
                format!("`{}` is neither `true` nor `false`, and counts as `{default}`", flag.text),
            );
            default
        })
    }

    pub fn into_vec(self) -> Vec<Diagnostic> {
        self.0
    }
}

pub(super) fn is_identifier(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_ascii_digit())
        && name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
}
