//! The plain executor that defines what a step means, and that every fast path is tested against.
//!
//! It takes the functions in the model's order and the agents one by one. It follows each agent's
//! state by name, never sorts rows, looks at every message in each search, and uses neither the
//! dependency graph nor vector instructions.

use std::collections::BTreeSet;

use flambeau_analyser::{Analysis, Channel, FunctionId, Guard, Phase, TaskKind};

use crate::channel::Moment;
use crate::model::Test;
use crate::panics::catch;
use crate::scheduler::{CPU, Config, Scheduler};
use crate::simulation::Setup;
use crate::simulation::World;
use crate::simulation::calls::Chunk;
use crate::simulation::engine;
use crate::simulation::setup::Draft;
use crate::simulation::setup::memory;
use crate::{Error, Failure, Model, Simd};

/// Runs up to `steps` steps in the plainest way. It takes time in the square of the population.
pub fn run_serially(model: &Model, setup: Setup, steps: u64) -> Result<World, Error> {
    if setup.team().is_some() {
        return Err(Error::Input(
            "a serial run is one process's alone, and cannot be across ranks".into(),
        ));
    }
    let scheduler = Scheduler::new(Config::default().with_slots(CPU, 1))?;
    let mut draft = Draft::new(model, &scheduler, setup.simd(Simd::BASELINE))?;
    draft.world.plain = true;
    memory::check([&draft.world].into_iter())?;
    let (mut world, analysis) = (scheduler.install(|| draft.build(false))?, model.analysis()?);
    let run_phase = |world: &mut World, phase, step| {
        model.stages(phase).try_for_each(|stage| {
            world.play(stage, step, |world, moment, enters| {
                run_round(world, analysis, stage, moment, enters)
            })
        })
    };
    if world.step() == 0 {
        run_phase(&mut world, Phase::Start, 0)?;
        world.end_start();
    }
    world.peers.greet(&world)?;
    while world.step() < steps && !world.has_ended() {
        let step = world.step() + 1;
        world.make_changes(step)?;
        engine::run_serially(&world, step)?;
        run_phase(&mut world, Phase::Step, step)?;
        world.progress.ended = world.end_step(step)?;
    }
    let last = world.step();
    run_phase(&mut world, Phase::End, last)?;
    world.fetch(false);
    engine::finish(&world);
    world.peers.leave(&world, true);
    world.failure().cloned().map_or(Ok(world), |failure| Err(failure.into()))
}

/// Where an agent is in its state machine.
#[derive(Clone, Copy, PartialEq)]
enum Place<'m> {
    Start,
    In(&'m str),
    BoundFor(FunctionId),
}

fn run_round(
    world: &World,
    analysis: &Analysis,
    stage: usize,
    moment: Moment,
    enters: bool,
) -> Result<(), Failure> {
    let model = analysis.description();
    let mut places: Vec<_> =
        world.tables.iter().map(|table| vec![Place::Start; table.rows()]).collect();
    let gather = |index: usize| {
        let (channel, scene) = (&world.channels[index], world.scene(moment));
        if model.messages[index].is_sent {
            world.peers.wait(world, TaskKind::Send(index), moment.step)?;
        }
        if model.messages[index].is_received {
            world.peers.wait(world, TaskKind::Receive(index), moment.step)?;
        }
        catch(|| channel.gather_all(&scene)).map_err(|cause| {
            Failure::new(analysis.task_name(TaskKind::Gather(index)), moment.step, cause)
        })
    };
    let own = model.functions.iter().filter(|function| function.stage == stage);
    let read =
        own.flat_map(|function| &function.inputs).filter_map(|input| model.message(&input.message));
    let mut posted: BTreeSet<usize> =
        read.filter(|&board| model.messages[board].is_received).collect();
    for &id in analysis.order().iter().filter(|&&id| model.functions[id].stage == stage) {
        let function = &model.functions[id];
        let inputs = function.inputs.iter().filter_map(|input| model.message(&input.message));
        inputs.filter(|input| posted.remove(input)).try_for_each(gather)?;
        for (row, place) in places[function.agent].iter_mut().enumerate().filter(|_| enters) {
            let agent = Chunk { world, rows: row..row + 1, moment };
            let active = agent.active(&Guard::All, id);
            if [Place::Start, Place::In(&function.from)].contains(place) {
                *place = Place::BoundFor(if active.is_empty() {
                    id
                } else {
                    way_out(&agent, analysis, id)?
                });
            }
            if *place == Place::BoundFor(id) {
                agent.run_function(id, &active)?;
                *place = Place::In(&function.to);
            } else {
                agent.run_function(id, &[])?;
            }
        }
        for output in function.outputs.iter().filter_map(|name| model.message(name)) {
            match model.messages[output].channel {
                Channel::Deposits { .. } | Channel::Buffer { .. } => gather(output)?,
                _ => _ = posted.insert(output),
            }
        }
    }
    posted.into_iter().try_for_each(gather)
}

/// The function that an agent takes out of the state that `first` leaves.
fn way_out(
    agent: &Chunk<'_>,
    analysis: &Analysis,
    first: FunctionId,
) -> Result<FunctionId, Failure> {
    let Some(index) = analysis.branches().iter().position(|branch| branch.arms.contains(&first))
    else {
        return Ok(first);
    };
    let (mut met, mut otherwise) = (Vec::new(), None);
    for &arm in &analysis.branches()[index].arms {
        match &agent.world.model.code.transitions[arm].test {
            None | Some(Test::Otherwise) => otherwise = Some(arm),
            Some(test) => met.extend(agent.holds(test)?.then_some(arm)),
        }
    }
    match (met.as_slice(), otherwise) {
        (&[arm], _) | ([], Some(arm)) => Ok(arm),
        _ => Err(agent.misled(analysis, index, 0, &met)),
    }
}
