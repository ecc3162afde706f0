//! How large a model may be. Within these limits, analysis takes seconds at worst.

use std::collections::HashMap;

use super::declarations::Declarations;
use super::tree::Element;
use crate::Diagnostic;

pub(super) const FILES: usize = 256;
/// In all files together.
pub(super) const ELEMENTS: usize = 200_000;
pub(super) const DEPTH: usize = 100;
/// The text of an element that is not prose or code.
pub(super) const TEXT_BYTES: usize = 1000;
pub(super) const ARRAY_LENGTH: usize = 1 << 24;
const TRANSITIONS: usize = 2000;
/// Of each of agent types, message types, data types and time units.
const TYPES: usize = 1000;
/// Of one agent type.
const VARIABLES: usize = 2000;
const ALL_VARIABLES: usize = 10_000;
/// Each transition counts the variables of its agent type, as it may touch them all.
const ACCESSES: usize = 500_000;
const INPUTS_AND_OUTPUTS: usize = 4000;

pub(super) fn exceeded(what: &str, limit: usize) -> Diagnostic {
    Diagnostic::error(format!("the model has more {what} than the limit of {limit}"))
}

pub(super) fn check(declared: &Declarations<'_>) -> Result<(), Diagnostic> {
    fn within<'e>(
        what: &str,
        limit: usize,
        mut all: impl Iterator<Item = &'e Element>,
    ) -> Result<(), Diagnostic> {
        all.nth(limit).map_or(Ok(()), |extra| Err(exceeded(what, limit).at(&extra.origin())))
    }
    let functions = || declared.functions.iter().map(|(_, function)| *function);
    within("transitions", TRANSITIONS, functions())?;
    within(
        "inputs and outputs",
        INPUTS_AND_OUTPUTS,
        functions().flat_map(|f| f.find_any(&["input", "output", "depends"])),
    )?;
    within("agent types", TYPES, declared.agents.iter().copied())?;
    within("message types", TYPES, declared.messages.iter().copied())?;
    within("data types", TYPES, declared.data_types.iter().copied())?;
    within("time units", TYPES, declared.time_units.iter().copied())?;
    let fields = declared
        .messages
        .iter()
        .chain(&declared.data_types)
        .flat_map(|owner| owner.find("variable"));
    let variables = declared.variables.iter().map(|(_, variable)| *variable);
    within(
        "variables",
        ALL_VARIABLES,
        variables.chain(fields).chain(declared.constants.iter().copied()),
    )?;
    let mut of_agent: HashMap<usize, Vec<&Element>> = HashMap::new();
    declared
        .variables
        .iter()
        .for_each(|&(agent, variable)| of_agent.entry(agent).or_default().push(variable));
    of_agent.values().try_for_each(|own| {
        within("variables in one agent type", VARIABLES, own.iter().copied())
    })?;
    let accesses = declared.functions.iter().flat_map(|(agent, function)| {
        std::iter::repeat_n(*function, of_agent.get(agent).map_or(0, Vec::len))
    });
    within("pairs of a transition and a variable of its agent type", ACCESSES, accesses)
}
