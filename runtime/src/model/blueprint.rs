//! What a builder has been told so far, before the names in it are looked up.

use std::any::TypeId;
use std::collections::BTreeSet;
use std::iter;
use std::panic::Location;

use flambeau_analyser as described;
use flambeau_analyser::{
    Description, Diagnostic, Kind, Origin, Parameter, Phase, Scalar, Type, Variable,
};

use super::function::Declared;
use super::{
    AXES, AgentCode, AnyParameters, BoardCode, ChannelCode, Code, EntityType, Function,
    MakeChannel, MessageType, Populate, Repeat, Settings, Test,
};
use crate::Error;
use crate::panics::catch;
use crate::patterns::is_stray_move;
use crate::storage::ID;

pub(super) const START: &str = "start";

/// A transition whose arguments are not yet bound.
pub(super) struct Entry {
    pub described: described::Function,
    pub function: Function<()>,
    pub test: Option<Test<Declared<bool>>>,
}

/// A condition on the model as a whole: the globals that it belongs to, and where it was given.
pub(super) struct Global<T>(pub T, pub usize, pub Option<Origin>);

#[derive(Default)]
pub(super) struct StageDraft {
    pub entries: Vec<Entry>,
    pub when: Option<Global<Test<Declared<bool>>>>,
    pub repeat: Option<Global<Repeat<Declared<bool>>>>,
}

pub(crate) struct Blueprint {
    pub description: Description,
    pub code: Code,
    /// For each phase, at least one. Functions are added to the last.
    pub(super) stages: [Vec<StageDraft>; 3],
    pub(super) phase: Phase,
    /// Whether the last stage is the body of a loop or a condition, and still open.
    pub(super) in_block: bool,
    pub(super) stops: Vec<Global<Test<Declared<bool>>>>,
    pub(super) faults: Vec<Diagnostic>,
    /// The call that is being served.
    pub(super) origin: Option<Origin>,
}

impl Blueprint {
    /// `read` makes parameters of the type `ty`.
    pub(super) fn of_model(
        name: &str,
        ty: (TypeId, &'static str),
        mut parameters: Vec<Parameter>,
        read: fn(&mut Settings) -> Result<Box<AnyParameters>, Error>,
    ) -> Box<Self> {
        // A default that fails is left out here, and reported when a run needs it.
        let mut settings = Settings::default();
        let _ = catch(|| read(&mut settings));
        iter::zip(&mut parameters, settings.taken)
            .for_each(|(parameter, (_, text))| parameter.default = Some(text));
        let code = Code {
            parameters: ty,
            read_parameters: Box::new(read),
            lattice: None,
            derived: Vec::new(),
            agents: Vec::new(),
            channels: Vec::new(),
            histograms: Vec::new(),
            transitions: Vec::new(),
            stages: Vec::new(),
            stops: Vec::new(),
            steps: None,
            tick: None,
            engine: None,
        };
        let description = Description { name: name.into(), parameters, ..Description::default() };
        let stages = [(); 3].map(|()| vec![StageDraft::default()]);
        Box::new(Self {
            description,
            code,
            stages,
            phase: Phase::Step,
            in_block: false,
            stops: Vec::new(),
            faults: Vec::new(),
            origin: None,
        })
    }

    #[track_caller]
    pub fn locate(&mut self) {
        let caller = Location::caller();
        self.origin = Some(Origin {
            file: caller.file().into(),
            line: caller.line(),
            column: caller.column(),
        });
    }

    pub fn fault(&mut self, message: String, help: impl Into<String>) {
        self.faults.push(Diagnostic::error(message).help(help).at(&self.origin));
    }

    /// The index of an agent type, field or globals, which is added if it is new.
    pub fn entity(&mut self, entity: EntityType) -> usize {
        if let Some(known) = self.code.agents.iter().position(|known| known.entity.id == entity.id)
        {
            return known;
        }
        let id = Variable { constant: true, ..Variable::new(ID, Type::Scalar(Scalar::U64)) };
        let agent = described::Agent {
            name: entity.name.into(),
            kind: entity.kind,
            variables: iter::once(id).chain((entity.variables)()).collect(),
            sorted: false,
            origin: self.origin.clone(),
        };
        if entity.kind == Kind::Field && AXES[..2].iter().any(|axis| agent.variable(axis).is_some())
        {
            self.fault(
                format!(
                    "the field `{}` has a variable `x` or `y`, but its cells have those already",
                    entity.name
                ),
                "remove it, and take `Here`",
            );
        }
        let is_float = |&axis: &usize| agent.variables[axis].ty == Type::Scalar(Scalar::F64);
        self.code.agents.push(AgentCode {
            entity,
            count: None,
            populate: None,
            axes: AXES
                .into_iter()
                .map_while(|name| agent.variable(name).filter(is_float))
                .collect(),
            space: None,
            cell: None,
            lengths: Vec::new(),
            layout: layout(&agent),
        });
        self.description.agents.push(agent);
        self.code.agents.len() - 1
    }

    /// The index of a variable. If there is none, that is a fault.
    pub fn variable(&mut self, agent: usize, name: &str) -> Option<usize> {
        let agent = &self.description.agents[agent];
        let found = agent.variable(name);
        if found.is_none() {
            let advice =
                described::suggest(name, agent.lasting().iter().map(|variable| &variable.name));
            self.fault(format!("`{}` has no variable `{name}`", agent.name), advice);
        }
        found
    }

    /// The index of a transient variable, which is added if it is new. Its name has a space in it.
    pub fn transient(&mut self, agent: usize, name: &str, scalar: Scalar) -> usize {
        let agent = &mut self.description.agents[agent];
        agent.variable(name).unwrap_or_else(|| {
            agent
                .variables
                .push(Variable { transient: true, ..Variable::new(name, Type::Scalar(scalar)) });
            agent.variables.len() - 1
        })
    }

    /// The index of a channel other than a board, which is added if it is new.
    pub fn channel(
        &mut self,
        name: &str,
        channel: described::Channel,
        entry_bytes: usize,
        make: MakeChannel,
    ) -> usize {
        let messages = &mut self.description.messages;
        messages
            .iter()
            .position(|known| known.name == name && known.channel == channel)
            .unwrap_or_else(|| {
                messages.push(described::Message {
                    name: name.into(),
                    channel,
                    origin: self.origin.clone(),
                    ..Default::default()
                });
                self.code.channels.push(ChannelCode { make, entry_bytes, board: None });
                messages.len() - 1
            })
    }

    /// The index of a board, which is added if it is new, and its code.
    pub(super) fn board(&mut self, message: MessageType) -> (usize, &mut BoardCode) {
        let channels = &mut self.code.channels;
        let is_its = |known: &ChannelCode| {
            known.board.as_ref().is_some_and(|board| board.message.id == message.id)
        };
        let index = channels.iter().position(is_its).unwrap_or_else(|| {
            self.description.messages.push(described::Message {
                name: message.name.into(),
                variables: (message.variables)(),
                origin: self.origin.clone(),
                ..Default::default()
            });
            channels.push(ChannelCode {
                make: Box::new(move |spec| Ok((message.new_board)(spec))),
                // A message is held once as staged and once as sorted.
                entry_bytes: 2 * message.letter_bytes + size_of::<f32>() * message.dimensions,
                board: Some(BoardCode { message, space: None, place: None }),
            });
            channels.len() - 1
        });
        (index, channels[index].board.as_mut().expect("it is a board"))
    }

    pub(super) fn stage(&mut self) -> &mut StageDraft {
        self.stages[self.phase as usize].last_mut().expect("each phase has a stage")
    }

    /// Ends the stage, so that the next function begins another.
    pub(super) fn settle(&mut self) {
        if self.in_block {
            let help =
                "`settle`, loops, `when`, `at_start`, `at_end` and moves go before or after it";
            return self.fault(
                "the body of a loop or of `when` is one stage, and cannot hold another".into(),
                help,
            );
        }
        self.stages[self.phase as usize].push(StageDraft::default());
    }

    /// The state in which the last function of the stage leaves `agent`, and a new one after `next`.
    pub(super) fn next_states(&mut self, agent: usize, next: &str) -> [String; 2] {
        let entries = self.stage().entries.iter().map(|entry| &entry.described);
        let earlier = entries.filter(|function| function.agent == agent);
        let from = earlier.clone().next_back().map_or(START, |last| &last.to).to_owned();
        let stem = format!("after_{next}");
        let mut names =
            iter::once(stem.clone()).chain((2..).map(|number| format!("{stem}_{number}")));
        let to = names.find(|name| earlier.clone().all(|function| function.to != *name));
        [from, to.unwrap_or(stem.clone())]
    }

    /// Faults unless the next function of `agent` gets all agents, as the pattern `what` needs.
    pub fn check_joined(&mut self, agent: usize, what: &str) {
        let entries = self.stage().entries.iter().map(|entry| &entry.described);
        let own = entries.filter(|function| function.agent == agent);
        let ends = own.clone().map(|function| &function.to);
        let ends: BTreeSet<_> =
            ends.filter(|&end| own.clone().all(|next| next.from != *end)).collect();
        if ends.len() > 1 {
            self.fault(
                format!("`{what}` needs all agents, but their branches end in different states"),
                "join the branches, or `settle` first",
            );
        }
    }

    pub(super) fn set_populate(&mut self, agent: usize, populate: Populate) {
        if self.code.agents[agent].populate.replace(populate).is_some() {
            self.fault(
                format!(
                    "the agents of `{}` are created twice",
                    self.description.agents[agent].name
                ),
                "tell them apart by id in one call",
            );
        }
    }

    /// Adds a function after the last of its type.
    pub(super) fn add_next(&mut self, agent: usize, function: Function<()>) {
        let [from, to] = self.next_states(agent, &function.declared.name);
        self.add(agent, [&from, &to], None, function);
    }

    pub(super) fn add(
        &mut self,
        agent: usize,
        [from, to]: [&str; 2],
        test: Option<Test<Declared<bool>>>,
        function: Function<()>,
    ) {
        if is_stray_move(&function) {
            let (agent, name) = (&self.description.agents[agent].name, function.name());
            return self.fault(
                format!("`{agent}.{name}` takes a `Move`, but moves need `move_in_rounds` to act"),
                format!("give it to `.move_in_rounds({name}, most_rounds)`"),
            );
        }
        let described = described::Function {
            name: function.declared.name.clone(),
            agent,
            from: from.into(),
            to: to.into(),
            origin: self.origin.clone(),
            ..Default::default()
        };
        self.stage().entries.push(Entry { described, function, test });
    }
}

/// A field's cells are told by their coordinates, and not by an id.
fn layout(agent: &described::Agent) -> described::Agent {
    let mut layout = agent.clone();
    if agent.kind == Kind::Field {
        layout.variables.splice(
            ..1,
            AXES[..2].iter().map(|&axis| Variable::new(axis, Type::Scalar(Scalar::I32))),
        );
    }
    layout
}
