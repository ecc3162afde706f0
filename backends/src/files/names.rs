//! Finds what a user means by the name of a column, a file or a folder.

use std::collections::HashMap;

/// Upper and lower case count only where they tell two names apart. Spaces stand for `_`.
#[derive(Default)]
pub(super) struct Names {
    exact: HashMap<String, usize>,
    /// In lower case. None where that is ambiguous.
    folded: HashMap<String, Option<usize>>,
}

impl Names {
    /// Each name stands for its place among them.
    pub fn new<'n>(all: impl Iterator<Item = &'n String>) -> Self {
        let mut names = Self::default();
        all.enumerate().for_each(|(index, name)| names.add(name, index));
        names
    }

    pub fn add(&mut self, name: &str, index: usize) {
        self.exact.entry(name.into()).or_insert(index);
        let alike = self.folded.entry(name.to_ascii_lowercase());
        alike.and_modify(|known| *known = None).or_insert(Some(index));
    }

    pub fn find(&self, written: &str) -> Option<usize> {
        let name = written.split_whitespace().collect::<Vec<_>>().join("_");
        let exact = self.exact.get(written).or_else(|| self.exact.get(&name));
        exact.copied().or_else(|| *self.folded.get(&name.to_ascii_lowercase())?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_may_differ_in_case_and_spaces_unless_that_is_ambiguous() {
        let names = Names::new(["body_mass", "t", "T", "Age", "AGE"].map(String::from).iter());
        let found = [" Body  Mass", "T", "t", "age", "bodymass"].map(|name| names.find(name));
        assert_eq!(found, [Some(0), Some(2), Some(1), None, None]);
    }
}
