//! Puts what a model's C does into its description, and reports where the two disagree.

use std::collections::BTreeMap;

use flambeau_analyser::{Access, Agent, Description, Diagnostic, Function, Origin};

use super::{Effects, Inference, Thing};
use crate::flame::CONSTANT_PREFIX;
use crate::flame::Rng;

const OUTPUT: &str = "output and files";

/// For each variable of `agent` that the code touches, whether it writes it, and where.
fn variables<'e>(
    effects: &'e Effects,
    index: usize,
    agent: &Agent,
) -> BTreeMap<usize, (bool, &'e Option<Origin>)> {
    let mut touched: BTreeMap<usize, (bool, &Option<Origin>)> = BTreeMap::new();
    for (thing, writes, origin) in effects.iter() {
        let variables = match thing {
            Thing::Variable { agent: owner, name } if owner.is_none_or(|owner| owner == index) => {
                agent.variable(name).map_or(0..0, |variable| variable..variable + 1)
            }
            Thing::Memory | Thing::Unknown(_) => 0..agent.variables.len(),
            _ => 0..0,
        };
        for variable in variables {
            let writes = writes && !agent.variables[variable].constant;
            let known = touched.entry(variable).or_insert((writes, origin));
            *known = if writes && !known.0 { (writes, origin) } else { *known };
        }
    }
    touched
}

/// The `memoryAccess` that a transition's code needs.
pub(in crate::flame) fn access(
    model: &Description,
    function: &Function,
    effects: &Effects,
) -> Access {
    let (agent, mut access) = (&model.agents[function.agent], Access::default());
    for (variable, (writes, _)) in variables(effects, function.agent, agent) {
        let list = if writes { &mut access.writes } else { &mut access.reads };
        list.push(agent.variables[variable].name.clone());
    }
    access
}

/// A declaration stands only if it covers the code.
pub(in crate::flame) fn apply(
    model: &mut Description,
    inference: &Inference,
    rng: Rng,
) -> Vec<Diagnostic> {
    let mut findings = Vec::new();
    for (id, effects) in inference.transitions.iter().enumerate() {
        let contradictions = contradictions(model, id, effects);
        if model.functions[id].access.is_none() || !contradictions.is_empty() {
            model.functions[id].access = Some(access(model, &model.functions[id], effects));
        }
        findings.extend(contradictions);
        findings.extend(undeclared_boards(model, id, effects));
        for (thing, writes, _) in effects.iter() {
            let name = match thing {
                Thing::Global(name) => match name.strip_prefix(CONSTANT_PREFIX) {
                    Some(constant) => format!("constant {constant}"),
                    None => format!("global {name}"),
                },
                Thing::Rand if rng == Rng::Shared => "rand()".into(),
                Thing::Gsl if rng == Rng::Shared => "the GSL generator".into(),
                Thing::Print | Thing::Files | Thing::Unknown(_) => OUTPUT.into(),
                Thing::Birth(_) | Thing::Death => {
                    let function = &mut model.functions[id];
                    function.renews.push(if let Thing::Birth(agent) = thing {
                        *agent
                    } else {
                        function.agent
                    });
                    continue;
                }
                _ => continue,
            };
            let shared =
                model.shared.iter().position(|known| *known == name).unwrap_or_else(|| {
                    model.shared.push(name);
                    model.shared.len() - 1
                });
            model.functions[id].shares.push((shared, writes));
        }
    }
    for (function, effects) in model.functions.iter_mut().zip(&inference.transitions) {
        if effects.is_unknown() {
            function.shares = (0..model.shared.len()).map(|shared| (shared, true)).collect();
        }
    }
    findings
}

fn contradictions(model: &Description, id: usize, effects: &Effects) -> Vec<Diagnostic> {
    let function = &model.functions[id];
    let (Some(declared), agent) = (&function.access, &model.agents[function.agent]) else {
        return Vec::new();
    };
    let help = "the code counts; `flambeau migrate` writes declarations that fit it";
    let name = model.function_name(id);
    let vague =
        effects.iter().find(|(thing, ..)| matches!(thing, Thing::Memory | Thing::Unknown(_)));
    let check = |(variable, (writes, origin)): (usize, (bool, &Option<Origin>))| {
        let variable = &agent.variables[variable].name;
        let fault = match (writes, declared.reads.contains(variable)) {
            _ if declared.writes.contains(variable) => return None,
            (false, true) => return None,
            (true, true) => format!("may write `{variable}`, which it declares `readOnly`"),
            (true, false) => format!("may write `{variable}`, which its `memoryAccess` leaves out"),
            (false, false) => format!("reads `{variable}`, which its `memoryAccess` leaves out"),
        };
        let origin = origin.clone().or(function.origin.clone());
        Some(Diagnostic::warning(format!("`{name}` {fault}")).help(help).at(&origin))
    };
    let all = variables(effects, function.agent, agent).into_iter().filter_map(check);
    all.take(if vague.is_some() { 1 } else { usize::MAX }).collect()
}

fn undeclared_boards(model: &Description, id: usize, effects: &Effects) -> Vec<Diagnostic> {
    let function = &model.functions[id];
    let check = |(thing, _, origin): (&Thing, bool, &Option<Origin>)| {
        let (Thing::Post(board) | Thing::Fetch(board)) = *thing else { return None };
        let board = &model.messages[board].name;
        let fault = match thing {
            Thing::Post(_) if !function.outputs.contains(board) => {
                format!(
                    "may post `{board}`, which is not among its outputs, so the message may be lost"
                )
            }
            Thing::Fetch(_) if function.inputs.iter().all(|input| input.message != *board) => {
                format!("may read `{board}`, which is not among its inputs, so it finds no message")
            }
            _ => return None,
        };
        Some(Diagnostic::warning(format!("`{}` {fault}", model.function_name(id))).at(origin))
    };
    effects.iter().filter_map(check).collect()
}
