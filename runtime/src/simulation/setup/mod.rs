//! From a seed, parameters and perhaps a start state to a [`World`].

pub(super) mod effects;
pub(super) mod memory;
pub(super) mod population;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use flambeau_analyser::{Agent, Description, Kind, suggest};
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64;

use crate::channel::Moment;
use crate::channel::board::Directory;
use crate::coupling::Coupling;
use crate::device::Wish;
use crate::locking::lock;
use crate::model::Settings;
use crate::panics::catch;
use crate::scheduler::Scheduler;
use crate::simulation::Change;
use crate::simulation::Population;
use crate::simulation::State;
use crate::simulation::World;
use crate::simulation::calls::Chunk;
use crate::simulation::engine::{self, Guest};
use crate::simulation::gpu::offload::Offload;
use crate::simulation::peers::Peers;
use crate::simulation::ranks::Share;
use crate::simulation::world::pieces;
use crate::simulation::world::progress::Progress;
use crate::simulation::world::rules::{Changes, Rules, check_parameter};
use crate::storage::{SharedVec, Table};
use crate::{Device, Error, Failure, Model, Simd, Team};

/// The parameter that a start state gives its default.
const AGENTS: &str = "agents";

/// What decides the result of a run, apart from its model.
#[derive(Clone, Debug)]
#[must_use]
pub struct Setup {
    seed: u64,
    /// Values that no user has given, and that `settings` override.
    defaults: Vec<(String, String)>,
    settings: Vec<(String, String)>,
    start: Option<BTreeMap<String, Population>>,
    simd: Simd,
    device: Device,
    team: Option<Team>,
    resumed: Option<Vec<State>>,
    first_step: u64,
    changes: Vec<Change>,
    peers: Option<SharedCoupling>,
}

/// The first run that is built from a set-up or its clones takes them.
type SharedCoupling = Arc<Mutex<Option<Coupling>>>;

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
            defaults: Vec::new(),
            settings: Vec::new(),
            start: None,
            simd: Simd::best(),
            device: Device::default(),
            team: None,
            resumed: None,
            first_step: 0,
            changes: Vec::new(),
            peers: None,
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
    #[doc(hidden)]
    pub fn set_default(mut self, name: &str, value: impl ToString) -> Self {
        self.defaults.insert(0, (name.into(), value.to_string()));
        self
    }

    /// Sets a parameter anew once `step` has ended. The others keep their values.
    pub fn set_after(mut self, step: u64, name: &str, value: impl ToString) -> Self {
        let change = Change { step, name: name.into(), value: value.to_string() };
        self.changes.insert(self.changes.partition_point(|earlier| earlier.step <= step), change);
        self
    }

    /// Gives its shared boards their peers. Without this they are like any other board. Across
    /// ranks all must call it, and only rank 0 may have any peers.
    pub fn coupled(self, coupling: Coupling) -> Self {
        Self { peers: Some(Arc::new(Some(coupling).into())), ..self }
    }

    /// Takes the start state for that after this step, so that the first step is the next.
    #[doc(hidden)]
    pub fn after_step(self, first_step: u64) -> Self {
        Self { first_step, ..self }
    }

    /// The step that its start state is of.
    #[doc(hidden)]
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
    #[doc(hidden)]
    pub fn resume(self, parts: Vec<State>) -> Self {
        Self { resumed: Some(parts), ..self }
    }

    /// Checks the parameters, and says what they come to.
    #[doc(hidden)]
    pub fn preview(self, model: &Model, scheduler: &Scheduler) -> Result<Preview, Error> {
        let world = Draft::new(model, scheduler, self)?.world;
        Ok(Preview { bytes: memory::needed(&world), parameters: world.first_settings })
    }

    /// The parameter whose value the model refuses, if that is what is wrong with it.
    #[doc(hidden)]
    pub fn refused_parameter<'m>(&self, model: &'m Model) -> Option<&'m str> {
        let mut settings = Settings::of([self.defaults_for(model), self.settings.clone()].concat());
        catch(|| model.code.read_parameters(&mut settings)).ok()?.err()?;
        Some(&model.description().parameters.get(settings.taken.len())?.name)
    }

    fn defaults_for(&self, model: &Model) -> Vec<(String, String)> {
        let given = |agent: &Agent| self.start.as_ref()?.get(&agent.name).map(Population::whole);
        let size = model.description().agents.iter().find_map(given);
        let size = size.map(|rows| (AGENTS.to_owned(), rows.to_string()));
        size.into_iter().chain(self.defaults.iter().cloned()).collect()
    }

    /// The ranks that it is spread over, if there are several.
    #[doc(hidden)]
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
    pub(crate) fn for_placing(&self) -> (Device, Option<Self>) {
        let has_trials = matches!(self.device.0, Wish::Auto(_)) && self.team.is_none();
        (self.device.clone(), has_trials.then(|| Self { peers: None, ..self.clone() }))
    }
}

/// A run whose size is known, and whose memory is not yet taken.
pub(crate) struct Draft {
    pub world: World,
    start: Option<BTreeMap<String, Population>>,
    pub resumed: Option<Vec<State>>,
    peers: Option<SharedCoupling>,
}

/// Runs the modeller's code for set-up.
pub(crate) fn guarded<R>(task: &str, code: impl FnOnce() -> R) -> Result<R, Error> {
    catch(code).map_err(|cause| Failure::new(task, 0, cause).into())
}

fn check_names(model: &Description, setup: &Setup) -> Result<(), Error> {
    let mut settings = setup.defaults.iter().chain(&setup.settings);
    settings.try_for_each(|(name, _)| check_parameter(model, name))?;
    let known = || model.agents_of_kind(Kind::Agents).map(|(_, agent)| &agent.name);
    let mut given = setup.start.iter().flat_map(BTreeMap::keys);
    given.find(|&name| known().all(|known| known != name)).map_or(Ok(()), |name| {
        Err(Error::Input(format!(
            "`{}` has no agent type `{name}`; {}",
            model.name,
            suggest(name, known())
        )))
    })
}

impl Draft {
    pub fn new(model: &Model, scheduler: &Scheduler, setup: Setup) -> Result<Self, Error> {
        let (analysis, code) = (model.analysis()?, &model.code);
        let agents = &analysis.description().agents;
        check_names(analysis.description(), &setup)?;
        if code.needs_start && setup.start.is_none() {
            return Err(Error::Input(format!(
                "`{}` creates no agents itself; give it a start state, such as its 0.xml, as input",
                model.name()
            )));
        }
        let given = |agent: &Agent| setup.start.as_ref()?.get(&agent.name).map(Population::whole);
        let defaults = setup.defaults_for(model);
        let rules = Rules::new(model, [&defaults[..], &setup.settings].concat())?;
        let planned = rules.rehearse(model, &setup.changes)?.into();
        effects::check_settings(model, &rules, [&defaults, &setup.settings], setup.start.is_some());

        let mut populations = Vec::new();
        for (agent, described) in code.agents.iter().zip(agents) {
            let task = format!("count {}", described.name);
            populations.push(match (described.kind, &setup.start, &agent.count) {
                (Kind::Field, ..) => rules.lattice.cells(),
                (Kind::Globals, ..) => 1,
                (Kind::Agents, None, Some(count)) => guarded(&task, || count(&rules.parameters))?,
                (Kind::Agents, ..) => given(described).unwrap_or(0) as u64,
            });
        }
        let world = World {
            model: model.clone(),
            scheduler: scheduler.clone(),
            seed: setup.seed,
            simd: setup.simd,
            plain: false,
            slots: scheduler.config().cpu_slots(),
            tables: agents
                .iter()
                .zip(rules.lengths.clone())
                .map(|(agent, lengths)| Table::new(agent, lengths))
                .collect(),
            first_settings: rules.settings.clone(),
            changes: Changes { made: Vec::new(), planned },
            rules,
            peers: Peers::default(),
            populations,
            allocated_for: Vec::new(),
            sorters: Vec::new(),
            channels: Vec::new(),
            directories: code.channels.iter().map(|_| Directory::default()).collect(),
            choices: analysis.branches().iter().map(|_| SharedVec::new()).collect(),
            progress: Progress {
                step: setup.first_step,
                first_step: setup.first_step,
                has_overflowed: vec![false; code.channels.len()],
                rounds: vec![0; code.stages.len()],
                ..Progress::default()
            },
            share: setup.team.map(|team| Share::new(team, agents.len())),
            offload: Offload::default(),
            guest: Guest::default(),
            failure: OnceLock::new(),
        };
        Ok(Self { world, start: setup.start, resumed: setup.resumed, peers: setup.peers })
    }

    /// Where it is one of several members, a fault in its agents fails it alone.
    pub fn build(self, has_others: bool) -> Result<World, Error> {
        let Self { mut world, mut start, resumed, peers } = self;
        peers.iter().try_for_each(|peers| connect(&mut world, peers))?;
        check_agreement(&world)?;
        if let Some(parts) = resumed {
            let saved = world.restore(parts)?;
            engine::start(&mut world, Some(&saved))?;
        } else {
            let model = world.model.clone();
            let mut agents = model.description().agents.iter().enumerate();
            let outcome = agents.try_for_each(|(index, agent)| {
                populate(&world, index, start.as_mut().and_then(|start| start.remove(&agent.name)))
            });
            match outcome.and_then(|()| engine::start(&mut world, None)) {
                Err(error) if has_others => {
                    _ = world.note::<()>(Err(error.into_failure("set up", 0)))
                }
                outcome => outcome?,
            }
        }
        world.allocate()?;
        world.open_directories();
        Ok(world)
    }
}

impl World {
    /// Gives a field its cells and globals their row.
    pub(crate) fn add_fixed_rows(&self, agent: usize) -> Result<(), Error> {
        let (table, rows) = (&self.tables[agent], self.populations[agent]);
        let own = self
            .share
            .as_ref()
            .map_or(0..rows, |share| share.even_part(rows, self.rules.lattice.sides()[0].into()));
        table.own(own.start as usize..own.end as usize);
        table.add_rows(rows as usize).map(drop).map_err(Error::Input)
    }
}

fn connect(world: &mut World, peers: &SharedCoupling) -> Result<(), Error> {
    let refuse = |fault: &str| Err(Error::Input(fault.into()));
    match lock(peers).take() {
        None => refuse("a coupling serves one run, and this one has been used"),
        Some(coupling) if world.rank() > 0 && !coupling.is_empty() => {
            refuse("only rank 0 may have peers")
        }
        Some(coupling) => {
            world.peers = Peers::new(coupling.into_ports(world.model.description())?);
            Ok(())
        }
    }
}

/// Ranks that run different things would wait for each other for ever.
fn check_agreement(world: &World) -> Result<(), Error> {
    let Some(team) = world.team() else { return Ok(()) };
    let model = world.model.declared();
    let first = world.parameters().map(|(name, value)| format!("{name}={value}"));
    let later = world.changes.planned.iter().map(Change::to_string);
    let peers = world.peers.is_coupled().then(|| "and peers".to_owned());
    let settings: Vec<String> = first.chain(later).chain(peers).collect();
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
    let given = given.map(|given| given.narrowed(own.clone())).transpose()?;
    if code.schema.kind == Kind::Agents {
        table
            .add_rows(given.as_ref().map_or((own.end - own.start) as usize, Population::rows))
            .map_err(Error::Input)?;
        pieces(table).for_each(|rows| {
            let id = |row| given.as_ref().map_or(own.start + row as u64, |given| given.number(row));
            table.set_ids(rows.start, rows.map(id));
        });
    } else {
        world.add_fixed_rows(agent)?;
    }
    table.enrol(whole, 0).map_err(Error::Input)?;
    let task = format!("create {}", code.schema.name);
    let create = code.create.as_ref().filter(|_| given.is_none());
    pieces(table).try_for_each(|rows| {
        guarded(&task, || code.schema.fill_defaults(table, rows.clone(), create.is_some()))?;
        let chunk = Chunk { world, rows, moment: Moment::of(0) };
        create.map_or(Ok(()), |create| Ok::<_, Error>(chunk.create(create)?))
    })?;
    given.iter().try_for_each(|given| given.import(world, agent))?;
    table.fit_lengths(table.own_rows()).map_err(|(row, cause)| match given {
        Some(given) => given.refuse_row(row, &cause),
        None => Failure { task, step: 0, agent: Some(table.ids(row..row + 1)[0]), cause }.into(),
    })
}
