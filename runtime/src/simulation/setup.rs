//! From a seed, parameters and perhaps a start state to a [`World`].

use std::collections::BTreeMap;
use std::sync::OnceLock;

use flambeau_analyser::{Agent, Description, Kind, suggest};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use super::decomposition::Share;
use super::progress::Progress;
use super::world::pieces;
use super::{Population, State, World, memory};
use crate::device::Wish;
use crate::model::{AnyParameters, BoardCode, Settings};
use crate::panics::catch;
use crate::random::Stream;
use crate::scheduler::Scheduler;
use crate::storage::{Length, MOST_ROWS, SharedVec, Table};
use crate::{Device, Error, Failure, Lattice, Model, Simd, Space, Team};

/// The parameter that a start state gives its default.
const AGENTS: &str = "agents";

/// What decides the result of a run, apart from its model.
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup {
    seed: u64,
    settings: Vec<(String, String)>,
    start: Option<BTreeMap<String, Population>>,
    simd: Simd,
    device: Device,
    team: Option<Team>,
    resumed: Option<Vec<State>>,
    first_step: u64,
}

/// What a [`Setup`] comes to, before anything is built.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Preview {
    /// The name of each parameter, with its value as text that reads back exactly.
    pub parameters: Vec<(String, String)>,
    /// About the memory that it takes at the start.
    pub bytes: f64,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            seed: 1,
            settings: Vec::new(),
            start: None,
            simd: Simd::best(),
            device: Device::default(),
            team: None,
            resumed: None,
            first_step: 0,
        }
    }
}

impl Setup {
    /// Seed 1, the default parameters, and the agents that the model creates.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Sets a parameter.
    pub fn set(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.push((name.into(), value.to_string()));
        self
    }

    /// Sets a parameter, unless [`set`](Self::set) does.
    pub fn set_default(mut self, name: &str, value: impl ToString) -> Self {
        self.settings.insert(0, (name.into(), value.to_string()));
        self
    }

    /// Takes the start state for that after this step, so that the first step is the next.
    pub fn after_step(self, first_step: u64) -> Self {
        Self { first_step, ..self }
    }

    /// The step that its start state is of.
    pub fn first_step(&self) -> u64 {
        self.first_step
    }

    /// Starts from these agents of one type. The model then creates none of any type, and its
    /// parameter `agents` defaults to the size of its first given type.
    pub fn start_with(mut self, agent: &str, population: Population) -> Self {
        self.start.get_or_insert_default().insert(agent.into(), population);
        self
    }

    /// Spreads the run over the ranks of a team, each of which must set up the same. It changes the
    /// speed alone.
    pub fn across(self, team: &Team) -> Self {
        Self { team: Some(team.clone()).filter(|team| team.ranks() > 1), ..self }
    }

    /// Goes on from a checkpoint, which must be of the same model, seed and parameters. `parts` are
    /// those of all the ranks that wrote it; a team deals them out, with at least one for rank 0.
    pub fn resume(self, parts: Vec<State>) -> Self {
        Self { resumed: Some(parts), ..self }
    }

    /// Checks the parameters, and says what they come to.
    pub fn preview(self, model: &Model, scheduler: &Scheduler) -> Result<Preview, Error> {
        let world = Draft::new(model, scheduler, self)?.world;
        Ok(Preview { bytes: memory::needed(&world), parameters: world.settings })
    }

    /// The ranks that it is spread over, if there are several.
    pub fn team(&self) -> Option<&Team> {
        self.team.as_ref()
    }

    /// Sets the vector instructions. They change the speed alone.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Sets where the functions run that are marked `gpu`. Stacked members take that of the first.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Its device, and a copy for trial steps if that needs any. Ranks make no trials.
    pub(super) fn for_placing(&self) -> (Device, Option<Self>) {
        let has_trials = matches!(self.device.0, Wish::Auto(_)) && self.team.is_none();
        (self.device.clone(), has_trials.then(|| self.clone()))
    }
}

/// A run whose size is known, and whose memory is not yet taken.
pub(super) struct Draft {
    pub world: World,
    start: Option<BTreeMap<String, Population>>,
    pub resumed: Option<Vec<State>>,
}

/// Runs the modeller's code for set-up.
pub(super) fn guarded<R>(task: &str, code: impl FnOnce() -> R) -> Result<R, Error> {
    catch(code).map_err(|cause| Failure::new(task, 0, cause).into())
}

fn unusable(name: &str) -> impl Fn(String) -> Error {
    move |fault| Error::Input(format!("the parameters give `{name}` {fault}"))
}

fn check_names(model: &Description, setup: &Setup) -> Result<(), Error> {
    let check = |kind: &str, name: &String, known: Vec<&String>| {
        let fault = || {
            Error::Input(format!(
                "`{}` has no {kind} `{name}`; {}",
                model.name,
                suggest(name, &known)
            ))
        };
        known.contains(&name).then_some(()).ok_or_else(fault)
    };
    for (name, _) in &setup.settings {
        check("parameter", name, model.parameters.iter().map(|p| &p.name).collect())?;
    }
    for name in setup.start.iter().flat_map(BTreeMap::keys) {
        check(
            "agent type",
            name,
            model.agents_of_kind(Kind::Agents).map(|(_, a)| &a.name).collect(),
        )?;
    }
    Ok(())
}

fn lattice(model: &Model, parameters: &AnyParameters) -> Result<Lattice, Error> {
    let Some(lattice) = &model.code.lattice else { return Ok(Lattice::bounded([1, 1])) };
    let lattice = guarded("lattice", || lattice(parameters))?;
    let checked =
        lattice.check(MOST_ROWS).map_err(|fault| format!("a lattice that cannot be used: {fault}"));
    checked.map(|()| lattice).map_err(unusable(model.name()))
}

fn space(board: &BoardCode, parameters: &AnyParameters) -> Result<Option<Space>, Error> {
    let (Some(space), name) = (&board.space, board.message.name) else { return Ok(None) };
    let space = guarded(&format!("space {name}"), || space(parameters))?;
    let checked = space
        .check(board.message.dimensions)
        .map_err(|fault| format!("a space that cannot be used: {fault}"));
    checked.map(|()| Some(space)).map_err(unusable(name))
}

impl Draft {
    pub fn new(model: &Model, scheduler: &Scheduler, setup: Setup) -> Result<Self, Error> {
        let (analysis, code) = (model.analysis()?, &model.code);
        let agents = &analysis.description().agents;
        check_names(analysis.description(), &setup)?;
        if code.engine.is_some() && setup.start.is_none() {
            return Err(Error::Input(format!(
                "`{}` creates no agents itself; give it a start state, such as its 0.xml, as input",
                model.name()
            )));
        }
        let given = |agent: &Agent| setup.start.as_ref()?.get(&agent.name).map(Population::whole);
        let size = agents.iter().find_map(given).map(|rows| (AGENTS.to_owned(), rows.to_string()));
        let mut settings = Settings {
            given: size.into_iter().chain(setup.settings.clone()).collect(),
            taken: Vec::new(),
        };
        let parameters = guarded("parameters", || (code.read_parameters)(&mut settings))??;
        let lattice = lattice(model, &*parameters)?;

        let (mut populations, mut tables) = (Vec::new(), Vec::new());
        for (agent, described) in code.agents.iter().zip(agents) {
            let task = format!("count {}", described.name);
            populations.push(match (described.kind, &setup.start, &agent.count) {
                (Kind::Field, ..) => lattice.cells(),
                (Kind::Globals, ..) => 1,
                (Kind::Agents, None, Some(count)) => guarded(&task, || count(&*parameters))?,
                (Kind::Agents, ..) => given(described).unwrap_or(0) as u64,
            });
            let lengths = agent.lengths.iter().map(|&(variable, ref length)| {
                let length = guarded(&task, || length(&*parameters))? as usize;
                Ok(Length { variable, name: described.variables[variable].name.clone(), length })
            });
            tables.push(Table::new(described, lengths.collect::<Result<_, Error>>()?));
        }
        let spaces = code.channels.iter().map(|channel| {
            channel.board.as_ref().map_or(Ok(None), |board| space(board, &*parameters))
        });
        let derived = code.derived.iter().map(|(name, derive)| {
            guarded(name, || derive(&*parameters, &lattice))?.map_err(unusable(name))
        });
        let world = World {
            model: model.clone(),
            scheduler: scheduler.clone(),
            seed: setup.seed,
            simd: setup.simd,
            plain: false,
            settings: settings.taken,
            spaces: spaces.collect::<Result<_, _>>()?,
            derived: derived.collect::<Result<_, _>>()?,
            parameters,
            lattice,
            tables,
            populations,
            equipped_for: Vec::new(),
            sorters: Vec::new(),
            channels: Vec::new(),
            choices: analysis.branches().iter().map(|_| SharedVec::new()).collect(),
            progress: Progress {
                step: setup.first_step,
                first_step: setup.first_step,
                rounds: vec![0; code.stages.len()],
                ..Progress::default()
            },
            share: setup.team.map(|team| Share::new(team, agents.len())),
            residence: None,
            instance: None,
            failure: OnceLock::new(),
        };
        Ok(Self { world, start: setup.start, resumed: setup.resumed })
    }

    /// Where it is one of several members, a fault in its agents fails it alone.
    pub fn build(self, has_others: bool) -> Result<World, Error> {
        let Self { mut world, mut start, resumed } = self;
        check_agreement(&world)?;
        if let Some(parts) = resumed {
            world.restore(parts)?;
            world.start_instance(true)?;
        } else {
            let model = world.model.clone();
            let mut agents = model.description().agents.iter().enumerate();
            let outcome = agents.try_for_each(|(index, agent)| {
                populate(&world, index, start.as_mut().and_then(|start| start.remove(&agent.name)))
            });
            match outcome.and_then(|()| world.start_instance(false)) {
                Err(error) if has_others => {
                    _ = world.note::<()>(Err(error.into_failure("set up", 0)))
                }
                outcome => outcome?,
            }
        }
        world.equip()?;
        Ok(world)
    }
}

impl World {
    /// Gives a field its cells and globals their row.
    pub(super) fn add_fixed_rows(&self, agent: usize) -> Result<(), Error> {
        let (table, rows) = (&self.tables[agent], self.populations[agent]);
        let own = self
            .share
            .as_ref()
            .map_or(0..rows, |share| share.even_part(rows, self.lattice.sides()[0].into()));
        table.own(own.start as usize..own.end as usize);
        table.add_rows(rows as usize).map(drop).map_err(Error::Input)
    }
}

/// Ranks that run different things would wait for each other for ever.
fn check_agreement(world: &World) -> Result<(), Error> {
    let Some(team) = world.team() else { return Ok(()) };
    let model = world.model.declared();
    let settings: Vec<String> =
        world.parameters().map(|(name, value)| format!("{name}={value}")).collect();
    let build = xxh3_64(
        format!("{:?} {:?} {}", model.agents, model.functions, env!("CARGO_PKG_VERSION"))
            .as_bytes(),
    );
    let own = format!(
        "`{}` (build {build:x}) with seed {}, rows {:?} and {}",
        model.name,
        world.seed,
        world.populations,
        settings.join(" ")
    );
    team.agree(&own)
}

fn populate(world: &World, agent: usize, given: Option<Population>) -> Result<(), Error> {
    let (code, table, whole) =
        (&world.model.code.agents[agent], &world.tables[agent], world.populations[agent]);
    let own = world.share.as_ref().map_or(0..whole, |share| share.even_part(whole, 1));
    let given = given.map(|given| given.narrowed(own.clone()));
    if code.entity.kind == Kind::Agents {
        let rows = table
            .add_rows(given.as_ref().map_or((own.end - own.start) as usize, Population::rows))
            .map_err(Error::Input)?;
        table.fill(
            0,
            0,
            rows.map(|row| {
                given.as_ref().map_or(own.start + row as u64, |given| given.number(row))
            }),
        );
    } else {
        world.add_fixed_rows(agent)?;
    }
    table.enrol(whole, 0).map_err(Error::Input)?;
    let task = format!("create {}", code.entity.name);
    let stream = Stream::new(world.seed, &task, 0);
    pieces(table).try_for_each(|rows| {
        guarded(&task, || match (&given, &code.populate) {
            (None, Some(populate)) => {
                populate(&*world.parameters, &world.lattice, stream, table, rows)
            }
            _ => (code.entity.fill_with_defaults)(table, rows),
        })
    })?;
    given.iter().try_for_each(|given| given.import(world, agent))?;
    table.fit_lengths(table.own_rows()).map_err(|(row, cause)| match given {
        Some(given) => given.refuse_row(row, &cause),
        None => Failure { task, step: 0, agent: Some(table.ids(row..row + 1)[0]), cause }.into(),
    })
}
