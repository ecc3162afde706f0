//! Checks that a description's names resolve and its state machines make sense.

use std::collections::{BTreeMap, HashSet};

use crate::{
    Channel, Condition, Description, Diagnostic, Dialect, Filter, Function, FunctionId,
    MOST_FINDINGS, Origin, Severity, sharing, suggest,
};

pub(crate) fn validate(model: &Description) -> Vec<Diagnostic> {
    let mut checker = Checker { model, findings: Vec::new(), unknown_names: 0 };
    checker.unique_names();
    let functions = model.functions.iter();
    let posted: HashSet<&str> = functions.flat_map(|f| &f.outputs).map(String::as_str).collect();
    let by_stage = model
        .functions
        .iter()
        .flat_map(|f| f.outputs.iter().map(|board| (f.stage, board.as_str())));
    let by_stage: HashSet<(usize, &str)> = by_stage.collect();
    for id in 0..model.functions.len() {
        checker.variables(id);
        checker.boards(id, &by_stage);
    }
    for stage in 0..model.stages.len().max(1) {
        (0..model.agents.len()).for_each(|agent| checker.states(agent, stage));
    }
    checker.unread_boards(&posted);
    checker.findings.extend(model.messages.iter().filter_map(|board| sharing::fault(model, board)));
    checker.findings
}

/// What to do about it, if a reader in `stage` would find that nothing is posted on `board`.
fn unposted(
    model: &Description,
    board: &str,
    stage: usize,
    posted: &HashSet<(usize, &str)>,
) -> Option<&'static str> {
    let is_posted = |stage: usize| posted.contains(&(stage, board));
    let lasts = model
        .message(board)
        .is_some_and(|board| model.messages[board].channel == Channel::Statistic);
    let earlier = (0..stage)
        .filter(|&earlier| lasts && model.stages[earlier].phase == model.stages[stage].phase);
    let is_received = model.message(board).is_some_and(|board| model.messages[board].is_received);
    if is_received || earlier.chain([stage]).any(is_posted) {
        return None;
    }
    Some(match ((0..model.stages.len()).any(is_posted), lasts) {
        (true, true) => {
            "a statistic lasts for one step, or for the start or the end: measure it before it is read"
        }
        (true, false) => {
            "messages and claims last for one stage: post them in the stage that reads them"
        }
        (false, _) => "add a function that posts it, or stop reading it",
    })
}

struct Checker<'a> {
    model: &'a Description,
    findings: Vec<Diagnostic>,
    unknown_names: usize,
}

impl Checker<'_> {
    /// The severity of a fault that FLAME-I lets pass.
    fn tolerated(&self) -> Severity {
        match self.model.dialect {
            Dialect::Rust => Severity::Error,
            Dialect::Xmml => Severity::Warning,
        }
    }

    fn unique_names(&mut self) {
        let model = self.model;
        self.unique("agent type", model.agents.iter().map(|a| (&a.name, &a.origin)));
        self.unique("message type", model.messages.iter().map(|m| (&m.name, &m.origin)));
        let agents = model.agents.iter().map(|agent| (&agent.name, &agent.variables));
        let messages = model.messages.iter().map(|message| (&message.name, &message.variables));
        let structs =
            model.data_types.iter().map(|data_type| (&data_type.name, &data_type.variables));
        for (owner, variables) in agents.chain(messages).chain(structs) {
            self.unique(
                &format!("`{owner}` variable"),
                variables.iter().map(|v| (&v.name, &v.origin)),
            );
        }
    }

    fn unique<'n>(
        &mut self,
        kind: &str,
        names: impl Iterator<Item = (&'n String, &'n Option<Origin>)>,
    ) {
        let mut seen = HashSet::new();
        for (name, origin) in names.filter(|(name, _)| !seen.insert(*name)) {
            let twice = Diagnostic::error(format!("the {kind} `{name}` is declared twice"));
            self.findings.push(twice.help("remove or rename one of them").at(origin));
        }
    }

    fn report(&mut self, severity: Severity, id: FunctionId, fault: &str, help: impl Into<String>) {
        let message = format!("`{}` {fault}", self.model.function_name(id));
        let finding = Diagnostic::new(severity, message).help(help);
        self.findings.push(finding.at(&self.model.functions[id].origin));
    }

    /// Whether to go on looking for unknown names, each of which costs a search for the nearest.
    fn has_patience(&self) -> bool {
        self.unknown_names < MOST_FINDINGS
    }

    fn unread_boards(&mut self, posted: &HashSet<&str>) {
        let inputs = self.model.functions.iter().flat_map(|function| &function.inputs);
        let read: HashSet<&str> = inputs.map(|input| input.message.as_str()).collect();
        let to_read = self.model.messages.iter().filter(|message| {
            matches!(message.channel, Channel::Board | Channel::Claims)
                && !message.is_sent
                && !message.is_received
        });
        for message in to_read.filter(|message| !read.contains(message.name.as_str())) {
            let fate = if posted.contains(message.name.as_str()) {
                "is posted, but never read"
            } else {
                "is never used"
            };
            self.findings.push(
                Diagnostic::warning(format!("the message `{}` {fate}", message.name))
                    .at(&message.origin),
            );
        }
    }

    fn variables(&mut self, id: FunctionId) {
        let function = &self.model.functions[id];
        let agent = &self.model.agents[function.agent];
        let declared =
            function.access.iter().flat_map(|access| access.reads.iter().chain(&access.writes));
        let declared: Vec<&str> = declared.map(String::as_str).collect();
        let tested = function.condition.iter().flat_map(Condition::reads);
        let filters = function.inputs.iter().filter_map(|input| input.filter.as_ref());
        let mut seen = HashSet::new();
        for name in declared.iter().copied().chain(tested).chain(filters.flat_map(Filter::reads)) {
            if seen.insert(name) && self.has_patience() && agent.variable(name).is_none() {
                self.unknown_names += 1;
                let fault = format!("uses `{name}`, which is not a variable of `{}`", agent.name);
                self.report(
                    Severity::Error,
                    id,
                    &fault,
                    suggest(name, agent.variables.iter().map(|v| &v.name)),
                );
            }
        }
        seen.clear();
        for name in declared.into_iter().filter(|name| !seen.insert(*name)) {
            let help = "list it once; a variable that is written can also be read";
            self.report(Severity::Error, id, &format!("lists `{name}` twice"), help);
        }
        for name in function.access.iter().flat_map(|access| &access.writes) {
            if agent.variable(name).is_some_and(|index| agent.variables[index].constant) {
                let fault = format!("writes `{name}`, which is constant");
                self.report(self.tolerated(), id, &fault, "declare it as read only");
            }
        }
    }

    fn boards(&mut self, id: FunctionId, posted: &HashSet<(usize, &str)>) {
        let model = self.model;
        let function = &model.functions[id];
        let nearest =
            |board: &str| suggest(board, model.messages.iter().map(|message| &message.name));
        for board in function.outputs.iter().filter(|board| model.message(board).is_none()) {
            let fault = format!("posts `{board}`, which is not a message type");
            self.report(self.tolerated(), id, &fault, nearest(board));
        }
        for board in function.inputs.iter().map(|input| &input.message) {
            if model.message(board).is_none() {
                let fault = format!("reads `{board}`, which is not a message type");
                self.report(Severity::Error, id, &fault, nearest(board));
            } else if function.outputs.contains(board) {
                let help = "split it into a function that posts and a later one that reads";
                self.report(Severity::Error, id, &format!("both reads and posts `{board}`"), help);
            } else if let Some(help) = unposted(model, board, function.stage, posted) {
                let fault = format!("reads `{board}`, which no function posts");
                let fault = if model.stages.len() > 1 { fault + " for it" } else { fault };
                self.report(self.tolerated(), id, &fault, help);
            }
        }
    }

    fn states(&mut self, agent: usize, stage: usize) {
        let model = self.model;
        let functions =
            || model.functions_of(agent).filter(|(_, function)| function.stage == stage);
        let entered: HashSet<&String> = functions().map(|(_, f)| &f.to).collect();
        let mut leaving: BTreeMap<&String, Vec<(FunctionId, &Function)>> = BTreeMap::new();
        let mut start = None;
        for (id, function) in functions() {
            let state = &function.from;
            let arms = leaving.entry(state).or_default();
            arms.push((id, function));
            if arms.len() == 1 && !entered.contains(state) {
                let start = *start.get_or_insert(state);
                if state != start {
                    let fault = format!(
                        "leaves state `{state}`, which is unreachable: no function enters it, and agents start in `{start}`"
                    );
                    let mut known: Vec<&String> = entered.iter().copied().chain([start]).collect();
                    known.sort();
                    self.report(Severity::Error, id, &fault, suggest(state, known));
                }
            }
        }
        leaving.into_iter().for_each(|(state, arms)| self.branch(state, &arms));
    }

    fn branch(&mut self, state: &str, arms: &[(FunctionId, &Function)]) {
        if let [(id, only)] = arms {
            if only.condition.is_some() {
                let fault = format!("is the only way out of state `{state}`, but has a condition");
                let help = "add an `idle` function for the agents that do not meet it";
                self.report(Severity::Warning, *id, &fault, help);
            }
            return;
        }
        for (place, &(id, function)) in arms.iter().enumerate() {
            let same =
                arms[..place].iter().find(|(_, other)| other.condition == function.condition);
            let fault = match (&function.condition, same) {
                (None, _) => {
                    format!("has no condition, but other functions also leave state `{state}`")
                }
                (Some(_), Some((_, other))) => {
                    format!("leaves state `{state}` under the same condition as `{}`", other.name)
                }
                (Some(_), None) => continue,
            };
            self.report(
                self.tolerated(),
                id,
                &fault,
                "an agent must meet exactly one condition out of a state",
            );
        }
    }
}
