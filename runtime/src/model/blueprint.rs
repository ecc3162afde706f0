//! What a builder has been told so far, before the names in it are looked up.

use std::collections::BTreeSet;
use std::iter;
use std::panic::Location;

use flambeau_analyser as described;
use flambeau_analyser::{Description, Diagnostic, Kind, Origin, Phase, Scalar, Type, Variable};

use super::{
    AgentCode, BoardCode, ChannelCode, Code, DynamicFunction, MakeChannel, MessageSchema, Repeat,
    Schema, Test,
};
use crate::channel::board::Board;
use crate::geometry::AXES;
use crate::storage::ID;

pub(super) const START: &str = "start";

/// A transition whose arguments are not yet bound.
pub(super) struct Entry {
    pub described: described::Function,
    pub function: DynamicFunction,
    pub test: Option<Test<DynamicFunction<bool>>>,
}

/// Code outside the stages, with the table that it belongs to and where it was given.
pub(super) struct Global<T>(pub T, pub usize, pub Option<Origin>);

#[derive(Default)]
pub(super) struct StageDraft {
    pub entries: Vec<Entry>,
    pub when: Option<Global<Test<DynamicFunction<bool>>>>,
    pub repeat: Option<Global<Repeat<DynamicFunction<bool>>>>,
}

/// A model that is being put together at run time. Its faults are reported when it is checked or run.
pub struct DynamicBuilder {
    pub(crate) description: Description,
    pub(crate) code: Code,
    /// What creates the first rows of each table that has any, and where that was given.
    pub(super) creations: Vec<Global<DynamicFunction>>,
    /// For each phase, at least one. Functions are added to the last.
    pub(super) stages: [Vec<StageDraft>; 3],
    pub(super) phase: Phase,
    /// Whether the last stage is the body of a loop or a condition, and still open.
    pub(super) in_block: bool,
    pub(super) stops: Vec<Global<Test<DynamicFunction<bool>>>>,
    pub(super) faults: Vec<Diagnostic>,
    /// The call that is being served.
    pub(super) origin: Option<Origin>,
}

impl DynamicBuilder {
    /// Starts a model that has nothing but a name.
    pub fn new(name: &str) -> Self {
        Self {
            description: Description { name: name.into(), ..Description::default() },
            code: Code::default(),
            creations: Vec::new(),
            stages: [(); 3].map(|()| vec![StageDraft::default()]),
            phase: Phase::Step,
            in_block: false,
            stops: Vec::new(),
            faults: Vec::new(),
            origin: None,
        }
    }

    #[track_caller]
    pub(crate) fn locate(&mut self) {
        let caller = Location::caller();
        self.origin = Some(Origin {
            file: caller.file().into(),
            line: caller.line(),
            column: caller.column(),
        });
    }

    pub(crate) fn fault(&mut self, message: String, help: impl Into<String>) {
        self.faults.push(Diagnostic::error(message).help(help).at(&self.origin));
    }

    /// Notes the caller, and gives the index of an agent type, field or globals.
    #[track_caller]
    pub(crate) fn enter(&mut self, schema: &Schema) -> usize {
        self.locate();
        self.table(schema)
    }

    /// The index of an agent type, field or globals, which is added if it is new.
    pub(crate) fn table(&mut self, schema: &Schema) -> usize {
        if let Some(known) = self.code.agents.iter().position(|known| known.schema.is(schema)) {
            return known;
        }
        let id = Variable { constant: true, ..Variable::new(ID, Type::Scalar(Scalar::U64)) };
        let agent = described::Agent {
            name: schema.name.clone(),
            kind: schema.kind,
            variables: iter::once(id).chain(schema.variables.iter().cloned()).collect(),
            sorted: false,
            origin: self.origin.clone(),
        };
        if schema.rust.is_none() {
            self.check_members(&schema.name, &schema.variables, |ty| {
                !matches!(ty, Type::Array(..))
            });
        }
        if schema.kind == Kind::Field && AXES[..2].iter().any(|axis| agent.variable(axis).is_some())
        {
            self.fault(
                format!(
                    "the field `{}` has a variable `x` or `y`, but its cells have those already",
                    schema.name
                ),
                "remove it, and take `Here`",
            );
        }
        let is_float = |&axis: &usize| agent.variables[axis].ty == Type::Scalar(Scalar::F64);
        self.code.agents.push(AgentCode {
            schema: schema.clone(),
            count: None,
            create: None,
            is_logged: schema.kind == Kind::Globals,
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

    /// Names stand in the headers of files, and those with a space are the framework's.
    pub(super) fn check_name(&mut self, name: &str) {
        if name.is_empty() || !name.chars().all(|it| it.is_alphanumeric() || it == '_') {
            self.fault(format!("`{name}` cannot be a name"), "use letters, digits and `_`");
        }
    }

    fn check_members(&mut self, owner: &str, members: &[Variable], suits: fn(&Type) -> bool) {
        self.check_name(owner);
        for Variable { name, ty, .. } in members {
            self.check_name(name);
            if !suits(ty) {
                let help = "a variable can be a list, and a field of a message an array";
                self.fault(format!("`{owner}.{name}` cannot be a `{ty}`"), help);
            }
        }
    }

    /// The index of a variable. If there is none, that is a fault.
    pub(crate) fn variable(&mut self, agent: usize, name: &str) -> Option<usize> {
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
    pub(crate) fn transient(&mut self, agent: usize, name: &str, scalar: Scalar) -> usize {
        let agent = &mut self.description.agents[agent];
        agent.variable(name).unwrap_or_else(|| {
            agent
                .variables
                .push(Variable { transient: true, ..Variable::new(name, Type::Scalar(scalar)) });
            agent.variables.len() - 1
        })
    }

    /// The index of a channel other than a board, which is added if it is new.
    pub(crate) fn channel(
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
    pub(super) fn board(&mut self, message: &MessageSchema) -> (usize, &mut BoardCode) {
        let is_its =
            |known: &ChannelCode| known.board.as_ref().is_some_and(|it| it.message.is(message));
        let index = self.code.channels.iter().position(is_its).unwrap_or_else(|| {
            if message.rust.is_none() {
                self.check_members(&message.name, &message.fields, |ty| {
                    !matches!(ty, Type::List(_))
                });
            }
            self.description.messages.push(described::Message {
                name: message.name.clone(),
                variables: message.fields.clone(),
                origin: self.origin.clone(),
                ..Default::default()
            });
            let format = message.format();
            let (message, space, place) = (message.clone(), None, None);
            self.code.channels.push(ChannelCode {
                entry_bytes: format.entry_bytes(),
                board: Some(BoardCode { message, format: format.clone(), space, place }),
                make: Box::new(move |spec, _| Ok(Box::new(Board::new(spec, &format, None)))),
            });
            self.code.channels.len() - 1
        });
        (index, self.code.channels[index].board.as_mut().expect("it is a board"))
    }

    pub(super) fn stage(&mut self) -> &mut StageDraft {
        self.stages[self.phase as usize].last_mut().expect("each phase has a stage")
    }

    /// Ends the stage, so that the next function begins another.
    pub(crate) fn end_stage(&mut self) {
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
    pub(crate) fn check_joined(&mut self, agent: usize, what: &str) {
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

    /// Adds a function after the last of its type.
    pub(crate) fn add_next(&mut self, agent: usize, function: DynamicFunction) {
        let [from, to] = self.next_states(agent, &function.name);
        self.add(agent, [&from, &to], None, function);
    }

    pub(super) fn add(
        &mut self,
        agent: usize,
        [from, to]: [&str; 2],
        test: Option<Test<DynamicFunction<bool>>>,
        function: DynamicFunction,
    ) {
        if function.is_stray_move() {
            let (agent, name) = (&self.description.agents[agent].name, &function.name);
            return self.fault(
                format!("`{agent}.{name}` takes a `Move`, but moves need `move_in_rounds` to act"),
                format!("give it to `.move_in_rounds({name}, most_rounds)`"),
            );
        }
        let described = described::Function {
            name: function.name.clone(),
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
