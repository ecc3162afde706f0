//! Which tasks run on the device.

use std::collections::{BTreeMap, BTreeSet};

use flambeau_analyser::{Analysis, Channel, Graph, Kind, Mode, Resource, Task, TaskKind, Type};

use super::launch::translate;
use super::residence::columns_of;
use super::{Facts, Host};
use crate::Model;
use crate::channel::board::{Board, BoardTopology};

/// Whether a task can run on a device.
#[derive(Clone)]
pub(crate) enum Fitness {
    /// It is no function or branch of agents or cells, or has no traced form.
    Foreign,
    /// It is marked, but cannot, for this reason.
    Refused(String),
    Fit {
        is_marked: bool,
        is_exact: bool,
    },
}

impl Fitness {
    /// One for each of the graph's tasks.
    pub fn of_all(host: &Host<'_>, analysis: &Analysis, facts: &Facts) -> Vec<Self> {
        let of_task = |task: &Task| {
            let is_marked = task
                .kind
                .function()
                .is_some_and(|function| host.model.code.transitions[function].is_marked());
            let (TaskKind::Function(_) | TaskKind::Branch(_), Some(agent)) =
                (task.kind, task.agent)
            else {
                return Self::Foreign;
            };
            if analysis.description().agents[agent].kind == Kind::Globals {
                return Self::Foreign;
            }
            match translate(host, task.kind, agent, &|_| false) {
                Ok(kernel) if facts.has_f64 || !kernel.shader.has_f64 => {
                    Self::Fit { is_marked, is_exact: kernel.is_exact }
                }
                _ if !is_marked => Self::Foreign,
                Ok(_) => Self::Refused(
                    "it uses `f64`, which that adapter lacks, and precision is never lowered"
                        .into(),
                ),
                Err(cause) => Self::Refused(cause),
            }
        };
        Graph::of_tasks(analysis).tasks().iter().map(of_task).collect()
    }
}

/// Its tasks are numbered as in [`Graph::of_tasks`].
pub(crate) struct Placement {
    pub tasks: Vec<Task>,
    /// What each touches of the data that a device can hold.
    pub(super) data: Vec<BTreeMap<Resource, Mode>>,
    pub on_device: Vec<bool>,
    /// For each channel, whether the entries of kernels are gathered on the device.
    resident: Vec<bool>,
    pub(super) channels: Vec<Channel>,
    /// Of the tasks on the device.
    pub names: Vec<String>,
}

fn data(model: &Model, task: &Task, has_ranks: bool) -> BTreeMap<Resource, Mode> {
    let is_idle = match task.kind {
        TaskKind::Function(_)
        | TaskKind::Branch(_)
        | TaskKind::Gather(_)
        | TaskKind::Output { .. } => false,
        TaskKind::Sort(_) | TaskKind::Barrier(_) => true,
        _ => !has_ranks,
    };
    let mut data = BTreeMap::new();
    for (&resource, &mode) in task.accesses.iter().filter(|_| !is_idle) {
        let parts: Vec<Resource> = match resource {
            Resource::Rows(agent) if mode == Mode::Write => columns_of(model, agent).collect(),
            Resource::Rows(agent) => columns_of(model, agent)
                .filter(|&id| id == Resource::Column { agent, variable: 0 })
                .collect(),
            Resource::Column { agent, .. } => {
                columns_of(model, agent).filter(|&column| column == resource).collect()
            }
            Resource::Choice(_) | Resource::Board(_) => vec![resource],
            Resource::Stage | Resource::Shared(_) => Vec::new(),
        };
        for part in parts {
            data.entry(part)
                .and_modify(|known: &mut Mode| *known = mode.max(*known))
                .or_insert(mode);
        }
    }
    data
}

impl Placement {
    /// `chosen` tasks go to the device. So do those that `follow`, if they share data with these.
    pub fn new(
        host: &Host<'_>,
        analysis: &Analysis,
        chosen: Vec<bool>,
        follow: &[bool],
        has_ranks: bool,
    ) -> Self {
        let tasks = Graph::of_tasks(analysis).tasks().to_vec();
        let mut placement = Self {
            data: tasks.iter().map(|task| data(host.model, task, has_ranks)).collect(),
            tasks,
            on_device: chosen,
            resident: Vec::new(),
            channels: analysis
                .description()
                .messages
                .iter()
                .map(|message| message.channel)
                .collect(),
            names: Vec::new(),
        };
        while let Some(task) =
            (0..follow.len()).find(|&task| follow[task] && placement.is_drawn(task))
        {
            placement.on_device[task] = true;
        }
        placement.resident = (0..placement.channels.len())
            .map(|channel| placement.can_gather(host, channel, has_ranks))
            .collect();
        placement.place_gathering();
        let placed =
            placement.tasks.iter().zip(&placement.on_device).filter(|(_, on_device)| **on_device);
        let mut seen = BTreeSet::new();
        placement.names = placed
            .map(|(task, _)| analysis.task_name(task.kind))
            .filter(|name| seen.insert(name.clone()))
            .collect();
        placement
    }

    fn is_drawn(&self, task: usize) -> bool {
        let variables = |resource: &&Resource| {
            matches!(resource, Resource::Column { variable: 1.., .. } | Resource::Choice(_))
        };
        let shares = |other: usize| {
            self.data[task]
                .keys()
                .filter(variables)
                .any(|resource| self.data[other].contains_key(resource))
        };
        !self.on_device[task]
            && (0..self.tasks.len()).any(|other| self.on_device[other] && shares(other))
    }

    /// The functions and branches that use a channel.
    fn users(&self, channel: usize) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.tasks.len()).filter(move |&task| {
            matches!(self.tasks[task].kind, TaskKind::Function(_) | TaskKind::Branch(_))
                && self.data[task].contains_key(&Resource::Board(channel))
        })
    }

    fn can_gather(&self, host: &Host<'_>, channel: usize, has_ranks: bool) -> bool {
        let is_all_there = self.users(channel).all(|task| self.on_device[task]);
        let message = &host.model.description().messages[channel];
        match self.channels[channel] {
            Channel::Buffer { .. } => true,
            Channel::Statistic => false,
            _ if has_ranks || message.is_sent || message.is_received => false,
            Channel::Deposits { .. } => true,
            Channel::Claims => is_all_there,
            Channel::Board => {
                let board: &Board = host.scene.channel(channel);
                is_all_there && board.topology.as_ref().is_none_or(BoardTopology::is_traced)
            }
            Channel::Lifecycle(agent) => {
                let variables = &host.model.description().agents[agent].variables;
                is_all_there
                    && variables.iter().all(|variable| matches!(variable.ty, Type::Scalar(_)))
            }
        }
    }

    /// A channel that can be gathered on the device is gathered where it was last written.
    fn place_gathering(&mut self) {
        for task in 0..self.tasks.len() {
            if let TaskKind::Gather(channel) = self.tasks[task].kind {
                let writer = self.users(channel).rfind(|&user| user < task);
                self.on_device[task] =
                    self.resident[channel] && writer.is_some_and(|writer| self.on_device[writer]);
            }
        }
    }

    pub(super) fn is_resident(&self, channel: usize) -> bool {
        self.resident[channel]
    }

    /// What a task on the device needs there, and the host may have to send.
    pub(super) fn inputs(&self, task: usize) -> Vec<Resource> {
        let is_input = |(resource, mode): &(&Resource, &Mode)| match **resource {
            Resource::Board(channel) => {
                **mode == Mode::Read
                    && !self.resident[channel]
                    && self.channels[channel] != Channel::Statistic
            }
            Resource::Choice(_) => **mode == Mode::Read,
            _ => true,
        };
        self.data[task].iter().filter(is_input).map(|(resource, _)| *resource).collect()
    }

    /// The ids that a task reads. The graph leaves them out, as only a change of rows changes them.
    pub fn ids(&self, task: usize) -> impl Iterator<Item = Resource> {
        self.data[task]
            .keys()
            .copied()
            .filter(|resource| matches!(resource, Resource::Column { variable: 0, .. }))
    }
}
