//! Writes a diagram for scripts.

use serde_json::{Value, json};

use super::Diagram;

impl Diagram<'_> {
    /// An object with `tasks` and `edges`.
    pub fn json(&self) -> String {
        let model = self.analysis.description();
        let tasks = self.nodes.iter().enumerate().map(|(id, node)| {
            json!({
                "id": id,
                "queue": node.task.queue().name(),
                "agent": node.agent.map(|agent| &model.agents[agent].name),
                "function": node.task.function().map(|function| &model.functions[function].name),
                "name": self.analysis.task_name(node.task),
            })
        });
        json!({ "tasks": tasks.collect::<Value>(), "edges": self.edges }).to_string()
    }
}
