//! The plain executor that defines what a step means, and that every fast path is tested against.
//!
//! It takes the functions in the model's order and the agents one by one. It follows each agent's
//! state by name, never sorts rows, looks at every message in each search, and uses neither the
//! dependency graph nor vector instructions.

use flambeau_analyser::{Analysis, FunctionId};

use super::calls::Chunk;
use super::setup::{Draft, Search};
use super::{Setup, World, memory};
use crate::board::Queries;
use crate::model::{Bound, Test};
use crate::scheduler::{CPU, Config, Scheduler};
use crate::{Error, Failure, Model, Simd};

const ONE_ROW: &[std::ops::Range<usize>] = std::slice::from_ref(&(0..1));

/// Runs `steps` steps in the plainest way. It takes time in the square of the population.
pub fn run_serially(model: &Model, setup: Setup, steps: u64) -> Result<World, Error> {
    let draft = Draft::new(model, setup.simd(Simd::BASELINE))?;
    memory::check(model, std::slice::from_ref(&draft))?;
    let world =
        draft.build(&Scheduler::new(Config::default().with_slots(CPU, 1))?, Search::BruteForce)?;
    let analysis = model.analysis()?;
    (1..=steps).try_for_each(|step| run_step(&world, analysis, step))?;
    Ok(world)
}

/// Where an agent is in its state machine.
#[derive(Clone, Copy, PartialEq)]
enum Place<'m> {
    Start,
    In(&'m str),
    BoundFor(FunctionId),
}

fn run_step(world: &World, analysis: &Analysis, step: u64) -> Result<(), Failure> {
    let model = analysis.description();
    let mut places: Vec<_> =
        world.tables.iter().map(|table| vec![Place::Start; table.rows()]).collect();
    let mut indexed = vec![false; world.boards.len()];
    let mut index = |board: usize| {
        if !std::mem::replace(&mut indexed[board], true) {
            world.boards[board].lay_out();
            world.boards[board].index(0);
        }
    };
    for &id in analysis.order() {
        let function = &model.functions[id];
        function
            .inputs
            .iter()
            .filter_map(|input| model.message(&input.message))
            .for_each(&mut index);
        for (row, place) in places[function.agent].iter_mut().enumerate() {
            let agent = Chunk { world, rows: row..row + 1, step };
            if [Place::Start, Place::In(&function.from)].contains(place) {
                *place = Place::BoundFor(way_out(&agent, analysis, id)?);
            }
            if *place == Place::BoundFor(id) {
                agent.run_function(id, ONE_ROW)?;
                *place = Place::In(&function.to);
            }
        }
    }
    (0..world.boards.len()).for_each(index);
    Ok(())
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
            Some(test) => met.extend(holds(agent, test)?.then_some(arm)),
        }
    }
    match (met.as_slice(), otherwise) {
        (&[arm], _) | ([], Some(arm)) => Ok(arm),
        _ => Err(agent.misled(analysis, index, 0, &met)),
    }
}

fn holds(agent: &Chunk<'_>, test: &Test<Bound<bool>>) -> Result<bool, Failure> {
    Ok(match test {
        Test::Function(function) => {
            let mut result = [false];
            agent.call(function, ONE_ROW, Queries::default(), &mut result)?;
            result[0]
        }
        Test::Not(inner) => !holds(agent, inner)?,
        Test::And(left, right) => holds(agent, left)? && holds(agent, right)?,
        Test::Or(left, right) => holds(agent, left)? || holds(agent, right)?,
        Test::Every { period, phase } => agent.step % period == *phase,
        Test::Otherwise => false,
    })
}
