//! Matches the columns of a user's table with the variables of an agent type.

use flambeau_analyser::{Agent, Variable, suggest};
use flambeau_runtime::{Population, Values};

/// A column of a file that is being read into a variable.
pub(super) struct Target<'a> {
    /// Its place in the file.
    pub column: usize,
    pub name: &'a str,
    pub values: Values,
}

/// The row labels that pandas and R write unless told not to.
fn is_row_label(column: usize, name: &str) -> bool {
    let was_first = name == "Unnamed: 0" || name.starts_with("Unnamed: 0.");
    name.starts_with("__index_level_") || was_first || (column == 0 && name.is_empty())
}

/// Upper and lower case count only where they tell two variables apart. Spaces stand for `_`.
pub(super) fn variable_of<'a>(agent: &'a Agent, heading: &str) -> Option<&'a Variable> {
    let name = heading.split_whitespace().collect::<Vec<_>>().join("_");
    let mut alike =
        agent.variables.iter().filter(|variable| variable.name.eq_ignore_ascii_case(&name));
    let only = alike.next().filter(|_| alike.next().is_none());
    agent.variable(&name).map(|index| &agent.variables[index]).or(only)
}

/// Finds the variable of each column.
pub(super) fn targets<'a, 'n>(
    agent: &'a Agent,
    names: impl Iterator<Item = &'n str>,
) -> Result<Vec<Target<'a>>, String> {
    let mut targets: Vec<Target<'_>> = Vec::new();
    for (column, name) in names.enumerate().filter(|(column, name)| !is_row_label(*column, name)) {
        let Some(variable) = variable_of(agent, name) else {
            let advice = suggest(name, agent.variables.iter().map(|variable| &variable.name));
            return Err(match name.parse::<f64>() {
                Ok(_) => format!(
                    "the header must name variables of `{}`, but has the number {name}; {advice}",
                    agent.name
                ),
                Err(_) => format!(
                    "the column `{}` is not a variable of `{}`; {advice}",
                    excerpt(name),
                    agent.name
                ),
            });
        };
        if targets.iter().any(|target| target.name == variable.name) {
            return Err(format!("there are two columns for `{}`; remove one", variable.name));
        }
        let values = Values::new(&variable.ty)
            .ok_or_else(|| format!("no column can hold `{name}`, a `{}`", variable.ty))?;
        targets.push(Target { column, name: &variable.name, values });
    }
    if targets.is_empty() {
        return Err(format!("there is no column for any variable of `{}`", agent.name));
    }
    Ok(targets)
}

pub(super) fn population(source: &str, rows: usize, targets: Vec<Target<'_>>) -> Population {
    targets.into_iter().fold(Population::new(source, rows), |population, target| {
        population.with(target.name, target.values)
    })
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
    fn a_heading_may_differ_in_case_and_spaces_unless_that_is_ambiguous() {
        let variables = ["body_mass", "t", "T", "Age", "AGE"]
            .map(|name| Variable::new(name, Type::Scalar(Scalar::F64)));
        let agent = Agent { variables: variables.into(), ..Agent::default() };
        let found = [" Body  Mass", "T", "t", "age", "bodymass"]
            .map(|heading| variable_of(&agent, heading).map(|found| found.name.as_str()));
        assert_eq!(found, [Some("body_mass"), Some("T"), Some("t"), None, None]);
    }
}
