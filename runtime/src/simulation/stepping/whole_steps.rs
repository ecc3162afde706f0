//! In a stack of many members, a member's whole step is one item of one task.
//!
//! Its state then stays in one core's cache from function to function, no member waits for the rounds
//! of another, and nothing is left to do on one thread between the stages.

use flambeau_analyser::{Analysis, Graph, Phase, TaskKind};
use tracing::level_filters::LevelFilter;

use super::active::Member;
use super::wiring::Wiring;
use crate::channel::Moment;
use crate::panics::catch;
use crate::scheduler::Detail;
use crate::simulation::calls::Chunk;
use crate::simulation::world::blocks;
use crate::storage::SharedVec;
use crate::{Failure, World};

/// With fewer, slots would idle while the last members finish.
const MEMBERS_PER_SLOT: usize = 4;

pub(crate) struct WholeSteps<'m> {
    /// For each stage, the tasks of one process in the serial order.
    stages: Vec<Vec<TaskKind>>,
    /// During a pass, the members. Each belongs to the slot that has its item.
    pub members: SharedVec<Member<'m>>,
}

impl WholeSteps<'_> {
    /// None where the tasks need other queues than `cpu`, or somebody wants to see each of them.
    pub fn new(analysis: &Analysis, members: &[World], detail: Detail) -> Option<Self> {
        let config = members[0].scheduler.config();
        let is_alone =
            |world: &World| world.offload.placement().is_none() && !world.peers.is_coupled();
        if members.len() < MEMBERS_PER_SLOT * config.cpu_slots()
            || !config.allows_short_cuts()
            || detail > Detail::Queues
            || LevelFilter::current() >= LevelFilter::DEBUG
            || members[0].model.code.exports_state
            || !members.iter().all(is_alone)
        {
            return None;
        }
        let mut stages = vec![Vec::new(); analysis.description().stages.len()];
        for task in Graph::of_tasks(analysis).tasks() {
            if let TaskKind::Function(_) | TaskKind::Branch(_) | TaskKind::Gather(_) = task.kind {
                stages[task.stage].push(task.kind);
            }
        }
        Some(Self { stages, members: SharedVec::new() })
    }

    fn step(&self, world: &mut World, analysis: &Analysis, step: u64) -> Result<(), Failure> {
        world.model.stages(Phase::Step).try_for_each(|stage| {
            world.play(stage, step, |world, moment, enters| {
                let mut tasks = self.stages[stage].iter();
                tasks.try_for_each(|&task| run(world, analysis, task, moment, enters))
            })
        })
    }
}

fn run(
    world: &World,
    analysis: &Analysis,
    task: TaskKind,
    moment: Moment,
    enters: bool,
) -> Result<(), Failure> {
    let chunks = |agent: usize| {
        blocks(world.tables[agent].own_rows()).map(|rows| Chunk { world, rows, moment })
    };
    match task {
        TaskKind::Function(function) if enters => {
            chunks(analysis.description().functions[function].agent).try_for_each(|chunk| {
                chunk.run_function(function, &chunk.active(analysis.guard(function), function))
            })
        }
        TaskKind::Branch(branch) if enters => chunks(analysis.branches()[branch].agent)
            .try_for_each(|chunk| chunk.choose(analysis, branch)),
        TaskKind::Gather(channel) => {
            catch(|| world.channels[channel].gather_all(&world.scene(moment)))
                .map_err(|cause| Failure::new(analysis.task_name(task), moment.step, cause))
        }
        _ => Ok(()),
    }
}

impl Wiring<'_, '_, '_> {
    pub(super) fn whole_steps(&mut self) {
        let tasks = self.tasks;
        let Some(steps) = &tasks.whole_steps else { return };
        let items = self.graph.items(move || steps.members.len());
        self.graph.task("step members").run_over(items, move |chunk, _| {
            let step = tasks.active().moment.step;
            for Member { world, .. } in
                steps.members.write(chunk).iter_mut().filter(|it| it.is_running())
            {
                let outcome = steps.step(world, tasks.analysis, step);
                world.note(outcome);
            }
        });
    }
}
