//! Records the kernel of a function or a branch, and launches it.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use flambeau_analyser::{Analysis, Channel, FunctionId, Guard, Kind, Mode, Resource, TaskKind};

use super::gather::Entries;
use super::heap::Block;
use super::queue::Fault;
use super::residence::Replica;
use super::shader::{
    Kernel, MOST_ARGUMENTS, Val, assign, load, record, require, store, supplied, suspect, variable,
    when,
};
use super::{Host, Residence};
use super::{Outlet, Row};
use crate::model::{Bound, Test};
use crate::panics::catch;

/// What a kernel's arguments are worked out from.
pub(crate) struct Supply<'s, 'h> {
    pub host: &'s Host<'h>,
    replicas: &'s HashMap<Resource, Replica>,
    pub postings: &'s [Posting],
    /// Whether this launch only counts entries, and changes nothing.
    pub is_counting: bool,
}

impl Supply<'_, '_> {
    pub fn block(&self, resource: Resource) -> &Block {
        &self.replicas[&resource].block
    }
}

/// The room for an outbox in one launch.
pub(crate) struct Posting {
    pub outlet: Outlet,
    pub block: Block,
    /// Where the entries of each row start, if they had to be counted.
    pub counts: Option<Block>,
}

impl Row<'_> {
    fn is_active(self, guard: &Guard, function: FunctionId) -> Val<bool> {
        let chose = |(branch, arm): (usize, usize)| {
            load::<Val<u32>>(self.place_in(Resource::Choice(branch), 1)).is(arm as u32 + 1)
        };
        let passes =
            guard.arms().map(chose).fold(Val::of(*guard == Guard::All), |any, one| any | one);
        let transition = &self.host.model.code.transitions[function];
        let masks = [(transition.only, true), (transition.is_dead, false)];
        masks.into_iter().fold(passes, |all, (mask, wanted)| {
            mask.map_or(all, |mask| all & self.value(mask).is(wanted))
        })
    }

    fn run(self, analysis: &Analysis, function: FunctionId) {
        let transition = &self.host.model.code.transitions[function];
        when(self.is_active(analysis.guard(function), function), || {
            let reach =
                transition.reach.as_ref().map(|reach| Val::new(self.call(reach, None, &[])[0]));
            self.call(&transition.function, reach, &transition.writes);
        });
    }

    fn holds(self, test: &Test<Bound<bool>>) -> Val<bool> {
        match *test {
            Test::Function(ref function) => Val::new(self.call(function, None, &[])[0]),
            Test::Not(ref inner) => !self.holds(inner),
            Test::And(ref left, ref right) => self.holds(left).and(|| self.holds(right)),
            Test::Or(ref left, ref right) => self.holds(left).or(|| self.holds(right)),
            Test::Every { period, phase } => {
                supplied(move |supply| supply.host.scene.moment.step % period == phase)
            }
            Test::Otherwise => Val::of(false),
        }
    }

    fn choose(self, analysis: &Analysis, index: usize) {
        let (branch, choice) = (&analysis.branches()[index], variable(Val::of(0_u32)));
        let fault =
            |what| format!("in state `{}` it meets {what}; it must meet exactly one", branch.state);
        when(self.is_active(&branch.guard, branch.arms[0]), || {
            let mut otherwise = 0;
            for (arm, &function) in (1..).zip(&branch.arms) {
                match &self.host.model.code.transitions[function].test {
                    None | Some(Test::Otherwise) => otherwise = arm,
                    Some(test) => when(self.holds(test), || {
                        require(choice.is(0), &fault("several conditions"));
                        assign(choice, Val::of(arm));
                    }),
                }
            }
            when(choice.is(0), || assign(choice, Val::of(otherwise)));
            require(choice.gt(0), &fault("no condition"));
        });
        store(self.place_in(Resource::Choice(index), 1), choice);
    }
}

/// The kernel of a function or a branch of the type `agent`, or why there is none.
pub(super) fn translate(
    host: &Host<'_>,
    kind: TaskKind,
    agent: usize,
    is_resident: &dyn Fn(usize) -> bool,
) -> Result<Kernel, String> {
    let analysis = host.model.analysis().map_err(|findings| findings.to_string())?;
    let body = |thread: Val<u32>| {
        let number = thread
            + supplied(move |supply| supply.host.scene.tables[agent].own_rows().start as u32);
        let mut row = Row { host, is_resident, agent, thread, number, id: number.cast() };
        if analysis.description().agents[agent].kind == Kind::Agents {
            row.id = row.value(0);
        }
        suspect(row.id);
        match kind {
            TaskKind::Function(function) => row.run(analysis, function),
            TaskKind::Branch(branch) => row.choose(analysis, branch),
            _ => unreachable!("the framework's kernels are routines"),
        }
    };
    let kernel = catch(|| record(body))?;
    match kernel.arguments.len() {
        words if words > MOST_ARGUMENTS => Err(format!(
            "its parameters and addresses take {words} words, but a kernel has {MOST_ARGUMENTS}"
        )),
        _ => Ok(kernel),
    }
}

impl Residence {
    /// Queues the kernels of the task with this number.
    pub fn run(&mut self, host: &Host<'_>, number: usize) -> Result<(), Fault> {
        let placement = self.placement.clone();
        let task = &placement.tasks[number];
        self.queue.task = task.kind;
        self.send(host, &placement.inputs(number))?;
        let agent = match (task.kind, task.agent) {
            (TaskKind::Gather(channel), _) => return self.gather(host, channel),
            (_, agent) => agent.expect("functions and branches have an agent type"),
        };
        let threads = host.scene.tables[agent].own_rows().len() as u32;
        for (resource, _) in placement.data[number].iter().filter(|(_, mode)| **mode == Mode::Write)
        {
            self.prepare(host, *resource, agent)?;
        }
        if threads == 0 {
            return Ok(());
        }
        let kernel = match self.kernels.entry(number) {
            Entry::Occupied(known) => Arc::clone(known.get()),
            Entry::Vacant(place) => {
                let kernel =
                    translate(host, task.kind, agent, &|channel| placement.is_resident(channel))?;
                Arc::clone(place.insert(kernel.into()))
            }
        };
        self.launch(host, &kernel, threads)
    }

    /// Makes room for what a kernel writes, or notes that it changes.
    fn prepare(&mut self, host: &Host<'_>, resource: Resource, agent: usize) -> Result<(), Fault> {
        let block = match resource {
            Resource::Choice(_) => self.queue.allocate(host.scene.tables[agent].rows() as u64)?,
            Resource::Board(channel) => match host.model.description().messages[channel].channel {
                // A cell that the function passes over keeps its value.
                Channel::Buffer { agent, variable } => self
                    .queue
                    .joined(&[&self.replicas[&Resource::Column { agent, variable }].block])?,
                _ => return Ok(()),
            },
            _ => {
                self.replicas.get_mut(&resource).expect("it has been sent").is_newer = true;
                return Ok(());
            }
        };
        self.replace(resource, block);
        Ok(())
    }

    fn launch(&mut self, host: &Host<'_>, kernel: &Kernel, threads: u32) -> Result<(), Fault> {
        let mut postings = Vec::new();
        for outlet in &kernel.outlets {
            let slots = u64::from(threads) * u64::from(outlet.most.unwrap_or(0));
            let block = self.queue.numbered(slots, outlet.stride(), [1, 0])?;
            let counts = outlet
                .most
                .is_none()
                .then(|| self.queue.zeros(u64::from(threads) + 1))
                .transpose()?;
            postings.push(Posting { outlet: outlet.clone(), block, counts });
        }
        if postings.iter().any(|posting| posting.counts.is_some()) {
            self.pass(host, kernel, threads, &postings, true);
            let counted = || postings.iter().filter_map(|posting| posting.counts.as_ref());
            counted().try_for_each(|counts| self.queue.scan(counts))?;
            let totals = self.queue.read(counted().map(Block::last))?;
            for (posting, total) in
                postings.iter_mut().filter(|posting| posting.counts.is_some()).zip(totals)
            {
                posting.block =
                    self.queue.allocate(u64::from(total) * u64::from(posting.outlet.stride()))?;
            }
        }
        self.pass(host, kernel, threads, &postings, false);
        for Posting { outlet, block, .. } in
            postings.into_iter().filter(|posting| posting.block.words > 0)
        {
            self.staged.entry(outlet.channel).or_default().push(Entries { block, outlet });
        }
        Ok(())
    }

    fn pass(
        &mut self,
        host: &Host<'_>,
        kernel: &Kernel,
        threads: u32,
        postings: &[Posting],
        is_counting: bool,
    ) {
        let (mut supply, mut arguments) = (
            Supply { host, replicas: &self.replicas, postings, is_counting },
            kernel.arguments.clone(),
        );
        kernel.needs.iter().for_each(|(first, need)| need(&mut supply, &mut arguments[*first..]));
        self.queue.launch(threads, &kernel.shader, arguments);
    }
}
