//! Lists the tasks of a model in their serial order, with what each touches.

use std::collections::BTreeSet;

use crate::gathering::{edited, posts, with_gathering};
use crate::{
    Analysis, Channel, Condition, Description, Filter, Function, FunctionId, Mode, Phase, Resource,
    Task, TaskKind,
};

/// The functions and branches. Each is taken to write what the framework writes for it.
pub(crate) fn functions(analysis: &Analysis) -> Vec<Task> {
    let model = analysis.description();
    in_stages(model, |stage| {
        let direct = |task: Task| {
            let edits: Vec<_> = posts(&task).filter_map(|board| edited(model, board)).collect();
            task.with(Mode::Write, edits)
        };
        own_tasks(analysis, stage).into_iter().map(direct).collect()
    })
}

/// All tasks, with those of the framework.
pub(crate) fn tasks(analysis: &Analysis) -> Vec<Task> {
    let model = analysis.description();
    let in_step =
        |stage: usize| model.stages.get(stage).is_none_or(|stage| stage.phase == Phase::Step);
    let all = 0..model.stages.len().max(1);
    let (first, last) = (all.clone().find(|&s| in_step(s)), all.rev().find(|&s| in_step(s)));
    in_stages(model, |stage| {
        let mut tasks = Vec::new();
        let agents = || model.agents.iter().enumerate();
        for (agent, _) in agents().filter(|(_, agent)| agent.sorted && Some(stage) == first) {
            let sort = Task::new(TaskKind::Sort(agent), Some(agent));
            tasks.push(sort.with(Mode::Write, [Resource::Rows(agent)]));
        }
        tasks.extend(with_gathering(analysis, own_tasks(analysis, stage)));
        for (agent, described) in
            agents().filter(|(_, agent)| agent.is_written() && Some(stage) == last)
        {
            tasks.extend((0..described.lasting().len()).map(|variable| {
                Task::new(TaskKind::Output { agent, variable }, Some(agent))
                    .with(Mode::Read, [Resource::Column { agent, variable }])
            }));
        }
        tasks
    })
}

/// Joins the tasks of all stages, with a barrier before each if there are several.
fn in_stages(model: &Description, tasks_of: impl Fn(usize) -> Vec<Task>) -> Vec<Task> {
    if model.stages.len() < 2 {
        return tasks_of(0);
    }
    let staged = |stage| {
        let barrier =
            Task::new(TaskKind::Barrier(stage), None).with(Mode::Write, [Resource::Stage]);
        let tasks =
            tasks_of(stage).into_iter().map(|task| task.with(Mode::Read, [Resource::Stage]));
        [barrier].into_iter().chain(tasks).map(move |task| Task { stage, ..task })
    };
    (0..model.stages.len()).flat_map(staged).collect()
}

fn own_tasks(analysis: &Analysis, stage: usize) -> Vec<Task> {
    let model = analysis.description();
    let mut branches = analysis.branches().iter().enumerate().peekable();
    let mut tasks = Vec::new();
    for &id in analysis.order() {
        let branch = branches.next_if(|(_, branch)| branch.arms[0] == id);
        if model.functions[id].stage == stage {
            tasks.extend(branch.map(|(index, _)| branch_task(analysis, index)));
            tasks.push(function_task(model, id).guarded(analysis.guard(id)));
        }
    }
    tasks
}

fn branch_task(analysis: &Analysis, index: usize) -> Task {
    let (model, branch) = (analysis.description(), &analysis.branches()[index]);
    let arms = || branch.arms.iter().map(|&arm| &model.functions[arm]);
    let tested = arms().filter_map(|arm| arm.condition.as_ref()).flat_map(Condition::reads);
    // What else a condition uses, every arm declares.
    let declared = |arm: &Function| -> BTreeSet<Resource> {
        let inputs = arm.inputs.iter().filter_map(|input| model.message(&input.message));
        let results = inputs.filter(|&board| model.messages[board].channel != Channel::Board);
        let named = arm.access.iter().flat_map(|access| access.reads.iter().chain(&access.writes));
        let transient = columns(model, arm.agent, named.map(String::as_str)).filter(|column| {
            matches!(*column, Resource::Column { agent, variable } if model.agents[agent].variables[variable].transient)
        });
        results.map(Resource::Board).chain(views(arm)).chain(transient).collect()
    };
    let common = arms().map(declared).reduce(|all, next| &all & &next);
    Task::new(TaskKind::Branch(index), Some(branch.agent))
        .guarded(&branch.guard)
        .with(Mode::Read, columns(model, branch.agent, tested))
        .with(Mode::Read, common.into_iter().flatten())
        .with(Mode::Write, [Resource::Choice(index)])
}

pub(crate) fn views(function: &Function) -> impl Iterator<Item = Resource> {
    function.views.iter().map(|&(agent, variable)| Resource::Column { agent, variable })
}

fn function_task(model: &Description, id: FunctionId) -> Task {
    let function = &model.functions[id];
    let agent = function.agent;
    let board = |name: &String| model.message(name).map(Resource::Board);
    let filters = function.inputs.iter().filter_map(|input| input.filter.as_ref());
    let task = Task::new(TaskKind::Function(id), Some(agent))
        .with(
            Mode::Read,
            columns(model, agent, function.condition.iter().flat_map(Condition::reads)),
        )
        .with(Mode::Read, function.inputs.iter().filter_map(|input| board(&input.message)))
        .with(Mode::Read, columns(model, agent, filters.flat_map(Filter::reads)))
        .with(Mode::Read, views(function))
        .with(Mode::Write, function.outputs.iter().filter_map(board))
        .with(Mode::Write, function.renews.iter().copied().map(Resource::Rows));
    let task = function.shares.iter().fold(task, |task, &(shared, writes)| {
        task.with(if writes { Mode::Write } else { Mode::Read }, [Resource::Shared(shared)])
    });
    match &function.access {
        Some(access) => task
            .with(Mode::Read, columns(model, agent, access.reads.iter().map(String::as_str)))
            .with(Mode::Write, columns(model, agent, access.writes.iter().map(String::as_str))),
        None => model.agents[agent].variables.iter().enumerate().fold(
            task,
            |task, (variable, described)| {
                let mode = if described.constant { Mode::Read } else { Mode::Write };
                task.with(mode, [Resource::Column { agent, variable }])
            },
        ),
    }
}

pub(crate) fn columns<'a>(
    model: &Description,
    agent: usize,
    names: impl Iterator<Item = &'a str>,
) -> impl Iterator<Item = Resource> {
    let variables = names.filter_map(move |name| model.agents[agent].variable(name));
    variables.map(move |variable| Resource::Column { agent, variable })
}
