//! Finds the declarations in a model's files, wherever they stand, and makes a description of them.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use super::files::{File, beside};
use super::findings::Findings;
use super::tree::{Element, FREE_TEXT};
use super::types::Types;
use super::{depends, function};
use crate::{Agent, Description, InlineCode, Message, Parameter, TimeUnit, Type, suggest};

pub(super) const ITERATION: &str = "iteration";

const KNOWN: &[&str] = &[
    "agents",
    "box2d",
    "box3d",
    "condition",
    "constant",
    "constants",
    "currentState",
    "dataType",
    "dataTypes",
    "define",
    "depends",
    "enabled",
    "environment",
    "file",
    "filter",
    "function",
    "functionFiles",
    "functions",
    "header",
    "input",
    "inputs",
    "iteration_end_code",
    "key",
    "lhs",
    "memory",
    "memoryAccess",
    "message",
    "messageName",
    "messages",
    "model",
    "models",
    "name",
    "nextState",
    "not",
    "op",
    "order",
    "output",
    "outputs",
    "period",
    "phase",
    "random",
    "readOnly",
    "readWrite",
    "rhs",
    "sort",
    "time",
    "timeUnit",
    "timeUnits",
    "type",
    "unit",
    "value",
    "variable",
    "variableName",
    "variables",
    "xagent",
];

/// The elements that declare things, in the order of declaration.
#[derive(Default)]
pub(super) struct Declarations<'e> {
    /// The first block of each agent type.
    pub agents: Vec<&'e Element>,
    /// Each with an index into `agents`.
    pub variables: Vec<(usize, &'e Element)>,
    pub functions: Vec<(usize, &'e Element)>,
    pub messages: Vec<&'e Element>,
    pub constants: Vec<&'e Element>,
    pub data_types: Vec<&'e Element>,
    pub time_units: Vec<&'e Element>,
    /// Each with the file that names it.
    function_files: Vec<(&'e Path, &'e Element)>,
    inline_code: InlineCode,
}

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Model,
    Environment,
    Agent,
    Memory,
}

struct Collector<'e, 'f> {
    found: Declarations<'e>,
    findings: &'f mut Findings,
    agent_by_name: HashMap<&'e str, usize>,
    /// The agent type that was named last.
    agent: Option<usize>,
}

pub(super) fn collect<'e>(files: &'e [File], findings: &mut Findings) -> Declarations<'e> {
    let mut collector = Collector {
        found: Declarations::default(),
        findings,
        agent_by_name: HashMap::new(),
        agent: None,
    };
    for file in files {
        warn_of_unknown(&file.root, &mut HashSet::new(), collector.findings);
        collector.visit(&file.root, Within::Model, &file.path);
    }
    collector.found
}

/// Once for each name in a file.
fn warn_of_unknown<'e>(parent: &'e Element, seen: &mut HashSet<&'e str>, findings: &mut Findings) {
    const MOST: usize = 20;
    for element in
        parent.children.iter().filter(|element| !FREE_TEXT.contains(&element.name.as_str()))
    {
        let name = element.name.as_str();
        if !KNOWN.contains(&name) && seen.len() < MOST && seen.insert(name) {
            let advice = suggest(name, KNOWN.iter().chain(&FREE_TEXT));
            findings
                .warn(element, format!("`<{name}>` is not part of XMML; the tag is ignored, but what it encloses is read"))
                .help = Some(advice);
        }
        warn_of_unknown(element, seen, findings);
    }
}

impl<'e> Collector<'e, '_> {
    fn visit(&mut self, parent: &'e Element, within: Within, file: &'e Path) {
        for element in parent.children.iter().filter(|element| !element.is_empty()) {
            let code = || element.find("code").into_iter().map(|code| code.text.clone());
            match (element.name.as_str(), within) {
                ("model", _) => {}
                ("environment", _) => self.visit(element, Within::Environment, file),
                ("variable", Within::Environment) => self.found.constants.push(element),
                ("file", _) => self.found.function_files.push((file, element)),
                ("dataType", _) => self.found.data_types.push(element),
                ("timeUnit", _) => self.found.time_units.push(element),
                ("define", _) => self.define(element),
                ("function", Within::Environment) => self.found.inline_code.helpers.extend(code()),
                ("iteration_end_code", _) => self.found.inline_code.after_step.extend(code()),
                ("message", _) => self.found.messages.push(element),
                ("xagent", _) => self.agent(element, file),
                ("memory", Within::Agent) => self.visit(element, Within::Memory, file),
                ("variable", Within::Memory) => {
                    self.found.variables.extend(self.agent.map(|agent| (agent, element)))
                }
                ("variable", _) => {
                    self.findings.warn(element, "this variable is outside any `<memory>` or `<environment>`, and is skipped");
                }
                ("function", _) => self.function(element, parent, within),
                _ => self.visit(element, within, file),
            }
        }
    }

    fn define(&mut self, element: &Element) {
        if let Some(name) = self.findings.name(element) {
            let value = element.child("value").map(|value| value.text.clone());
            self.found.inline_code.defines.push((name.into(), value.unwrap_or_default()));
        }
    }

    fn agent(&mut self, element: &'e Element, file: &'e Path) {
        let Some(name) = self.findings.name(element) else { return };
        self.agent = Some(*self.agent_by_name.entry(name).or_insert_with(|| {
            self.found.agents.push(element);
            self.found.agents.len() - 1
        }));
        self.visit(element, Within::Agent, file);
    }

    fn function(&mut self, element: &'e Element, parent: &Element, within: Within) {
        let Some(agent) = self.agent else {
            self.findings.error(
                element,
                "this function comes before any `<xagent>`, so it has no agent type",
            );
            return;
        };
        if within == Within::Model {
            let owner = name_of(self.found.agents[agent]);
            self.findings.warn(element, format!("this function is outside any `<xagent>`, and joins `{owner}`, which was named last"));
        } else if parent.name != "functions" {
            self.findings.warn(element, "this function is outside `<functions>`");
        }
        self.found.functions.push((agent, element));
    }
}

pub(super) fn name_of(element: &Element) -> &str {
    element.child("name").map_or("", |name| &name.text)
}

impl Declarations<'_> {
    pub fn describe(self, model: &mut Description, findings: &mut Findings) {
        let types = Types::declare(&self.data_types, model, findings);
        self.describe_constants(&types, model, findings);
        self.describe_time_units(model, findings);
        for &element in &self.messages {
            let Some(name) = findings.name(element) else { continue };
            let variables = types.variables(element, findings);
            for list in variables.iter().filter(|variable| types.holds_list(&variable.ty)) {
                let fault = format!(
                    "`{}` is or holds a dynamic array, but the message `{name}` must have a fixed size",
                    list.name
                );
                findings.add(crate::Severity::Error, &list.origin, fault).help =
                    Some("use a static array, such as `v[8]`".into());
            }
            model.messages.push(Message {
                name: name.into(),
                variables,
                origin: element.origin(),
                ..Message::default()
            });
        }
        self.describe_agents(&types, model, findings);
        model.function_files =
            self.function_files.iter().map(|(file, named)| beside(file, &named.text)).collect();
        model.inline_code = self.inline_code;
    }

    fn describe_constants(&self, types: &Types, model: &mut Description, findings: &mut Findings) {
        let mut seen = HashSet::new();
        for &element in &self.constants {
            let Some(constant) = types.variable(element, findings) else { continue };
            if !matches!(constant.ty, Type::Scalar(_)) {
                findings.error(
                    element,
                    format!(
                        "the constant `{}` is a `{}`, but must be one number",
                        constant.name, constant.ty
                    ),
                );
            } else if !seen.insert(constant.name.clone()) {
                findings
                    .error(element, format!("the constant `{}` is declared twice", constant.name));
            }
            let about =
                element.child("description").map(|about| about.text.clone()).unwrap_or_default();
            model.parameters.push(Parameter {
                acts: crate::Acts::Throughout,
                name: constant.name,
                ty: constant.ty,
                about,
                default: None,
            });
        }
    }

    fn describe_time_units(&self, model: &mut Description, findings: &mut Findings) {
        for &element in &self.time_units {
            let parts = (
                findings.name(element),
                findings.required(element, "unit"),
                findings.required(element, "period"),
            );
            let (Some(name), Some(unit), Some(period)) = parts else { continue };
            let length =
                |name: &str| if name == ITERATION { Some(1) } else { model.time_unit(name) };
            let steps = length(&unit.text)
                .zip(period.text.parse::<u32>().ok())
                .map(|(unit, period)| unit * u64::from(period));
            if length(&unit.text).is_none() {
                let advice = suggest(
                    &unit.text,
                    model.time_units.iter().map(|known| known.name.as_str()).chain([ITERATION]),
                );
                findings.error(unit, format!("`{}` is not an earlier time unit", unit.text)).help =
                    Some(advice);
            } else if !steps.is_some_and(|steps| (1..=i32::MAX as u64).contains(&steps)) {
                findings.error(
                    period,
                    format!(
                        "the period `{}` must be a whole number that gives 1 to {} iterations",
                        period.text,
                        i32::MAX
                    ),
                );
            } else if name == ITERATION {
                findings.error(element, format!("the time unit `{ITERATION}` is built in"));
            } else if let Some(known) = length(name).filter(|&known| Some(known) != steps) {
                findings.warn(
                    element,
                    format!(
                        "the time unit `{name}` was {known} iterations, and this one replaces it"
                    ),
                );
            }
            // Each nested model may declare the units that it uses.
            model.time_units.retain(|known| known.name != name);
            // A faulty one is kept, so that its uses report nothing more.
            model.time_units.push(TimeUnit {
                name: name.into(),
                steps: steps.unwrap_or(1).clamp(1, i32::MAX as u64),
            });
        }
    }

    fn describe_agents(&self, types: &Types, model: &mut Description, findings: &mut Findings) {
        let mut elements = Vec::new();
        for (index, &first) in self.agents.iter().enumerate() {
            let (name, variables, functions) = (
                name_of(first),
                of_agent(&self.variables, index),
                of_agent(&self.functions, index),
            );
            if variables.is_empty() || functions.is_empty() {
                let lack = if variables.is_empty() { "memory" } else { "functions" };
                findings
                    .warn(first, format!("`{name}` has no {lack}, and is left out of the model"));
                continue;
            }
            for element in functions {
                if let Some(function) = function::read(element, model.agents.len(), findings) {
                    model.functions.push(function);
                    elements.push(element);
                }
            }
            let variables = variables
                .into_iter()
                .filter_map(|variable| types.variable(variable, findings))
                .collect();
            model.agents.push(Agent {
                name: name.into(),
                variables,
                kind: crate::Kind::Agents,
                sorted: false,
                origin: first.origin(),
            });
        }
        depends::settle_states(&mut model.functions, &elements, findings);
    }
}

fn of_agent<'e>(all: &[(usize, &'e Element)], agent: usize) -> Vec<&'e Element> {
    all.iter().filter(|(owner, _)| *owner == agent).map(|(_, element)| *element).collect()
}
