//! The seam for a model that has an [`Engine`](crate::engine::Engine). The rest of a simulation
//! calls these functions for every model, and they do nothing for any other.

use std::collections::HashMap;
use std::mem;

use flambeau_analyser::Mode;

use super::World;
use super::stepping::active::{Activity, Member};
use super::stepping::tasks::Work;
use super::stepping::wiring::Wiring;
use crate::Error;
use crate::model::engine::{Instance, Start};
use crate::storage::Table;

/// The agents that an engine runs on this rank.
#[derive(Default)]
pub(crate) struct Guest {
    instance: Option<Box<dyn Instance>>,
    /// Whether the engine has moved on from what the tables hold.
    is_ahead: bool,
}

/// Hands the rows of the tables to the engine, with what a checkpoint has `saved`.
pub(super) fn start(world: &mut World, saved: Option<&[u8]>) -> Result<(), Error> {
    let Some(engine) = world.model.code.engine.as_ref().filter(|_| world.failure().is_none())
    else {
        return Ok(());
    };
    let obstacle = world.team().and_then(|_| engine.needs_one_rank());
    let own =
        |table: &Table| table.columns().iter().map(|it| it.export(table.own_rows())).collect();
    let tables = match obstacle {
        Some(_) => world.collect_tables()?,
        None => world.tables.iter().map(own).collect(),
    };
    if obstacle.is_none() || world.leads() {
        obstacle.iter().for_each(|cause| tracing::warn!("only rank 0 works, as {cause}"));
        let (parameters, team) =
            (&world.rules.parameters.numbers, world.team().filter(|_| obstacle.is_none()));
        let (is_resumed, saved) = (saved.is_some(), saved.unwrap_or_default());
        let start = Start { seed: world.seed, parameters, tables, is_resumed, saved, team };
        world.guest.instance = Some(engine.start(start)?);
    }
    world.guest.is_ahead = true;
    Ok(())
}

/// Takes in the births and deaths of a step.
pub(super) fn count(world: &mut World, step: u64) {
    if world.model.code.engine.is_none() {
        return;
    }
    world.guest.is_ahead = true;
    let types = world.tables.len() - 1;
    let own = world.guest.instance.as_ref().map_or(vec![0; types], |instance| instance.counts());
    let add = |sums: &mut Vec<u64>, more: Vec<u64>| {
        sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
    };
    let all = match world.team() {
        Some(team) => team.wait_for(team.general().reduce(own, add)),
        None => Ok(own),
    };
    let all = world.attempt("count agents", step, all).unwrap_or_default();
    world.tables.iter().zip(all).for_each(|(table, count)| table.set_population(count));
}

/// Brings the tables up to date.
pub(super) fn export(world: &mut World) {
    if mem::take(&mut world.guest.is_ahead) && world.failure().is_none() {
        world.attempt("export agents", world.step(), fill_tables(world));
    }
}

fn fill_tables(world: &World) -> Result<(), Error> {
    let globals = world.tables.len() - 1;
    match &world.guest.instance {
        Some(instance) => {
            for (table, columns) in world.tables.iter().zip(instance.export(world.step())?) {
                table.columns().iter().zip(&columns).for_each(|(own, new)| own.import(new));
                table.set_rows(columns[0].rows());
            }
        }
        None => world.tables[..globals].iter().for_each(|table| table.set_rows(0)),
    }
    if let Some(team) = world.team() {
        let first = team.general().reduce(world.pack_rows(globals, 0..1), |_, _| ());
        world.unpack_rows(globals, &mut &team.wait_for(first)?[..]);
    }
    Ok(())
}

/// What a checkpoint needs beside the tables.
pub(super) fn save(world: &World) -> Result<Vec<u8>, Error> {
    world.guest.instance.as_ref().map_or(Ok(Vec::new()), |instance| instance.save())
}

pub(super) fn run_serially(world: &World, step: u64) -> Result<(), Error> {
    let (Some(engine), Some(instance)) = (&world.model.code.engine, &world.guest.instance) else {
        return Ok(());
    };
    (0..engine.jobs(false).len()).try_for_each(|job| match instance.items(job) {
        0 => Ok(()),
        items => instance.run(job, 0..items, step),
    })
}

pub(super) fn finish(world: &World) {
    if let Some(instance) = world.guest.instance.as_ref().filter(|_| world.failure().is_none()) {
        world.attempt("end the run", world.step(), instance.finish(world.step()));
    }
}

fn acting<'m>(member: &'m Member<'_>) -> Option<&'m dyn Instance> {
    member.world.guest.instance.as_deref().filter(|_| member.activity == Activity::Acting)
}

impl Wiring<'_, '_, '_> {
    pub(super) fn add_engine_tasks(&mut self, has_ranks: bool) {
        let model = self.tasks.active().members[0].world.model.clone();
        let Some(engine) = &model.code.engine else { return };
        let (tasks, mut resources) = (self.tasks, HashMap::new());
        for (index, job) in engine.jobs(has_ranks).into_iter().enumerate() {
            let is_divisible = job.is_divisible;
            let own = move |member: &Member<'_>| acting(member).map_or(0, |it| it.items(index));
            // A job that is not divisible has an item for each member, if any has work.
            let items = self.graph.items(move || {
                if !tasks.is_due(Work::Stage(0)) {
                    return 0;
                }
                let members = &tasks.active().members;
                let all: usize = members.iter().map(own).sum();
                if is_divisible || all == 0 { all } else { members.len() }
            });
            for (used, _) in &job.uses {
                resources.entry(*used).or_insert_with(|| self.graph.resource());
            }
            let builder = job.uses.iter().fold(
                self.graph.task(&job.name),
                |builder, (used, mode)| match mode {
                    Mode::Read => builder.reads(resources[used]),
                    Mode::Write => builder.writes(resources[used]),
                },
            );
            builder.run_over(items, move |chunk, _| {
                let (active, mut first) = (tasks.active(), 0);
                for member in &active.members {
                    let end = first + if is_divisible { own(member) } else { 1 };
                    let part =
                        chunk.start.max(first) - first..chunk.end.min(end).saturating_sub(first);
                    let (world, step) = (&*member.world, active.moment.step);
                    if let Some(instance) = acting(member).filter(|_| !part.is_empty())
                        && world.failure().is_none()
                    {
                        let part = if is_divisible { part } else { 0..own(member) };
                        let outcome =
                            if part.is_empty() { Ok(()) } else { instance.run(index, part, step) };
                        world.attempt(&job.name, step, outcome);
                    }
                    first = end;
                }
            });
        }
    }
}
