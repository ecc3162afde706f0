//! Reads the expression of a condition or a filter.

use super::findings::Findings;
use super::tree::Element;
use crate::{Comparison, Condition, Operand};

const COMPARISONS: [(&str, Comparison); 7] = [
    ("EQ", Comparison::Equal),
    ("NEQ", Comparison::NotEqual),
    ("LT", Comparison::Less),
    ("LEQ", Comparison::LessOrEqual),
    ("GT", Comparison::Greater),
    ("GEQ", Comparison::GreaterOrEqual),
    ("IN", Comparison::In),
];

/// The expression that `holder` holds.
pub(super) fn read(holder: &Element, findings: &mut Findings) -> Option<Condition> {
    side(holder, findings).map(as_truth)
}

pub(super) fn value(element: &Element) -> Operand {
    match element.text.split_once('.') {
        Some(("a", variable)) => Operand::Agent(variable.into()),
        Some(("m", field)) => Operand::Message(field.into()),
        _ => Operand::Text(element.text.clone()),
    }
}

/// As in C, a number is true unless it is 0.
fn as_truth(operand: Operand) -> Condition {
    match operand {
        Operand::Nested(condition) => *condition,
        number => Condition::Compare(number, Comparison::NotEqual, Operand::Text("0".into())),
    }
}

fn side(holder: &Element, findings: &mut Findings) -> Option<Operand> {
    let has = |name| holder.child(name).is_some();
    let forms = [
        has("value"),
        has("condition"),
        has("not"),
        has("time"),
        has("lhs") || has("op") || has("rhs"),
    ];
    let doubled = ["lhs", "op", "rhs"]
        .iter()
        .any(|name| holder.children.iter().filter(|child| child.name == *name).count() > 1);
    if doubled || forms.iter().filter(|present| **present).count() != 1 {
        let advice =
            "give it `<lhs>`, `<op>` and `<rhs>`; or one of `<not>`, `<time>` and `<value>`";
        findings
            .error(holder, format!("this `<{}>` does not hold one expression", holder.name))
            .help = Some(advice.into());
        return None;
    }
    let condition = if has("value") {
        return findings.required(holder, "value").map(value);
    } else if let Some(wrapped) = holder.child("condition") {
        findings.warn(wrapped, format!("a `<condition>` within `<{}>` is not needed", holder.name));
        return side(wrapped, findings);
    } else if let Some(inner) = holder.child("not") {
        Condition::Not(Box::new(read(inner, findings)?))
    } else if let Some(time) = holder.child("time") {
        let (period, phase) = (findings.required(time, "period"), findings.required(time, "phase"));
        Condition::Time { period: period?.text.clone(), phase: value(phase?) }
    } else {
        binary(holder, findings)?
    };
    Some(Operand::Nested(Box::new(condition)))
}

fn binary(holder: &Element, findings: &mut Findings) -> Option<Condition> {
    let [left, right] = ["lhs", "rhs"].map(|name| match holder.child(name) {
        Some(present) => side(present, findings),
        None => {
            findings.error(holder, format!("this `<{}>` has no `<{name}>`", holder.name));
            None
        }
    });
    let operator = findings.required(holder, "op")?;
    let join =
        match (operator.text.as_str(), COMPARISONS.iter().find(|(name, _)| *name == operator.text))
        {
            (_, Some(&(_, comparison))) => {
                return Some(Condition::Compare(left?, comparison, right?));
            }
            ("AND", _) => Condition::And,
            ("OR", _) => Condition::Or,
            (other, _) => {
                let known = COMPARISONS.map(|(name, _)| name).join(", ");
                findings.error(operator, format!("`{other}` is not an operator")).help =
                    Some(format!("use {known}, AND or OR"));
                return None;
            }
        };
    Some(join(Box::new(as_truth(left?)), Box::new(as_truth(right?))))
}
