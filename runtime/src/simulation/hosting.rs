//! Runs the jobs of an engine, and keeps a world's tables in step with its instance.

use std::collections::HashMap;

use flambeau_analyser::{Kind, Mode};

use super::World;
use super::active::{Activity, Member};
use super::tasks::Work;
use super::wiring::Wiring;
use crate::engine::{Engine, Instance, Start, Tables};
use crate::{Error, Numbers};

impl World {
    /// Hands the rows of its tables to its engine, if it has one, with what a checkpoint has `saved`.
    pub(super) fn start_instance(&mut self, saved: Option<&[u8]>) -> Result<(), Error> {
        let Some(engine) = self.model.code.engine.as_ref().filter(|_| self.failure().is_none())
        else {
            return Ok(());
        };
        let obstacle = self.team().and_then(|_| engine.needs_one_rank());
        let tables = if obstacle.is_some() { self.collect_tables()? } else { self.own_tables() };
        if obstacle.is_none() || self.leads() {
            obstacle.iter().for_each(|cause| tracing::warn!("only rank 0 works, as {cause}"));
            let parameters: &Vec<Numbers> =
                self.rules.parameters.downcast_ref().expect("an engine's parameters are numbers");
            let team = self.team().filter(|_| obstacle.is_none());
            let (is_resumed, saved) = (saved.is_some(), saved.unwrap_or_default());
            let start = Start { seed: self.seed, parameters, tables, is_resumed, saved, team };
            self.instance = Some(engine.start(start)?);
        }
        self.progress.is_ahead = true;
        Ok(())
    }

    fn own_tables(&self) -> Tables {
        let own = |table: &crate::storage::Table| {
            table.columns().iter().map(|column| column.export(table.own_rows())).collect()
        };
        self.tables.iter().map(own).collect()
    }

    /// On rank 0, the lasting columns of all agents and globals. Fields are left empty.
    pub(super) fn collect_tables(&self) -> Result<Tables, Error> {
        let table = |(index, agent): (usize, &flambeau_analyser::Agent)| {
            let columns = if agent.kind == Kind::Field { 0 } else { agent.lasting().len() };
            (0..columns).map(|variable| self.collect(index, variable)).collect()
        };
        self.model.description().agents.iter().enumerate().map(table).collect()
    }

    /// Keeps a failure, whichever rank it is of.
    pub(super) fn attempt<T>(&self, task: &str, step: u64, outcome: Result<T, Error>) -> Option<T> {
        if matches!(outcome, Err(Error::OtherRank)) {
            self.abandon();
        }
        self.note(outcome.map_err(|error| error.into_failure(task, step)))
    }

    /// Takes in the births and deaths of a step.
    pub(super) fn count_instance(&mut self, step: u64) {
        if self.model.code.engine.is_none() {
            return;
        }
        self.progress.is_ahead = true;
        let types = self.tables.len() - 1;
        let own = self.instance.as_ref().map_or(vec![0; types], |instance| instance.counts());
        let add = |sums: &mut Vec<u64>, more: Vec<u64>| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        let all = match self.team() {
            Some(team) => team.wait_for(team.general().reduce(own, add)),
            None => Ok(own),
        };
        let all = self.attempt("count agents", step, all).unwrap_or_default();
        self.tables.iter().zip(all).for_each(|(table, count)| table.set_population(count));
    }

    /// Brings its tables up to date.
    pub(super) fn fetch_instance(&mut self) {
        if std::mem::take(&mut self.progress.is_ahead) && self.failure().is_none() {
            self.attempt("export agents", self.step(), self.export_instance());
        }
    }

    fn export_instance(&self) -> Result<(), Error> {
        let globals = self.tables.len() - 1;
        match &self.instance {
            Some(instance) => {
                for (table, columns) in self.tables.iter().zip(instance.export(self.step())?) {
                    table.columns().iter().zip(&columns).for_each(|(own, new)| own.import(new));
                    table.set_rows(columns[0].rows());
                }
            }
            None => self.tables[..globals].iter().for_each(|table| table.set_rows(0)),
        }
        if let Some(team) = self.team() {
            let first = team.general().reduce(self.pack_rows(globals, 0..1), |_, _| ());
            self.unpack_rows(globals, &mut &team.wait_for(first)?[..]);
        }
        Ok(())
    }

    pub(super) fn run_jobs_serially(&self, step: u64) -> Result<(), Error> {
        let Some((engine, instance)) = self.model.code.engine.as_ref().zip(self.instance.as_ref())
        else {
            return Ok(());
        };
        (0..engine.jobs(false).len()).try_for_each(|job| match instance.items(job) {
            0 => Ok(()),
            items => instance.run(job, 0..items, step),
        })
    }

    pub(super) fn finish_instance(&self) {
        if let Some(instance) = self.instance.as_ref().filter(|_| self.failure().is_none()) {
            self.attempt("end the run", self.step(), instance.finish(self.step()));
        }
    }
}

fn acting<'m>(member: &'m Member<'_>) -> Option<&'m dyn Instance> {
    member.world.instance.as_deref().filter(|_| member.activity == Activity::Acting)
}

impl Wiring<'_, '_, '_> {
    pub(super) fn add_jobs(&mut self, engine: &dyn Engine, has_ranks: bool) {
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
