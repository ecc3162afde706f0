//! Writes a diagram for scripts.

use serde_json::{Value, json};

use super::{Diagram, Vertex, View};
use crate::Resource;

impl Diagram<'_> {
    /// An object with `tasks` and `edges`, and in some views `states`, `boards` or `data`. Ids
    /// count through all of them.
    pub fn json(&self) -> String {
        let model = self.analysis.description();
        let (mut tasks, mut states, mut boards, mut data) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (id, node) in self.nodes.iter().enumerate() {
            let agent = node.agent.map(|agent| &model.agents[agent].name);
            match node.vertex {
                Vertex::Task(task) => {
                    let function = task.function().map(|function| &model.functions[function]);
                    let mut entry = json!({
                        "id": id,
                        "queue": task.queue().name(),
                        "agent": agent,
                        "function": function.map(|function| &function.name),
                        "name": self.analysis.task_name(task),
                        "from": function.map(|function| &function.from),
                        "to": function.map(|function| &function.to),
                        "condition": function.and_then(|function| Some(function.condition.as_ref()?.to_string())),
                    });
                    if self.view == View::Tasks {
                        entry["critical"] = node.critical.into();
                    }
                    tasks.push(entry);
                }
                Vertex::State(ref state) => {
                    states.push(json!({ "id": id, "agent": agent, "name": state }))
                }
                Vertex::Board(board) => {
                    boards.push(json!({ "id": id, "name": model.messages[board].name }))
                }
                Vertex::Version(resource, version) => {
                    let kind = match resource {
                        Resource::Board(_) => "board",
                        Resource::Shared(_) => "shared",
                        _ => "variable",
                    };
                    let name = self.analysis.bare_name(resource);
                    data.push(json!({ "id": id, "kind": kind, "agent": agent, "name": name, "version": version }));
                }
            }
        }
        let edges: Value = self.edges.iter().map(|edge| json!([edge.from, edge.to])).collect();
        match self.view {
            View::States => {
                json!({ "tasks": tasks, "states": states, "boards": boards, "edges": edges })
            }
            View::Data => json!({ "tasks": tasks, "data": data, "edges": edges }),
            View::Tasks => json!({ "tasks": tasks, "edges": edges }),
        }
        .to_string()
    }
}
