//! Writes a diagram for Graphviz.

use std::collections::{BTreeMap, BTreeSet};

use super::{Diagram, Edge, Link, Node, Vertex, View};
use crate::{Queue, Resource, TaskKind};

const FUNCTION: &str = r##"fillcolor="#bcdcf5""##;
const FRAMEWORK: &str = r##"fillcolor="#e9f3fb""##;
const SYNC: &str = r##"fillcolor="#fbd9a5""##;
const IO: &str = r##"fillcolor="#cdebc5""##;
const STATE: &str = r##"shape=ellipse, style=filled, fillcolor=white, fontsize=10"##;
const VARIABLE: &str = r##"style=filled, fillcolor="#fdf6d8", color="#b8ab72", fontsize=10"##;
const BOARD: &str = r##"shape=note, style=filled, fillcolor="#fbd9a5", fontsize=10"##;
const CRITICAL: &str = r##"color="#c0272d", penwidth=2.2"##;
/// The width at which conditions and lists are broken into lines.
const LINE: usize = 30;
const MOST_LINES: usize = 8;
const LONGEST_LINE: usize = 120;
const MOST_NAMES: usize = 12;

impl Diagram<'_> {
    /// A `digraph` in the DOT language.
    pub fn dot(&self) -> String {
        let model = self.analysis.description();
        let leaders = self.leaders();
        let mut groups: BTreeMap<usize, Vec<&Node>> = BTreeMap::new();
        leaders
            .iter()
            .zip(&self.nodes)
            .for_each(|(&leader, node)| groups.entry(leader).or_default().push(node));
        let agents: BTreeSet<usize> = self.nodes.iter().filter_map(|node| node.agent).collect();
        // Boxes around agent types help the modeller's diagram, and only stretch the others.
        let (boxed, captioned) = (
            agents.len() > 1 && self.view == View::States,
            agents.len() > 1 && self.view != View::States,
        );

        let title = match (agents.first(), model.agents.len()) {
            (Some(&only), 2..) if agents.len() == 1 => {
                format!("{}, agent {}", model.name, model.agents[only].name)
            }
            _ => model.name.clone(),
        };
        let mut lines = vec![
            format!("digraph {} {{", quoted([&model.name])),
            format!("  graph [label={}, fontname=Helvetica, fontsize=11, newrank=true, nodesep=0.25, ranksep=0.3]", quoted(self.legend(title))),
            r##"  node [shape=box, style="filled,rounded", color="#55626e", fontname=Helvetica, fontsize=12, height=0.3, margin="0.1,0.05"]"##.into(),
            r##"  edge [color="#55626e", arrowsize=0.7, fontname=Helvetica, fontsize=9]"##.into(),
        ];
        for (id, group) in &groups {
            let caption = group[0]
                .agent
                .filter(|_| captioned)
                .map(|agent| format!("({})", model.agents[agent].name));
            lines.push(format!(
                "  n{id} [label={}, {}]",
                quoted(self.label(group).into_iter().chain(caption)),
                style(group[0])
            ));
        }
        for &agent in agents.iter().filter(|_| boxed) {
            let members = groups.iter().filter(|(_, group)| group[0].agent == Some(agent));
            let members: Vec<String> = members.map(|(id, _)| format!("n{id}")).collect();
            let name = quoted([&model.agents[agent].name]);
            lines.push(format!(
                "  subgraph cluster_{agent} {{ label={name}; fontsize=14; color=gray; {} }}",
                members.join(" ")
            ));
        }
        let drawn = self
            .edges
            .iter()
            .filter(|edge| leaders[edge.from] == edge.from && leaders[edge.to] == edge.to);
        lines.extend(
            drawn.map(|edge| {
                format!("  n{} -> n{}{}", edge.from, edge.to, self.edge_attributes(edge))
            }),
        );
        lines.join("\n") + "\n}\n"
    }

    fn legend(&self, title: String) -> Vec<String> {
        let has = |link| self.edges.iter().any(|edge| edge.link == link);
        let keys = [
            (self.view == View::Tasks, "blue: cpu, orange: sync, green: io"),
            (has(Link::Critical), "red: critical path"),
            (has(Link::Indirect), "dashed: through tasks not shown"),
            (self.view == View::Data, "name@n: its version after n writes"),
            (has(Link::Choice), "dashed: a branch picks the agents"),
            (has(Link::Overwrite), "dotted: reads what the next overwrites"),
        ];
        let keys = keys.into_iter().filter(|(shown, _)| *shown).map(|(_, key)| key.into());
        [String::new(), title].into_iter().chain(keys).collect()
    }

    fn label(&self, group: &[&Node]) -> Vec<String> {
        let model = self.analysis.description();
        let name = |node: &&Node| match node.vertex {
            Vertex::Task(TaskKind::Function(function)) => model.functions[function].name.clone(),
            Vertex::Task(TaskKind::Branch(branch)) => {
                format!("branch at {}", self.analysis.branches()[branch].state)
            }
            Vertex::Task(TaskKind::Output { agent, variable }) => {
                model.agents[agent].variables[variable].name.clone()
            }
            Vertex::Task(TaskKind::Sort(_)) => "sort rows".into(),
            Vertex::Task(task) => self.analysis.task_name(task),
            Vertex::State(ref state) => state.clone(),
            Vertex::Board(board) => model.messages[board].name.clone(),
            Vertex::Version(resource, number) => {
                format!("{}@{number}", self.analysis.bare_name(resource))
            }
        };
        let shown = if group.len() > MOST_NAMES { 2 } else { group.len() };
        let mut text = group[..shown].iter().map(name).collect::<Vec<_>>().join(", ");
        if shown < group.len() {
            text += &format!(" and {}\u{a0}more", group.len() - shown);
        }
        if matches!(group[0].vertex, Vertex::Task(TaskKind::Output { .. })) {
            text.insert_str(0, "write ");
        }
        if group.len() > 1 { broken(&text) } else { vec![text] }
    }

    fn edge_attributes(&self, edge: &Edge) -> String {
        let functions = &self.analysis.description().functions;
        let entered = self.nodes[edge.to]
            .function()
            .filter(|_| matches!(self.nodes[edge.from].vertex, Vertex::State(_)));
        match (edge.link, entered.and_then(|function| functions[function].condition.as_ref())) {
            (_, Some(condition)) => format!(
                " [label={}]",
                quoted(broken(&condition.to_string()).iter().map(|line| format!(" {line} ")))
            ),
            (Link::Plain, _) => String::new(),
            (Link::Critical, _) => format!(" [{CRITICAL}, weight=4]"),
            (Link::Message, _) => r##" [color="#d9820b"]"##.into(),
            (Link::Choice | Link::Indirect, _) => " [style=dashed]".into(),
            (Link::Overwrite, _) => " [style=dotted]".into(),
        }
    }
}

fn style(node: &Node) -> String {
    let look = match node.vertex {
        Vertex::Task(TaskKind::Function(_)) => FUNCTION,
        Vertex::Task(task) => match task.queue() {
            Queue::Cpu => FRAMEWORK,
            Queue::Sync => SYNC,
            Queue::Io => IO,
        },
        Vertex::State(_) => STATE,
        Vertex::Board(_) | Vertex::Version(Resource::Board(_), _) => BOARD,
        Vertex::Version(..) => VARIABLE,
    };
    let marks = [(true, look), (node.critical, CRITICAL), (node.focus, "peripheries=2")];
    marks
        .into_iter()
        .filter(|(applies, _)| *applies)
        .map(|(_, mark)| mark)
        .collect::<Vec<_>>()
        .join(", ")
}

/// Breaks text into short lines, at spaces.
fn broken(text: &str) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line)
                if line.len() + word.len() < LINE
                    || word.len() < 3
                    || line.ends_with(['<', '>', '=']) =>
            {
                *line = format!("{line} {word}")
            }
            _ => lines.push(word.into()),
        }
    }
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES - 1.., ["…".into()]);
    }
    lines
}

/// Lines as one string of DOT. Whatever they hold stays text: no escape, entity or markup.
fn quoted(lines: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let escaped = |line: &str| -> String {
        let shown =
            line.chars().take(LONGEST_LINE).chain(line.chars().nth(LONGEST_LINE).map(|_| '…'));
        let escape = |letter: char| match letter {
            '"' | '\\' => format!("\\{letter}"),
            '&' => "&amp;".into(),
            _ if letter.is_control() => " ".into(),
            _ => letter.into(),
        };
        shown.map(escape).collect()
    };
    format!(
        "\"{}\"",
        lines.into_iter().map(|line| escaped(line.as_ref())).collect::<Vec<_>>().join("\\n")
    )
}
