//! The names of a table's columns: those that a snapshot gets, and those that a user's table may have.

use flambeau_analyser::{Agent, Variable, suggest};
use flambeau_runtime::Values;

use super::names::Names;

/// Columns that readers add to a snapshot, in place of any of the same name: the folder's step,
/// and pyarrow's own. DuckDB takes no heed of letter case.
const ADDED_BY_READERS: [&str; 5] =
    ["step", "__filename", "__fragment_index", "__batch_index", "__last_in_fragment"];

/// The name of each variable's column in a snapshot.
pub(super) fn headings(agent: &Agent) -> impl Iterator<Item = String> {
    let is_taken = |name: &str| {
        ADDED_BY_READERS.iter().any(|added| added.eq_ignore_ascii_case(name))
            || agent.variables.iter().any(|other| other.name.eq_ignore_ascii_case(name))
    };
    agent.variables.iter().map(move |Variable { name, .. }| {
        let mut heading = name.clone();
        if ADDED_BY_READERS.iter().any(|added| added.eq_ignore_ascii_case(name)) {
            while is_taken(&heading) {
                heading.insert_str(0, "var_");
            }
        }
        heading
    })
}

/// A column of a file that is being read into a variable.
pub(super) struct Target<'a> {
    /// Its place in the file.
    pub column: usize,
    pub name: &'a str,
    pub values: Values,
}

impl<'a> Target<'a> {
    pub fn new(column: usize, Variable { name, ty, .. }: &'a Variable) -> Result<Self, String> {
        let values =
            Values::new(ty).ok_or_else(|| format!("no column can hold `{name}`, a `{ty}`"))?;
        Ok(Self { column, name, values })
    }
}

/// The row labels that pandas, Dask and R write unless told not to.
fn is_row_label(column: usize, name: &str) -> bool {
    let was_first = name == "Unnamed: 0" || name.starts_with("Unnamed: 0.");
    let is_index = name.starts_with("__index_level_") || name == "__null_dask_index__";
    is_index || was_first || (column == 0 && name.is_empty())
}

/// The variables of an agent type, by the names that their columns may have.
pub(super) struct Variables<'a> {
    agent: &'a Agent,
    names: Names,
}

impl<'a> Variables<'a> {
    pub fn new(agent: &'a Agent) -> Self {
        let mut names = Names::new(agent.variables.iter().map(|variable| &variable.name));
        for (index, heading) in headings(agent).enumerate() {
            if heading != agent.variables[index].name {
                names.add(&heading, index);
            }
        }
        Self { agent, names }
    }

    pub fn find(&self, heading: &str) -> Option<&'a Variable> {
        self.names.find(heading).map(|index| &self.agent.variables[index])
    }

    /// Says that no variable has this name.
    pub fn unknown(&self, heading: &str) -> String {
        let Agent { name, variables, .. } = self.agent;
        let advice = match heading {
            "member" => "each part of a campaign's snapshot is another run, so take one, and remove that column".into(),
            _ => suggest(heading, variables.iter().map(|variable| &variable.name)),
        };
        match heading.parse::<f64>() {
            Ok(_) => format!(
                "the header must name variables of `{name}`, but has the number {heading}; {advice}"
            ),
            Err(_) => {
                format!("the column `{}` is not a variable of `{name}`; {advice}", excerpt(heading))
            }
        }
    }

    /// Finds the variable of each column.
    pub fn targets<'n>(
        &self,
        headings: impl Iterator<Item = &'n str>,
    ) -> Result<Vec<Target<'a>>, String> {
        let (mut targets, mut is_given) = (Vec::new(), vec![false; self.agent.variables.len()]);
        for (column, heading) in headings.enumerate() {
            let index = match self.names.find(heading) {
                Some(index) => index,
                None if is_row_label(column, heading) => continue,
                None => return Err(self.unknown(heading)),
            };
            let variable = &self.agent.variables[index];
            if std::mem::replace(&mut is_given[index], true) {
                return Err(format!("there are two columns for `{}`; remove one", variable.name));
            }
            targets.push(Target::new(column, variable)?);
        }
        if targets.is_empty() {
            return Err(format!("there is no column for any variable of `{}`", self.agent.name));
        }
        Ok(targets)
    }
}

/// As much of a user's text as an error message can bear.
pub(crate) fn excerpt(text: &str) -> String {
    const LONGEST: usize = 40;
    let shown = text
        .chars()
        .take(LONGEST)
        .map(|letter| if letter.is_control() { '\u{fffd}' } else { letter });
    shown.chain(text.chars().nth(LONGEST).map(|_| '…')).collect()
}

#[cfg(test)]
mod tests {
    use flambeau_analyser::{Scalar, Type};

    use super::*;

    #[test]
    fn a_heading_gives_way_to_the_columns_that_readers_add_and_leads_back_to_its_variable() {
        let variables = ["step", "var_step", "STEP", "__filename", "steps"]
            .map(|name| Variable::new(name, Type::Scalar(Scalar::F64)));
        let agent = Agent { variables: variables.into(), ..Agent::default() };
        let written: Vec<_> = headings(&agent).collect();
        assert_eq!(
            written,
            ["var_var_step", "var_step", "var_var_STEP", "var___filename", "steps"]
        );
        let targets = Variables::new(&agent).targets(written.iter().map(String::as_str)).unwrap();
        assert!(targets.iter().map(|it| it.name).eq(agent.variables.iter().map(|it| &it.name)));
    }
}
