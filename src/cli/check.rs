//! `flambeau check`.

use std::collections::BTreeMap;

use flambeau_analyser::{
    Analysis, Channel, Diagnostic, Hazard, Kind, Ordering, Outline, Parallelism, Resource, TaskKind,
};
use flambeau_backends::flame::Obstacle;
use flambeau_runtime::Error;
use serde_json::{Value, json};

use super::flame::Flags;
use super::{Models, counted, diagnostics, print};

const MOST_NAMES: usize = 4;
const MOST_LINKS: usize = 15;
const MOST_BLOCKERS: usize = 5;
const UNDECLARED: &str = "missing memoryAccess";

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The model's name, or the path of an XMML file
    model: Option<String>,
    /// Print the chain of variables that orders two functions, each a FUNCTION or AGENT.FUNCTION
    #[arg(long, num_args = 2, value_names = ["A", "B"], action = clap::ArgAction::Set)]
    why: Option<Vec<String>>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    flame: Flags,
}

pub(super) fn check(models: &Models, arguments: &Arguments, quiet: bool) -> Result<(), Error> {
    let analysis = models.analyse(arguments.model.as_deref(), &arguments.flame.options());
    if let (Err(Error::Model(findings)), true) = (&analysis, arguments.json) {
        print(&format!("{:#}", json!({ "valid": false, "diagnostics": findings.0 })))?;
    }
    let (analysis, obstacles) = analysis?;
    let checked =
        Checked { analysis: &analysis, parallelism: Parallelism::new(&analysis), obstacles };
    if let Some([first, second]) = arguments.why.as_deref() {
        return print(&checked.why(first, second, arguments.json)?);
    }
    if arguments.json {
        return print(&format!("{:#}", checked.json()));
    }
    diagnostics::show(if quiet { &[] as &[Diagnostic] } else { analysis.warnings() });
    print(&checked.text())
}

struct Checked<'a> {
    analysis: &'a Analysis,
    parallelism: Parallelism<'a>,
    obstacles: Option<Vec<Obstacle>>,
}

impl Checked<'_> {
    fn undeclared(&self) -> usize {
        self.analysis
            .description()
            .functions
            .iter()
            .filter(|function| function.access.is_none())
            .count()
    }

    fn text(&self) -> String {
        let model = self.analysis.description();
        let row =
            |name: &str, Outline { depth, width }| format!("{name:<10} {depth:>6} {width:>6}");
        let sizes = [
            (model.agents_of_kind(Kind::Agents).count(), "agent type"),
            (model.functions.len(), "transition"),
            (
                model.messages.iter().filter(|message| message.channel == Channel::Board).count(),
                "message",
            ),
        ];
        let sizes = sizes.map(|(count, what)| counted(count, what)).join(", ");
        let mut lines = vec![
            format!(
                "{} is valid: {sizes}; {}",
                model.name,
                counted(self.analysis.warnings().len(), "warning")
            ),
            format!("\n{:<10} {:>6} {:>6}", "", "depth", "width"),
            row("by states", self.parallelism.by_states()),
            row("by data", self.parallelism.by_data()),
        ];
        if let count @ 1.. = self.undeclared() {
            let gain = match (self.parallelism.by_data().depth, self.parallelism.at_best().depth) {
                (now, best) if best < now => format!("could fall from {now} to {best} at best"),
                _ => "would stay as it is".into(),
            };
            lines.push(format!(
                "\nWithout memoryAccess a function reads and writes every variable, so no other function of its agent\n\
                 type can run beside it. That holds for {count} of {}. With memoryAccess the depth by\n\
                 data {gain}.",
                counted(model.functions.len(), "transition"),
            ));
        }
        if let Some((first, links)) = self.parallelism.critical_path() {
            let shown = links.len().min(MOST_LINKS);
            lines.push(format!("\nThe critical path:\n{}", self.chain(first, &links[..shown])));
            lines.extend(
                (shown < links.len())
                    .then(|| format!("  and {} more; --json lists them all", links.len() - shown)),
            );
            let blockers = self.blockers(&links);
            lines.extend(
                (!blockers.is_empty())
                    .then(|| "\nWhat blocks parallelism most, by its links on that path:".into()),
            );
            lines.extend(
                blockers
                    .iter()
                    .take(MOST_BLOCKERS)
                    .map(|(name, links)| format!("  {name}: {}", counted(*links, "link"))),
            );
        }
        match self.obstacles.as_deref() {
            None => {}
            Some([]) => lines.push(
                "\nIts agents share nothing, so every function can use all threads and ranks."
                    .into(),
            ),
            Some(all) => {
                lines.push("\nWhat makes agents take turns, and keeps them on one rank:".into());
                lines.extend(all.iter().map(|obstacle| format!("  {obstacle}")));
            }
        }
        lines.join("\n")
    }

    fn json(&self) -> Value {
        let model = self.analysis.description();
        let outline = |Outline { depth, width }| json!({ "depth": depth, "width": width });
        let (first, links) = self
            .parallelism
            .critical_path()
            .map_or((None, Vec::new()), |(first, links)| (Some(first), links));
        let path = first.into_iter().chain(links.iter().map(|link| link.later));
        json!({
            "valid": true,
            "model": model.name,
            "agent_types": model.agents_of_kind(Kind::Agents).count(),
            "transitions": model.functions.len(),
            "message_types": model.messages.iter().filter(|message| message.channel == Channel::Board).count(),
            "without_memory_access": self.undeclared(),
            "by_states": outline(self.parallelism.by_states()),
            "by_data": outline(self.parallelism.by_data()),
            "at_best": outline(self.parallelism.at_best()),
            "critical_path": path.map(|task| self.analysis.task_name(task)).collect::<Value>(),
            "blockers": self.blockers(&links).into_iter().map(|(name, links)| json!({ "name": name, "links": links })).collect::<Value>(),
            "obstacles": self.obstacles,
            "diagnostics": self.analysis.warnings(),
        })
    }

    fn why(&self, first: &str, second: &str, as_json: bool) -> Result<String, Error> {
        let [a, b] = [first, second]
            .map(|name| self.analysis.description().functions_named(name).map_err(Error::Input));
        let (a, b) = (a?, b?);
        if a == b && a.len() == 1 {
            return Err(Error::Input(format!(
                "`{first}` and `{second}` are the same function; name two"
            )));
        }
        for (name, count) in
            [(first, a.len()), (second, b.len())].into_iter().filter(|(_, count)| *count > 1)
        {
            tracing::warn!(
                "`{name}` stands for {count} transitions, and any may be shown; name one as AGENT.FUNCTION@STATE"
            );
        }
        let links = self
            .parallelism
            .why(&a, &b)
            .or_else(|| self.parallelism.why(&b, &a))
            .unwrap_or_default();
        if as_json {
            let links = links.iter().map(|link| {
                let causes = link.causes.iter().map(|&(hazard, resource)| json!({ "through": self.analysis.resource_name(resource), "hazard": hazard }));
                json!({ "earlier": self.analysis.task_name(link.earlier), "later": self.analysis.task_name(link.later), "causes": causes.collect::<Value>() })
            });
            return Ok(format!(
                "{:#}",
                json!({ "ordered": links.len() > 0, "chain": links.collect::<Value>() })
            ));
        }
        Ok(match (links.first(), links.last()) {
            (Some(start), Some(end)) => {
                format!(
                    "{} waits for {}:\n{}",
                    self.name(end.later),
                    self.name(start.earlier),
                    self.chain(start.earlier, &links)
                )
            }
            _ => format!(
                "{first} and {second} are independent: no chain of variables or boards orders them, so they may run at once"
            ),
        })
    }

    /// A function that serves several transitions is told by its state.
    fn name(&self, task: TaskKind) -> String {
        let (name, model) = (self.analysis.task_name(task), self.analysis.description());
        match task.function().map(|id| &model.functions[id]) {
            Some(own)
                if model
                    .functions_of(own.agent)
                    .filter(|(_, other)| other.name == own.name)
                    .count()
                    > 1 =>
            {
                format!("{name}@{}", own.from)
            }
            _ => name,
        }
    }

    fn chain(&self, first: TaskKind, links: &[Ordering]) -> String {
        let steps = links.iter().map(|link| {
            format!("\n    {}\n  {}", self.reasons(link).join(", and "), self.name(link.later))
        });
        format!("  {}{}", self.name(first), steps.collect::<String>())
    }

    fn reasons(&self, link: &Ordering) -> Vec<String> {
        let by_hazard = link.causes.chunk_by(|a, b| a.0 == b.0).map(|causes| {
            let name = |&(_, resource): &(Hazard, Resource)| match resource {
                Resource::Column { .. } => self.analysis.bare_name(resource).to_owned(),
                _ => self.analysis.resource_name(resource),
            };
            let shown = if causes.len() > MOST_NAMES { MOST_NAMES / 2 } else { causes.len() };
            let mut names = causes[..shown].iter().map(name).collect::<Vec<_>>().join(", ");
            names.extend(
                (shown < causes.len()).then(|| format!(" and {} more", causes.len() - shown)),
            );
            match causes[0].0 {
                Hazard::ReadAfterWrite => format!("writes {names}, which the next reads"),
                Hazard::WriteAfterWrite => format!("writes {names}, as does the next"),
                Hazard::WriteAfterRead => format!("reads {names}, which the next overwrites"),
            }
        });
        by_hazard.collect()
    }

    /// What causes the links, with how many of them; the most first.
    fn blockers(&self, links: &[Ordering]) -> Vec<(String, usize)> {
        let functions = &self.analysis.description().functions;
        let mut counts: BTreeMap<String, usize> = BTreeMap::new();
        for link in links {
            let undeclared = [link.earlier, link.later]
                .iter()
                .filter_map(|task| task.function())
                .any(|id| functions[id].access.is_none());
            let mut names: Vec<String> = link
                .causes
                .iter()
                .map(|&(_, resource)| match resource {
                    Resource::Column { .. } if undeclared => UNDECLARED.into(),
                    _ => self.analysis.resource_name(resource),
                })
                .collect();
            names.sort();
            names.dedup();
            names.into_iter().for_each(|name| *counts.entry(name).or_default() += 1);
        }
        let mut counts: Vec<_> = counts.into_iter().collect();
        counts.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        counts
    }
}
