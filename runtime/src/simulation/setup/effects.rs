//! Warns of the parameters and changes that a run is given, and that cannot act on it.

use flambeau_analyser::{Acts, Kind};

use crate::Model;
use crate::model::{ParameterValues, Settings};
use crate::panics::catch;
use crate::simulation::Change;
use crate::simulation::world::rules::Rules;

fn acts<'m>(model: &'m Model, name: &str) -> &'m Acts {
    let parameter = model.description().parameters.iter().find(|known| known.name == name);
    parameter.map_or(&Acts::Throughout, |parameter| &parameter.acts)
}

/// The first type of which the model would create another number with one than with the other.
fn recounted<'m>(model: &'m Model, both: [&ParameterValues; 2]) -> Option<&'m str> {
    model.code.agents.iter().find_map(|agent| {
        let count = agent.count.as_ref()?;
        let [one, other] = both.map(|parameters| catch(|| count(parameters)).ok());
        (one != other).then_some(agent.schema.name.as_str())
    })
}

/// Checks the parameters that a user has `given`, after the `defaults` of a start state.
pub(crate) fn check_settings(
    model: &Model,
    rules: &Rules,
    [defaults, given]: [&[(String, String)]; 2],
    has_start: bool,
) {
    for (place, (name, value)) in given.iter().enumerate() {
        if let Some((_, last)) = given[place + 1..].iter().rfind(|(later, _)| later == name) {
            if last != value {
                model.warn_once(format!("`{name}` is set twice, and only the last value counts"));
            }
        } else if has_start || *acts(model, name) == Acts::ForDefaults {
            let others = given.iter().filter(|(other, _)| other != name);
            let others = defaults.iter().chain(others).cloned().collect();
            if let Some(warning) = idle_setting(model, rules, name, others, has_start) {
                model.warn_once(warning);
            }
        }
    }
}

/// Compares the `rules` with those that the `others` would give without the parameter `name`.
fn idle_setting(
    model: &Model,
    rules: &Rules,
    name: &str,
    others: Vec<(String, String)>,
    has_start: bool,
) -> Option<String> {
    // A model that creates no agents may have thousands of parameters.
    let has_counts = model.code.agents.iter().any(|agent| agent.count.is_some());
    let mut without =
        (has_counts || *acts(model, name) != Acts::Throughout).then(|| Settings::of(others))?;
    let read = |settings: &mut Settings| catch(|| model.code.read_parameters(settings)).ok()?.ok();
    read(&mut without)?;
    let differing = rules.settings.iter().zip(&without.taken).filter(|(one, other)| one != other);
    let (own, followers): (Vec<_>, Vec<_>) =
        differing.map(|((known, _), _)| known.as_str()).partition(|&known| known == name);
    own.first()?;
    let is_given = |agent: &str| {
        let mut all = model.description().agents_of_kind(Kind::Agents);
        has_start && all.any(|(_, known)| known.name == agent)
    };
    // Only this parameter is taken back, as those that follow from it have warnings of their own.
    let usual = without.taken.iter().filter(|(known, _)| known == name);
    let alone = read(&mut Settings::of(rules.settings.iter().chain(usual).cloned().collect()));
    let counted =
        alone.filter(|_| has_start).and_then(|it| recounted(model, [&rules.parameters, &it]));
    let fault = match (acts(model, name), counted) {
        (_, Some(agent)) => {
            format!("does not set the number of `{agent}`, as the start state does")
        }
        (Acts::Creating(agent), _) if is_given(agent) => {
            format!("has no effect on the agents of the start state: it serves to create `{agent}`")
        }
        (Acts::ForDefaults, _) if followers.is_empty() => {
            "has no effect: it only gives other parameters their defaults, and none takes one"
                .into()
        }
        _ => return None,
    };
    let followers = followers.join("`, `");
    let rest =
        if followers.is_empty() { followers } else { format!("; it does set `{followers}`") };
    Some(format!("the parameter `{name}` {fault}{rest}"))
}

/// Why a change from the `old` rules to the `new` does not do what it seems to, if it does not.
pub(crate) fn idle_change(model: &Model, [old, new]: [&Rules; 2], name: &str) -> Option<String> {
    let counted = recounted(model, [&old.parameters, &new.parameters]);
    Some(match (acts(model, name), counted) {
        _ if old.value(name) == new.value(name) => {
            format!("has no effect, as `{name}` has that value already")
        }
        (Acts::Throughout, None) => return None,
        (Acts::Throughout, Some(agent)) => {
            format!(
                "adds and removes no `{agent}`, as `{name}` sets their number only at the start"
            )
        }
        _ => format!("has no effect, as `{name}` acts only at the start"),
    })
}

/// `earlier` are the changes before it, after the same step.
pub(crate) fn check_change(model: &Model, rules: [&Rules; 2], change: &Change, earlier: &[Change]) {
    if let Some(lost) = earlier.iter().rfind(|earlier| earlier.name == change.name) {
        model.warn_once(format!("the change `{lost}` has no effect, as `{change}` follows it"));
    } else if let Some(fault) = idle_change(model, rules, &change.name) {
        model.warn_once(format!("the change `{change}` {fault}"));
    }
}
