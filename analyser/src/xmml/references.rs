//! Checks what conditions, filters and sorts refer to, beyond the agent's own variables.

use std::collections::HashMap;

use super::declarations::ITERATION;
use super::findings::{Findings, is_identifier};
use crate::{
    Comparison, Condition, Description, Filter, FunctionId, Input, MOST_FINDINGS, Message, Operand,
    Scalar, Severity, Type, suggest,
};

pub(super) fn check(model: &Description, findings: &mut Findings) {
    let mut types = HashMap::new();
    for variable in model.agents.iter().flat_map(|agent| &agent.variables) {
        let first = *types.entry(&variable.name).or_insert(&variable.ty);
        if *first != variable.ty {
            let fault = format!(
                "`{}` is a `{}` here and a `{first}` in another agent type, which FLAME-I refuses",
                variable.name, variable.ty
            );
            findings.add(Severity::Warning, &variable.origin, fault);
        }
    }
    let mut reported = 0;
    for (id, function) in model.functions.iter().enumerate() {
        let mut site = Site { model, id, message: None, findings, reported: &mut reported };
        function.condition.iter().for_each(|condition| site.condition(condition));
        for input in &function.inputs {
            site.message = model.message(&input.message).map(|message| &model.messages[message]);
            if site.message.is_some() {
                site.input(input);
            }
        }
    }
}

/// A function's condition or, with a message type, one of its inputs.
struct Site<'s> {
    model: &'s Description,
    id: FunctionId,
    message: Option<&'s Message>,
    findings: &'s mut Findings,
    reported: &'s mut usize,
}

impl<'s> Site<'s> {
    fn report(&mut self, severity: Severity, fault: &str, help: impl FnOnce() -> String) {
        *self.reported += usize::from(severity == Severity::Error);
        if *self.reported <= MOST_FINDINGS {
            let message = format!("`{}` {fault}", self.model.function_name(self.id));
            self.findings.add(severity, &self.model.functions[self.id].origin, message).help =
                Some(help());
        }
    }

    fn input(&mut self, input: &Input) {
        match &input.filter {
            Some(Filter::Where(condition)) => self.condition(condition),
            Some(Filter::Box { dimensions, half_width }) => {
                self.operand(half_width);
                ["x", "y", "z"][..*dimensions].iter().for_each(|axis| _ = self.field(axis));
            }
            None => {}
        }
        input.sort.iter().for_each(|sort| _ = self.field(&sort.key));
    }

    fn field(&mut self, name: &str) -> Option<&'s Type> {
        let Some(message) = self.message else {
            self.report(Severity::Error, &format!("tests `m.{name}` in its condition"), || {
                "only a filter sees a message".into()
            });
            return None;
        };
        let found = message.variables.iter().find(|field| field.name == name);
        if found.is_none() {
            let fault =
                format!("uses `{name}`, which is not a variable of the message `{}`", message.name);
            self.report(Severity::Error, &fault, || {
                suggest(name, message.variables.iter().map(|field| &field.name))
            });
        }
        found.map(|field| &field.ty)
    }

    /// Its type, if it is a variable.
    fn operand(&mut self, operand: &Operand) -> Option<&'s Type> {
        let model = self.model;
        match operand {
            Operand::Agent(name) => {
                let agent = &model.agents[model.functions[self.id].agent];
                return agent.variable(name).map(|index| &agent.variables[index].ty);
            }
            Operand::Message(name) => return self.field(name),
            Operand::Nested(condition) => self.condition(condition),
            Operand::Text(text) if is_identifier(text) && !is_global(model, text) => {
                let help =
                    || "write `a.name` for a variable, or a constant's name in upper case".into();
                self.report(
                    Severity::Warning,
                    &format!("uses `{text}`, which the model does not declare"),
                    help,
                );
            }
            Operand::Text(code)
                if code
                    .split(|letter: char| !letter.is_alphanumeric() && !"._".contains(letter))
                    .any(|word| word.starts_with("a.") || word.starts_with("m.")) =>
            {
                let help = || "`a.name` must be a whole value; within C, write `a->name`".into();
                self.report(
                    Severity::Warning,
                    &format!("has `{code}`, which is not valid C and reads no variable"),
                    help,
                );
            }
            Operand::Text(_) => {}
        }
        None
    }

    fn condition(&mut self, condition: &Condition) {
        match condition {
            Condition::Compare(left, comparison, right) => {
                let types = [self.operand(left), self.operand(right)];
                self.comparison(
                    condition,
                    *comparison,
                    types,
                    matches!(right, Operand::Agent(_) | Operand::Message(_)),
                );
            }
            Condition::And(left, right) | Condition::Or(left, right) => {
                [left, right].into_iter().for_each(|side| self.condition(side))
            }
            Condition::Not(inner) => self.condition(inner),
            Condition::Time { period, phase } => self.time(period, phase),
            Condition::Function { .. } | Condition::Otherwise => {}
        }
    }

    fn comparison(
        &mut self,
        whole: &Condition,
        comparison: Comparison,
        [left, right]: [Option<&Type>; 2],
        right_is_variable: bool,
    ) {
        const INT: Type = Type::Scalar(Scalar::I32);
        let (fits, need) = if comparison == Comparison::In {
            let holds_ints = |ty: &Type| matches!(ty, Type::Array(element, _) | Type::List(element) if **element == INT);
            (
                left.is_none_or(|ty| *ty == INT)
                    && right_is_variable
                    && right.is_none_or(holds_ints),
                "`IN` needs an `int` and an array of them",
            )
        } else {
            (
                [left, right].into_iter().flatten().all(|ty| matches!(ty, Type::Scalar(_))),
                "only numbers can be compared",
            )
        };
        if !fits {
            self.report(Severity::Error, &format!("cannot test `{whole}`"), || need.into());
        }
    }

    fn time(&mut self, period: &str, phase: &Operand) {
        let model = self.model;
        self.operand(phase);
        if self.message.is_some() {
            self.report(Severity::Error, "has a `<time>` in a filter", || {
                "move it to the function's condition".into()
            });
        } else if let Some(steps) = model.time_unit(period) {
            if matches!(phase, Operand::Text(phase) if phase.parse::<u64>().is_ok_and(|phase| phase >= steps))
            {
                let fault = format!("tests for phase {phase} of `{period}`, which never comes");
                self.report(Severity::Warning, &fault, || {
                    format!("its phases are 0 to {}", steps - 1)
                });
            }
        } else if period != ITERATION {
            let units = model.time_units.iter().map(|unit| unit.name.as_str()).chain([ITERATION]);
            self.report(
                Severity::Error,
                &format!("has the period `{period}`, which is not a time unit"),
                || suggest(period, units),
            );
        }
    }
}

fn is_global(model: &Description, name: &str) -> bool {
    let is_constant =
        || model.parameters.iter().any(|constant| constant.name.eq_ignore_ascii_case(name));
    name == "iteration_loop"
        || model.inline_code.defines.iter().any(|(defined, _)| defined == name)
        || (!name.contains(char::is_lowercase) && is_constant())
}
