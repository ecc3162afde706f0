//! Writes a diagram for Graphviz.

use super::Diagram;

impl Diagram<'_> {
    /// A `digraph` in the DOT language.
    pub fn dot(&self) -> String {
        let mut lines = vec![format!("digraph {} {{", quoted(&self.analysis.description().name))];
        lines.push("  node [shape=box]".into());
        for (id, node) in self.nodes.iter().enumerate() {
            lines.push(format!("  n{id} [label={}]", quoted(&self.analysis.task_name(node.task))));
        }
        lines.extend(self.edges.iter().map(|(from, to)| format!("  n{from} -> n{to}")));
        lines.join("\n") + "\n}\n"
    }
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}
