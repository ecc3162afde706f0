//! Makes a model of a builder: numbers its stages, and binds their functions in order.

use std::collections::{BTreeSet, HashSet};
use std::mem;

use flambeau_analyser::{Access, Analysis, Channel, Function, Kind, Phase, Scalar, Stage};

use super::binding::Binder;
use super::blueprint::{Entry, Global, StageDraft};
use super::{
    Bound, Centre, DynamicBuilder, DynamicFunction, Model, Repeat, Role, Schema, Settings,
    StageCode, Test, Transition,
};
use crate::channel::IS_DEAD;
use crate::panics::catch;

pub(super) fn assemble(mut builder: DynamicBuilder) -> Model {
    let mut drafts = Vec::new();
    for (phase, stages) in
        [Phase::Start, Phase::Step, Phase::End].into_iter().zip(mem::take(&mut builder.stages))
    {
        let before = drafts.len();
        drafts.extend(
            stages
                .into_iter()
                .filter(|stage| !stage.entries.is_empty())
                .map(|stage| (phase, stage)),
        );
        drafts.extend(
            (phase == Phase::Step && drafts.len() == before)
                .then(|| (phase, StageDraft::default())),
        );
    }
    let mut stops = mem::take(&mut builder.stops);
    let mut binder = Binder::new(builder);
    let last_of_step = drafts.iter().rposition(|(phase, _)| *phase == Phase::Step);
    for (index, (phase, draft)) in drafts.into_iter().enumerate() {
        binder.add_stage(phase, draft);
        for stop in stops.extract_if(.., |_| Some(index) == last_of_step) {
            let (test, _) = binder.bind_global(stop, "stop");
            binder.builder.code.stops.push(test);
        }
    }
    mem::take(&mut binder.builder.creations).into_iter().for_each(|it| binder.add_creation(it));
    let mut builder = binder.finish();
    check_lattice(&mut builder);
    // A default that fails is left out here, and reported when a run needs it.
    let mut settings = Settings::default();
    let _ = catch(|| builder.code.read_parameters(&mut settings));
    for (parameter, (_, text)) in builder.description.parameters.iter_mut().zip(settings.taken) {
        parameter.default = Some(text);
    }
    let DynamicBuilder { description, code, faults, .. } = builder;
    Model::new(description, code, |description| Analysis::with_findings(description, faults))
}

fn check_lattice(builder: &mut DynamicBuilder) {
    let all = builder.description.agents.iter().zip(&builder.code.agents);
    let mut on_it = all.filter(|(agent, code)| agent.kind == Kind::Field || code.cell.is_some());
    if let (Some((agent, _)), None) = (on_it.next(), &builder.code.lattice) {
        let fault = format!("`{}` is on a lattice, but the model has none", agent.name);
        builder.origin = agent.origin.clone();
        builder.fault(fault, "give it one with `.lattice(|p| Lattice::wrapped([width, height]))`");
    }
}

impl Binder {
    fn add_stage(&mut self, phase: Phase, StageDraft { entries, when, repeat }: StageDraft) {
        self.builder.description.stages.push(Stage { phase, ..Stage::default() });
        let (when, when_text) = when.map(|when| self.bind_global(when, "when")).unzip();
        self.stage().when = when_text;

        let is_mortal = |entry: &&Entry| {
            entry.function.roles.iter().any(|(_, role)| matches!(role, Role::Death))
        };
        let mortal: HashSet<usize> =
            entries.iter().filter(is_mortal).map(|entry| entry.described.agent).collect();
        let first = self.builder.description.functions.len();
        let mut tested = Vec::new();
        for entry in entries {
            let agent = entry.described.agent;
            let is_dead = mortal
                .contains(&agent)
                .then(|| self.builder.transient(agent, IS_DEAD, Scalar::Bool));
            tested.push(self.add_entry(entry, is_dead));
        }
        // All conditions out of a state are tested before any of its functions runs.
        let functions = &mut self.builder.description.functions[first..];
        for needs in tested {
            for arm in functions
                .iter_mut()
                .filter(|arm| (arm.agent, &arm.from) == (needs.agent, &needs.from))
            {
                arm.inputs.extend(needs.inputs.iter().cloned());
                arm.views.extend(&needs.views);
            }
        }
        self.place_views(first);
        self.check_awards(first);

        let repeat =
            repeat.map(|Global(Repeat { name, until, most_rounds, must_end }, owner, origin)| {
                let (until, text) = self.bind_global(Global(until, owner, origin), "until");
                let stages = &self.builder.code.stages;
                let is_free = |name: &String| {
                    stages.iter().flat_map(|stage| &stage.repeat).all(|other| other.name != *name)
                };
                let name = [name.clone()]
                    .into_iter()
                    .chain((2..).map(|n| format!("{name}_{n}")))
                    .find(is_free)
                    .unwrap_or(name);
                self.stage().until = Some(text);
                Repeat { name, until, most_rounds, must_end }
            });
        self.builder.code.stages.push(StageCode { when, repeat });
    }

    /// Its random numbers go by the name of its table alone.
    fn add_creation(&mut self, Global(create, agent, origin): Global<DynamicFunction>) {
        self.builder.origin.clone_from(&origin);
        let Schema { name, kind, .. } = self.builder.code.agents[agent].schema.clone();
        let suits = |(_, role): &(String, Role)| match role {
            Role::Here => kind == Kind::Field,
            _ => matches!(role, Role::Read(_) | Role::Write(_) | Role::Random),
        };
        if !create.roles.iter().all(suits) {
            let fault =
                format!("`{}` creates `{name}`, but uses what is not there yet", create.name);
            let help = "it can have its own variables, random numbers and a field's cell; do the rest `at_start`";
            return self.builder.fault(fault, help);
        }
        let mut entry = Function { agent, origin, ..Function::default() };
        let (bound, name) =
            (self.bind(create, &mut entry, &mut Access::default()), format!("create {name}"));
        self.builder.code.agents[agent].create =
            Some(Bound { stream: name.clone(), name, ..bound });
    }

    /// Notes the variables that decide which cells each function from `first` on can read.
    fn place_views(&mut self, first: usize) {
        let DynamicBuilder { description, code, .. } = &mut self.builder;
        for (function, transition) in
            description.functions.iter_mut().zip(&code.transitions).skip(first)
        {
            function.views.sort_unstable();
            function.views.dedup();
            let centre = match transition.function.centre {
                Some(Centre::Goal(variables)) => Some(variables),
                _ => code.agents[function.agent].cell,
            };
            let variables = centre
                .into_iter()
                .flatten()
                .chain(transition.only)
                .filter(|_| !function.views.is_empty());
            function.views_placed_by = variables
                .map(|index| description.agents[function.agent].variables[index].name.clone())
                .collect();
        }
    }

    fn stage(&mut self) -> &mut Stage {
        self.builder.description.stages.last_mut().expect("a stage has begun")
    }

    /// Returns what its condition uses.
    fn add_entry(
        &mut self,
        Entry { mut described, mut function, test }: Entry,
        is_dead: Option<usize>,
    ) -> Function {
        self.builder.origin.clone_from(&described.origin);
        described.stage = self.builder.description.stages.len() - 1;
        let mut tested = described.clone();
        let (test, condition) = test.map(|test| self.bind_test(test, &mut tested)).unzip();

        let mut access = Access::default();
        let (reach, only) = (function.reach.take(), function.only);
        let code = self.bind(function, &mut described, &mut access);
        let mut measured = Access::default();
        let reach = reach.map(|reach| self.bind_reading(*reach, &mut described, &mut measured));
        for input in described.inputs.iter_mut().filter(|input| !input.placed_by.is_empty()) {
            input.placed_by.extend(measured.reads.iter().cloned());
        }
        access.reads.append(&mut measured.reads);
        if reach.is_some() && code.dimensions == 0 {
            self.builder.fault(
                format!("`{}` has a reach, but takes no `Near` in a space", code.name),
                "remove `within`",
            );
        }
        let agent = &self.builder.description.agents[described.agent];
        let only = only.and_then(|name| agent.variable(name));
        access
            .reads
            .extend(is_dead.into_iter().chain(only).map(|mask| agent.variables[mask].name.clone()));
        let writes = access.writes.iter().filter_map(|name| agent.variable(name)).collect();
        access.reads = access
            .reads
            .drain(..)
            .filter(|name| !access.writes.contains(name))
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        self.builder.description.functions.push(Function {
            condition,
            access: Some(access),
            ..described
        });
        self.builder.code.transitions.push(Transition {
            function: code,
            reach,
            test,
            is_dead,
            only,
            writes,
        });
        tested
    }

    /// A condition that the run tests between stages, with its text.
    fn bind_global(
        &mut self,
        Global(test, agent, origin): Global<Test<DynamicFunction<bool>>>,
        occasion: &str,
    ) -> (Test<Bound<bool>>, String) {
        self.builder.origin.clone_from(&origin);
        let stage = self.builder.description.stages.len() - 1;
        let mut entry =
            Function { agent, stage, from: occasion.into(), origin, ..Function::default() };
        let (test, condition) = self.bind_test(test, &mut entry);
        let model = &self.builder.description;
        let is_measured = |name: &String| {
            let same_phase = |function: &&Function| {
                model.stages[function.stage].phase == model.stages[stage].phase
            };
            model
                .message(name)
                .is_some_and(|known| model.messages[known].channel == Channel::Statistic)
                && model
                    .functions
                    .iter()
                    .filter(same_phase)
                    .any(|function| function.outputs.contains(name))
        };
        if let Some(input) = entry.inputs.iter().find(|input| !is_measured(&input.message)) {
            let measured = model.messages.iter().filter(|known| is_measured(&known.name));
            let advice =
                flambeau_analyser::suggest(&input.message, measured.map(|known| &known.name));
            self.builder.fault(
                format!(
                    "`{condition}` reads `{}`, which nothing measures before it",
                    input.message
                ),
                advice,
            );
        }
        (test, condition.to_string())
    }

    /// An agent has one award of a name: it needs a claim, and cannot have two.
    fn check_awards(&mut self, first: usize) {
        let model = &self.builder.description;
        let mut faults = Vec::new();
        for conflicts in model.messages.iter().filter(|message| message.channel == Channel::Claims)
        {
            let name = &conflicts.name;
            for (id, function) in model.functions.iter().enumerate().skip(first) {
                let own = model.functions_of(function.agent).filter(|(other, _)| *other >= first);
                let claimant = own
                    .filter(|(_, other)| other.outputs.contains(name))
                    .map(|(other, _)| other)
                    .next();
                let reads = function.inputs.iter().any(|input| input.message == *name);
                let (fault, help) = match claimant {
                    None if reads => (
                        format!(
                            "takes the award `{name}`, but no function of its type claims that in its stage"
                        ),
                        "give a `Claim` the same name, in an earlier function of the stage",
                    ),
                    Some(other) if other != id && function.outputs.contains(name) => (
                        format!(
                            "claims `{name}`, as `{}` does in the same stage",
                            model.function_name(other)
                        ),
                        "make an agent's claim in one function, or use a second name",
                    ),
                    _ => continue,
                };
                faults.push((
                    format!("`{}` {fault}", model.function_name(id)),
                    help,
                    function.origin.clone(),
                ));
            }
        }
        for (fault, help, origin) in faults {
            self.builder.origin = origin;
            self.builder.fault(fault, help);
        }
    }
}
