//! Checks the boards that are shared with other simulations: each carries one batch in each step.

use std::collections::BTreeSet;

use crate::{Description, Diagnostic, Function, Message, Phase};

pub(crate) fn fault(model: &Description, board: &Message) -> Option<Diagnostic> {
    if !board.is_sent && !board.is_received {
        return None;
    }
    let posts = |function: &Function| function.outputs.contains(&board.name);
    let reads =
        |function: &Function| function.inputs.iter().any(|input| input.message == board.name);
    let users = model.functions.iter().filter(|function| posts(function) || reads(function));
    let stages: BTreeSet<usize> = users.map(|function| function.stage).collect();
    let stage = stages.first().and_then(|&stage| model.stages.get(stage));
    let (fault, help) = if board.variables.is_empty() {
        ("has no field", "give it one")
    } else if board.is_sent && !model.functions.iter().any(posts) {
        ("is sent, but no function posts it", "post it, or remove `sends`")
    } else if board.is_received && !model.functions.iter().any(reads) {
        ("is received, but no function reads it", "read it, or remove `receives`")
    } else if stages.len() > 1 {
        ("is used in more than one stage", "use a message type for each")
    } else if stage.is_some_and(|stage| stage.phase != Phase::Step || stage.until.is_some()) {
        (
            "is used in a loop, at the start or at the end",
            "use it in a stage that runs once in each step",
        )
    } else if board.is_received && stage.is_some_and(|stage| stage.when.is_some()) {
        ("is read under `when`, which would lose messages", "read it in a stage that always runs")
    } else {
        return None;
    };
    Some(
        Diagnostic::error(format!("the shared board `{}` {fault}", board.name))
            .help(help)
            .at(&board.origin),
    )
}
