//! The modeller's diagram.

use std::collections::HashMap;

use super::{Diagram, Link, Vertex};
use crate::TaskKind;

impl Diagram<'_> {
    pub(super) fn add_states(&mut self) {
        let (model, order) = (self.analysis.description(), self.analysis.order());
        order.iter().for_each(|&id| {
            _ = self.add(Vertex::Task(TaskKind::Function(id)), Some(model.functions[id].agent))
        });
        let (mut states, mut boards) = (HashMap::new(), HashMap::new());
        for (node, function) in order.iter().map(|&id| &model.functions[id]).enumerate() {
            let [from, to] = [function.source(), function.target()].map(|state| {
                *states.entry(state).or_insert_with(|| {
                    self.add(Vertex::State(state.2.into()), Some(function.agent))
                })
            });
            self.link(from, node, Link::Plain);
            self.link(node, to, Link::Plain);
            let inputs = function.inputs.iter().map(|input| (&input.message, true));
            for (name, is_read) in inputs.chain(function.outputs.iter().map(|name| (name, false))) {
                let Some(message) = model.message(name) else { continue };
                let board = *boards
                    .entry((function.stage, message))
                    .or_insert_with(|| self.add(Vertex::Board(message), None));
                let (from, to) = if is_read { (board, node) } else { (node, board) };
                self.link(from, to, Link::Message);
            }
        }
    }
}
