//! Puts the framework's syncing and gathering between the functions of a stage.

use std::collections::BTreeSet;

use crate::step::{columns, views};
use crate::{Analysis, Channel, Description, FunctionId, Kind, Mode, Resource, Task, TaskKind};

pub(crate) fn posts(task: &Task) -> impl Iterator<Item = usize> {
    task.accesses.iter().filter_map(|access| match access {
        (&Resource::Board(board), Mode::Write) => Some(board),
        _ => None,
    })
}

/// The column that a channel changes after each function.
pub(crate) fn edited(model: &Description, board: usize) -> Option<Resource> {
    match model.messages[board].channel {
        Channel::Deposits { agent, variable } | Channel::Buffer { agent, variable } => {
            Some(Resource::Column { agent, variable })
        }
        _ => None,
    }
}

pub(crate) fn with_gathering(analysis: &Analysis, own: Vec<Task>) -> Vec<Task> {
    let model = analysis.description();
    let mut last_writer = vec![None; model.messages.len()];
    for (place, task) in own.iter().enumerate() {
        posts(task).for_each(|board| last_writer[board] = Some(place));
    }
    let placed: BTreeSet<usize> = own
        .iter()
        .filter_map(|task| task.kind.function())
        .flat_map(|reader| placed_inputs(model, reader))
        .collect();
    let read_here =
        |board: usize| own.iter().any(|task| task.accesses.contains_key(&Resource::Board(board)));
    let only_received = (0..model.messages.len()).filter(|&board| {
        model.messages[board].is_received
            && last_writer[board].is_none()
            && !placed.contains(&board)
            && read_here(board)
    });
    let mut tasks: Vec<Task> = only_received.flat_map(|board| gather(model, board)).collect();
    let mut lifecycles = BTreeSet::new();
    for (place, task) in own.into_iter().enumerate() {
        let function = match task.kind {
            TaskKind::Branch(branch) => Some(analysis.branches()[branch].arms[0]),
            kind => kind.function(),
        };
        tasks.extend(function.and_then(|function| halo(model, function, &task)));
        if let Some(reader) = task.kind.function() {
            placed_inputs(model, reader).for_each(|board| serve(model, board, reader, &mut tasks));
        }
        let boards: Vec<usize> = posts(&task).filter(|board| !placed.contains(board)).collect();
        tasks.push(task);
        for board in boards {
            if matches!(model.messages[board].channel, Channel::Lifecycle(_)) {
                lifecycles.insert(board);
            } else if last_writer[board] == Some(place) || edited(model, board).is_some() {
                tasks.extend(gather(model, board));
            }
        }
    }
    tasks.extend(lifecycles.into_iter().flat_map(|board| gather(model, board)));
    tasks
}

/// The boards of which a function sees only what is around it.
fn placed_inputs(model: &Description, function: FunctionId) -> impl Iterator<Item = usize> {
    let inputs =
        model.functions[function].inputs.iter().filter(|input| !input.placed_by.is_empty());
    inputs.filter_map(|input| model.message(&input.message))
}

fn on_board(kind: TaskKind, agent: Option<usize>, board: usize) -> Task {
    Task::new(kind, agent).with(Mode::Write, [Resource::Board(board)])
}

/// What comes before the first sync of a shared board. A peer never gets its own messages back.
fn share(model: &Description, board: usize) -> impl Iterator<Item = Task> + use<> {
    let message = &model.messages[board];
    let kinds = [
        message.is_sent.then_some(TaskKind::Send(board)),
        message.is_received.then_some(TaskKind::Receive(board)),
    ];
    kinds.into_iter().flatten().map(move |kind| on_board(kind, None, board))
}

fn gather(model: &Description, board: usize) -> impl Iterator<Item = Task> {
    let channel = model.messages[board].channel;
    let (agent, changed) = match (channel, edited(model, board)) {
        (Channel::Lifecycle(agent), _) => (Some(agent), Some(Resource::Rows(agent))),
        (_, Some(column @ Resource::Column { agent, .. })) => (Some(agent), Some(column)),
        _ => (None, None),
    };
    let sync = (!matches!(channel, Channel::Buffer { .. }))
        .then(|| on_board(TaskKind::Sync(board), None, board));
    let back = (channel == Channel::Claims).then(|| on_board(TaskKind::Return(board), None, board));
    // Awards are kept by row, so the claimants' rows must not have changed.
    let name = &model.messages[board].name;
    let claimants = model
        .functions
        .iter()
        .filter(|function| channel == Channel::Claims && function.outputs.contains(name));
    let rows = claimants.map(|function| Resource::Rows(function.agent));
    share(model, board)
        .chain(sync)
        .chain([on_board(TaskKind::Gather(board), agent, board)
            .with(Mode::Write, changed)
            .with(Mode::Read, rows)])
        .chain(back)
}

/// Has a sync bring what `reader` sees: the last one, unless the reader has moved since.
fn serve(model: &Description, board: usize, reader: FunctionId, tasks: &mut Vec<Task>) {
    let function = &model.functions[reader];
    let inputs = function.inputs.iter().filter(|input| input.message == model.messages[board].name);
    let place: Vec<Resource> = columns(
        model,
        function.agent,
        inputs.flat_map(|input| &input.placed_by).map(String::as_str),
    )
    .collect();
    let last = tasks
        .iter()
        .rposition(|task| [TaskKind::Sync(board), TaskKind::Resync(board)].contains(&task.kind));
    let moves =
        |task: &Task| place.iter().any(|column| task.accesses.get(column) == Some(&Mode::Write));
    let sync = last.filter(|&last| !tasks[last..].iter().any(moves)).unwrap_or_else(|| {
        let kinds = match last {
            None => [TaskKind::Sync(board), TaskKind::Gather(board)],
            Some(_) => [TaskKind::Resync(board), TaskKind::Regather(board)],
        };
        tasks.extend(share(model, board).filter(|_| last.is_none()));
        tasks.extend(kinds.map(|kind| on_board(kind, None, board)));
        tasks.len() - 2
    });
    tasks[sync] = tasks[sync]
        .clone()
        .with(Mode::Read, place.into_iter().chain([Resource::Rows(function.agent)]));
    tasks[sync].readers.push(reader);
}

/// What fetches the cells that `task` reads, if it reads any.
fn halo(model: &Description, id: FunctionId, task: &Task) -> Option<Task> {
    let function = &model.functions[id];
    let is_field = |column: &Resource| matches!(*column, Resource::Column { agent, .. } if model.agents[agent].kind == Kind::Field);
    let fields: Vec<Resource> = views(function).filter(is_field).collect();
    fields.iter().any(|field| task.accesses.contains_key(field)).then(|| {
        Task::new(TaskKind::Halo(id), Some(function.agent))
            .with(
                Mode::Read,
                columns(model, function.agent, function.views_placed_by.iter().map(String::as_str)),
            )
            .with(Mode::Write, fields)
    })
}
