//! Finds where the graph crosses between host and device, and what must be copied there.

use std::collections::BTreeSet;

use flambeau_analyser::{Mode, Resource, TaskKind};

use super::Placement;

/// A copy in one direction. Whatever is up to date when it runs is left out.
#[derive(Clone)]
pub(crate) enum Transfer {
    Send(Vec<Resource>),
    /// Fetches the first, and forgets the second, which the host is about to change.
    Fetch(Vec<Resource>, Vec<Resource>),
    /// Hands a channel on the host the entries of a kernel.
    Deliver(usize),
}

/// Goes through the tasks in order.
pub(crate) struct Crossings<'p> {
    placement: &'p Placement,
    used_on_device: BTreeSet<Resource>,
    /// By the host, and by the device.
    written: [BTreeSet<Resource>; 2],
    /// The stage, and whether its output has begun, which also runs without the rest.
    part: (usize, bool),
    /// What earlier transfers of the stage have seen to: on the host, and on the device.
    up_to_date: [BTreeSet<Resource>; 2],
    released: BTreeSet<Resource>,
}

fn writes(placement: &Placement, task: usize) -> impl Iterator<Item = Resource> {
    let is_gathering =
        matches!(placement.tasks[task].kind, TaskKind::Gather(_) | TaskKind::Regather(_));
    // Readers see a board only as gathering leaves it.
    let counts = move |(resource, mode): &(&Resource, &Mode)| {
        **mode == Mode::Write && (is_gathering || !matches!(resource, Resource::Board(_)))
    };
    placement.data[task].iter().filter(counts).map(|(resource, _)| *resource)
}

impl<'p> Crossings<'p> {
    pub fn new(placement: &'p Placement) -> Self {
        let on = |side: bool| {
            (0..placement.tasks.len()).filter(move |&task| placement.on_device[task] == side)
        };
        let written = [false, true]
            .map(|side| on(side).flat_map(|task| writes(placement, task)).collect::<BTreeSet<_>>());
        let used_on_device = on(true).flat_map(|task| placement.inputs(task)).collect();
        Self {
            placement,
            used_on_device,
            written,
            part: (0, false),
            up_to_date: Default::default(),
            released: BTreeSet::new(),
        }
    }

    pub fn before(&mut self, task: usize) -> Option<Transfer> {
        let (placement, side) = (self.placement, usize::from(self.placement.on_device[task]));
        let part = (
            placement.tasks[task].stage,
            matches!(placement.tasks[task].kind, TaskKind::Output { .. }),
        );
        if std::mem::replace(&mut self.part, part) != part {
            (self.up_to_date, self.released) = Default::default();
        }
        let used = match side {
            1 => placement.inputs(task),
            _ => placement.data[task]
                .keys()
                .copied()
                .filter(|resource| !matches!(resource, Resource::Board(_)))
                .collect(),
        };
        let mut copied = used.clone();
        copied.retain(|resource| {
            self.written[1 - side].contains(resource) && self.up_to_date[side].insert(*resource)
        });
        writes(placement, task)
            .for_each(|resource| _ = self.up_to_date[1 - side].remove(&resource));
        if side == 1 {
            self.released.retain(|resource| !used.contains(resource));
            return (!copied.is_empty()).then_some(Transfer::Send(copied));
        }
        let released: Vec<_> = writes(placement, task)
            .filter(|resource| {
                self.used_on_device.contains(resource) && self.released.insert(*resource)
            })
            .collect();
        (copied.len() + released.len() > 0).then_some(Transfer::Fetch(copied, released))
    }

    pub fn after(&self, task: usize) -> Vec<Transfer> {
        let placement = self.placement;
        let posts = placement.data[task].iter().filter_map(|access| match access {
            (&Resource::Board(channel), Mode::Write)
                if placement.on_device[task] && !placement.is_resident(channel) =>
            {
                Some(channel)
            }
            _ => None,
        });
        posts.map(Transfer::Deliver).collect()
    }
}
