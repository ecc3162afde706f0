//! What one run has on the device. Data stays there until a task on the host needs it.

use std::collections::HashMap;
use std::sync::Arc;

use flambeau_analyser::{Channel, Kind, Resource, Scalar, Type};

use super::gather::{Entries, awards, entry_scalars};
use super::heap::Block;
use super::queue::{Fault, Queue};
use super::shader::Kernel;
use super::words::{narrow, scalars_of, widen, widen_lists};
use super::{Adapter, GpuUsage, Placement};
use crate::Model;
use crate::channel::Scene;
use crate::channel::board::Board;
use crate::storage::{Column, SharedVec};

/// The same run, as the host has it.
pub(crate) struct Host<'h> {
    pub scene: Scene<'h>,
    pub model: &'h Model,
    pub settings: &'h [(String, String)],
    pub choices: &'h [SharedVec<u16>],
}

impl Host<'_> {
    /// A column or the choices at a branch, with its rows and its type.
    fn column(&self, resource: Resource) -> (&dyn Column, usize, &Type) {
        let (model, tables) = (self.model.description(), self.scene.tables);
        match resource {
            Resource::Column { agent, variable } => (
                &*tables[agent].columns()[variable],
                tables[agent].rows(),
                &model.agents[agent].variables[variable].ty,
            ),
            Resource::Choice(branch) => (
                &self.choices[branch],
                self.choices[branch].read_all().len(),
                &Type::Scalar(Scalar::U16),
            ),
            _ => unreachable!("only columns are copied both ways"),
        }
    }

    fn words(&self, resource: Resource) -> Vec<u32> {
        let (mut words, mut bytes) = (Vec::new(), Vec::new());
        if let Resource::Board(channel) = resource {
            let message = &self.model.description().messages[channel];
            if message.channel == Channel::Claims {
                return awards(self, channel);
            }
            widen(
                &self.scene.channel::<Board>(channel).export(),
                &entry_scalars(&message.variables),
                &mut words,
            );
            return words;
        }
        let (column, rows, ty) = self.column(resource);
        let scalars: Vec<Scalar> = scalars_of(ty).collect();
        column.pack(&mut std::iter::once(0..rows), &mut bytes);
        if matches!(ty, Type::List(_)) {
            return widen_lists(&bytes, rows, scalars[0]);
        }
        widen(&bytes, &scalars, &mut words);
        words
    }
}

pub(super) struct Replica {
    pub block: Block,
    /// Whether the host's is out of date.
    pub is_newer: bool,
}

pub(crate) struct Residence {
    pub(super) queue: Queue,
    pub placement: Arc<Placement>,
    /// None of them is out of date.
    pub(super) replicas: HashMap<Resource, Replica>,
    /// For each channel, what kernels have handed in since it was last gathered.
    pub(super) staged: HashMap<usize, Vec<Entries>>,
    /// By the number of their task.
    pub(super) kernels: HashMap<usize, Arc<Kernel>>,
    /// For each statistic, the edges between the bins of its histogram.
    pub(super) edges: HashMap<usize, Block>,
}

impl Residence {
    pub fn new(adapter: &dyn Adapter, placement: Arc<Placement>) -> Result<Self, String> {
        Ok(Self {
            queue: Queue::new(adapter)?,
            placement,
            replicas: HashMap::new(),
            staged: HashMap::new(),
            kernels: HashMap::new(),
            edges: HashMap::new(),
        })
    }

    pub fn usage(&self) -> GpuUsage {
        GpuUsage { tasks: self.placement.names.clone(), ..self.queue.usage.clone() }
    }

    /// Forgets what has been worked out from the parameters.
    pub fn forget_parameters(&mut self) {
        self.kernels.clear();
        self.edges.clear();
    }

    /// Whether the order of a type's rows matters to the device.
    pub fn holds_rows_of(&self, agent: usize) -> bool {
        self.replicas.contains_key(&Resource::Column { agent, variable: 0 })
    }

    pub(super) fn replace(&mut self, resource: Resource, block: Block) {
        self.replicas.insert(resource, Replica { block, is_newer: true });
    }

    /// Copies those that the device lacks.
    pub fn send(&mut self, host: &Host<'_>, resources: &[Resource]) -> Result<(), Fault> {
        for &resource in resources {
            if !self.replicas.contains_key(&resource) {
                let block = self.queue.send(host.words(resource))?;
                self.queue.usage.columns_sent += u64::from(!matches!(resource, Resource::Board(_)));
                self.replicas.insert(resource, Replica { block, is_newer: false });
            }
        }
        Ok(())
    }

    /// Copies those that the host lacks, in one submission.
    pub fn fetch(&mut self, host: &Host<'_>, resources: &[Resource]) -> Result<(), Fault> {
        let is_due = |resource: &Resource| {
            !matches!(resource, Resource::Board(_))
                && self.replicas.get(resource).is_some_and(|replica| replica.is_newer)
        };
        let due: Vec<Resource> = resources.iter().copied().filter(is_due).collect();
        if due.is_empty() {
            return Ok(());
        }
        let mut words = self
            .queue
            .read(due.iter().map(|resource| self.replicas[resource].block.all()))?
            .into_iter();
        for resource in due {
            let ((column, rows, ty), replica) =
                (host.column(resource), self.replicas.get_mut(&resource).expect("it is due"));
            let bytes = narrow(
                words.by_ref().take(replica.block.words as usize),
                &scalars_of(ty).collect::<Vec<_>>(),
            );
            column.unpack(0..rows, &mut &bytes[..]);
            replica.is_newer = false;
            self.queue.usage.columns_fetched += 1;
        }
        Ok(())
    }

    /// Forgets what the host is about to change.
    pub fn release(&mut self, host: &Host<'_>, resources: &[Resource]) {
        for &resource in resources {
            self.replicas.remove(&resource);
            if let Resource::Column { agent, variable: 0 } = resource {
                self.forget_choices(host, agent);
            }
        }
    }

    /// They are of rows that are about to change, and no later task reads them.
    pub(super) fn forget_choices(&mut self, host: &Host<'_>, agent: usize) {
        let branches = host.model.analysis().map_or(&[][..], |analysis| analysis.branches());
        self.replicas.retain(|resource, _| !matches!(*resource, Resource::Choice(branch) if branches[branch].agent == agent));
    }

    /// Between stages, brings every column of the host up to date.
    pub fn fetch_all(&mut self, host: &Host<'_>, releases: bool) -> Result<(), Fault> {
        let columns: Vec<_> = self
            .replicas
            .keys()
            .copied()
            .filter(|resource| matches!(resource, Resource::Column { .. }))
            .collect();
        self.fetch(host, &columns)?;
        self.replicas.retain(|_, _| !releases);
        Ok(())
    }

    /// Submits what is left, so that a fault comes to light in its own step.
    pub fn finish(&mut self) -> Result<(), Fault> {
        self.queue.read([]).map(drop)
    }

    /// Hands what a kernel has put out to a channel that the host gathers.
    pub fn deliver(&mut self, host: &Host<'_>, channel: usize) -> Result<(), Fault> {
        let all = self.staged.remove(&channel).unwrap_or_default();
        if host.model.description().messages[channel].channel == Channel::Statistic {
            return self.reduce(host, channel, all);
        }
        for Entries { block, outlet } in all {
            let words = self.queue.read([block.all()])?;
            let entries = words.chunks(outlet.stride() as usize).filter(|entry| entry[0] == 0);
            let bytes = narrow(
                entries.flat_map(|entry| &entry[outlet.header as usize..]).copied(),
                &outlet.scalars,
            );
            host.scene.channels[channel].receive(&bytes);
        }
        Ok(())
    }
}

/// The columns that a type keeps. Cells have no ids, and globals stay on the host.
pub(super) fn columns_of(model: &Model, agent: usize) -> impl Iterator<Item = Resource> + use<> {
    let described = &model.description().agents[agent];
    let first = match described.kind {
        Kind::Agents => 0,
        Kind::Field => 1,
        Kind::Globals => described.variables.len(),
    };
    (first..described.variables.len()).map(move |variable| Resource::Column { agent, variable })
}
