//! Reads one transition.

use super::expression;
use super::findings::Findings;
use super::tree::Element;
use crate::{Access, Filter, Function, Input, Sort};

/// The function that FLAME has built in, and that does nothing.
const IDLE: &str = "idle";

/// Its states are left empty if it names none.
pub(super) fn read(element: &Element, agent: usize, findings: &mut Findings) -> Option<Function> {
    let name = findings.name(element)?;
    let text = |child| element.child(child).map(|child| child.text.clone());
    let inputs =
        element.find("input").into_iter().filter_map(|input| read_input(input, findings)).collect();
    let outputs = element
        .find("output")
        .into_iter()
        .filter_map(|output| findings.required(output, "messageName"));
    let outputs = outputs.map(|message| message.text.clone()).collect();
    let access = element.child("memoryAccess").map(|access| {
        let listed = |list| {
            access
                .find(list)
                .into_iter()
                .flat_map(|list| list.find("variableName"))
                .map(|name| name.text.clone())
                .collect()
        };
        Access { reads: listed("readOnly"), writes: listed("readWrite") }
    });
    Some(Function {
        name: name.into(),
        agent,
        from: text("currentState").unwrap_or_default(),
        to: text("nextState").unwrap_or_default(),
        condition: element
            .child("condition")
            .filter(|test| !test.is_empty())
            .and_then(|test| expression::read(test, findings)),
        inputs,
        outputs,
        access: access.or((name == IDLE).then(Access::default)),
        inline_code: text("code"),
        origin: element.origin(),
        ..Function::default()
    })
}

fn read_input(element: &Element, findings: &mut Findings) -> Option<Input> {
    let message = findings.required(element, "messageName")?.text.clone();
    let part = |name| element.child(name).filter(|part| !part.is_empty());
    let filter = part("filter").and_then(|filter| read_filter(filter, findings));
    let mut sort = part("sort").and_then(|sort| read_sort(sort, findings));
    if matches!(filter, Some(Filter::Box { .. })) && sort.take().is_some() {
        findings.warn(element, "a `<sort>` beside a box filter does nothing");
    }
    Some(Input {
        message,
        filter,
        placed_by: Vec::new(),
        sort,
        random: findings.flag(element, "random", false),
    })
}

fn read_filter(filter: &Element, findings: &mut Findings) -> Option<Filter> {
    match [("box2d", 2), ("box3d", 3)].into_iter().find(|(name, _)| filter.child(name).is_some()) {
        Some((name, dimensions)) => Some(Filter::Box {
            dimensions,
            half_width: expression::value(findings.required(filter, name)?),
        }),
        None => expression::read(filter, findings).map(Filter::Where),
    }
}

fn read_sort(sort: &Element, findings: &mut Findings) -> Option<Sort> {
    let (key, order) = (findings.required(sort, "key"), findings.required(sort, "order")?);
    if !["ascend", "descend"].contains(&order.text.as_str()) {
        findings
            .error(order, format!("the order `{}` is neither `ascend` nor `descend`", order.text));
    }
    Some(Sort { key: key?.text.clone(), descending: order.text == "descend" })
}
