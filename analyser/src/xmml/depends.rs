//! Version 1 of XMML has no states: a function names those that it `depends` on.

use std::collections::HashMap;

use petgraph::algo::toposort;
use petgraph::graph::{DiGraph, NodeIndex};

use super::findings::Findings;
use super::tree::Element;
use crate::{Function, Input, suggest};

/// The `type` of a dependency through the agent's memory. Any other is a message's name.
const INTERNAL: &str = "internal";

/// Makes sure that every function has its states. `elements` has one for each.
pub(super) fn settle_states(
    functions: &mut Vec<Function>,
    elements: &[&Element],
    findings: &mut Findings,
) {
    if elements.iter().any(|element| !element.find("depends").is_empty()) {
        chain_by_layer(functions, elements, findings);
    } else {
        for element in elements {
            findings.required(element, "currentState");
            findings.required(element, "nextState");
        }
    }
    functions.retain(|function| !function.from.is_empty() && !function.to.is_empty());
}

/// As FLAME-I does, puts each agent type's functions in a row, by the depth of their dependencies.
fn chain_by_layer(functions: &mut [Function], elements: &[&Element], findings: &mut Findings) {
    let graph = link(functions, elements, findings);
    let order = match toposort(&graph, None) {
        Ok(order) => order,
        Err(cycle) => {
            let culprit = cycle.node_id().index();
            findings.error(
                elements[culprit],
                format!("`{}` depends on itself, through a cycle", functions[culprit].name),
            );
            return;
        }
    };
    let mut layers = vec![0; functions.len()];
    for node in order {
        graph.neighbors(node).for_each(|later| {
            layers[later.index()] = layers[later.index()].max(layers[node.index()] + 1)
        });
    }
    let mut order: Vec<usize> = (0..functions.len()).collect();
    order.sort_by_key(|&id| (functions[id].agent, layers[id]));
    let agents: Vec<usize> = functions.iter().map(|function| function.agent).collect();
    for row in order.chunk_by(|&a, &b| agents[a] == agents[b]) {
        let state = |number: usize| match number {
            0 => "start".into(),
            _ if number == row.len() => "end".into(),
            _ => number.to_string(),
        };
        for (number, &id) in row.iter().enumerate() {
            (functions[id].from, functions[id].to) = (state(number), state(number + 1));
        }
    }
}

/// The dependencies, from earlier to later. Those through messages become outputs and inputs too.
fn link(
    functions: &mut [Function],
    elements: &[&Element],
    findings: &mut Findings,
) -> DiGraph<(), ()> {
    let mut graph = DiGraph::new();
    let by_name: HashMap<String, NodeIndex> =
        functions.iter().map(|function| (function.name.clone(), graph.add_node(()))).collect();
    for (later, element) in graph.node_indices().zip(elements) {
        for depends in element.find("depends") {
            let Some(name) = findings.required(depends, "name") else { continue };
            let Some(&earlier) = by_name.get(&name.text) else {
                let advice = suggest(&name.text, functions.iter().map(|function| &function.name));
                findings
                    .error(name, format!("there is no function `{}` to depend on", name.text))
                    .help = Some(advice);
                continue;
            };
            graph.add_edge(earlier, later, ());
            let Some(message) = depends
                .child("type")
                .map(|ty| &ty.text)
                .filter(|ty| !["", INTERNAL].contains(&ty.as_str()))
            else {
                continue;
            };
            if !functions[earlier.index()].outputs.contains(message) {
                functions[earlier.index()].outputs.push(message.clone());
            }
            let inputs = &mut functions[later.index()].inputs;
            if inputs.iter().all(|input| input.message != *message) {
                inputs.push(Input { message: message.clone(), ..Input::default() });
            }
        }
    }
    graph
}
