//! `flambeau run`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use flambeau_backends::campaign::USUAL_STEPS;
use flambeau_backends::files::{Finished, InputFile, Record, RunFolder, Sources, read_input};
use flambeau_backends::flame::Outlet;
use flambeau_backends::peers::Peers;
use flambeau_backends::picture;
use flambeau_backends::trace::Trace;
use flambeau_runtime::coupling::Coupling;
use flambeau_runtime::scheduler::{Detail, Scheduler};
use flambeau_runtime::{Change, Error, Model, Run, Setup, Simulation, Team};

use super::flame::Flags;
use super::logging::Console;
use super::partners::{Named, Partners, named, warn_of_unfed};
use super::queues::{Queues, Resources};
use super::report::{RankReport, Report, of_all_ranks, unknown_ids, warn_of_late_changes};
use super::results::{Results, create_file, setting};
use super::{Models, print, profile};
use crate::viewer::{Address, Viewer};

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The model's name, or the path of an XMML file
    model: Option<String>,
    /// Run until step N, or until the model ends itself; after the itno of a 0.xml, N more; 0 writes the start state [default: the model's, or 100]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// The seed of all random numbers
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Set a model parameter; with @STEP, once that step has ended; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = timed_setting)]
    set: Vec<Setting>,
    /// Run another model beside it, coupled through the boards that they share; repeatable
    #[arg(long, value_name = "[NAME=]MODEL", value_parser = named, conflicts_with_all = ["resume", "checkpoint_every"])]
    with: Vec<Named>,
    /// Watch and steer the run in a browser, at PORT on this machine or at HOST:PORT
    #[arg(long, value_name = "ADDRESS")]
    serve: Option<Address>,
    /// Wait for the viewer before the first step
    #[arg(long, requires = "serve")]
    paused: bool,
    /// The start state: a FLAME 0.xml, a folder of AGENT.csv or AGENT.parquet, or one such file
    #[arg(long, value_name = "PATH")]
    input: Option<PathBuf>,
    #[command(flatten)]
    results: Results,
    /// Draw the last state
    #[arg(long, value_name = "FILE.png")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    queues: Queues,
    /// Show the time of each task, the use of each queue and the critical path; FILE keeps them for `plan`
    #[arg(long, value_name = "FILE")]
    profile: Option<Option<PathBuf>>,
    /// Keep the borders between ranks where they start, whatever their load
    #[arg(long)]
    no_rebalance: bool,
    #[command(flatten)]
    flame: Flags,
}

#[derive(Clone)]
struct Setting {
    name: String,
    value: String,
    after: Option<u64>,
}

fn timed_setting(text: &str) -> Result<Setting, &'static str> {
    if text.contains('@') {
        let Change { name, value, step, .. } = text.parse()?;
        return Ok(Setting { name, value, after: Some(step) });
    }
    setting(text).map(|(name, value)| Setting { name, value, after: None })
}

pub(super) fn run(
    models: &Models,
    arguments: &Arguments,
    console: &Console,
    team: Option<&Team>,
) -> Result<(), Error> {
    let (began, leads) = (Instant::now(), team.is_none_or(Team::leads));
    let (results, input) = (&arguments.results, arguments.input.as_deref());
    let model =
        &models.load(arguments.model.as_deref(), &arguments.flame.for_running(input, results))?;
    model.analysis()?.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    leads.then(|| arguments.check(model)).transpose()?;
    let (Resources { config, turn, .. }, peers) = arguments.queues.for_run(model, team)?;
    let listener = arguments.serve.as_ref().filter(|_| leads).map(Address::listen).transpose()?;
    // Batches on their way between partners are in no checkpoint.
    let signals = if arguments.with.is_empty() { results.signals()? } else { None };
    let (setup, outlets, sources) = arguments.setup(model, &peers, team)?;
    let (setup, mut partners) = arguments.couple(setup, (model, models), peers, leads)?;
    let (start, mut setup) = (setup.first_step(), setup.device(results.device(turn)?));
    let usual = if arguments.serve.is_some() { u64::MAX } else { USUAL_STEPS };
    let steps = start.saturating_add(arguments.steps.or(model.steps()).unwrap_or(usual));
    let open = || {
        let Some(out) = &results.out else { return Ok(None) };
        let folder = RunFolder::open(out, results.format(), team)?;
        let outlets = if results.every.is_some() { Vec::new() } else { outlets.clone() };
        let written = steps.min(start + 1)..=steps;
        if results.is_xml() { folder.with_xml(model, outlets, written) } else { Ok(folder) }
            .map(Some)
    };
    let mut resumed = if results.resume { open()? } else { None };
    if let Some(parts) = resumed.as_mut().map(RunFolder::newest_checkpoint).transpose()?.flatten() {
        setup = setup.resume(parts);
    }
    for change in resumed.as_ref().map(RunFolder::changes).transpose()?.into_iter().flatten() {
        setup = setup.set_after(change.step, &change.name, change.value);
    }
    let simulation = Simulation::new(model, &Scheduler::new(config)?, setup)?;
    // Rank 0 hears from every other here, so they are set up too.
    team.map(|team| console.relay(team)).transpose()?;
    // Only now is an earlier run replaced: a mistake in the command has cost nothing.
    let (picture, trace) =
        (create_file(&arguments.picture, team)?, create_file(&results.trace, team)?);
    let profile_file = create_file(&arguments.profile.clone().flatten(), team)?;
    let (world, is_resumed) = (simulation.world(), resumed.is_some());
    let mut folder = if is_resumed { resumed } else { open()? };
    let finished = match &mut folder {
        Some(folder) if is_resumed => folder.rewind(world, sources.clone(), steps)?,
        Some(folder) => folder.prepare(world, sources.clone(), results.force).map(|()| None)?,
        None => None,
    };
    let record = folder.as_ref().and_then(RunFolder::run_record).cloned();
    let record = record.unwrap_or_else(|| Record::new(world, sources, None));
    // A finished run is gone through again for its picture and its digest, and not written.
    let (folder, until) = match &finished {
        Some(finished) => (None, steps.min(finished.steps + 1)),
        None => (folder, steps),
    };
    warn_of_late_changes(world, steps);
    partners.open_folders(results)?;
    // The ranks start their clocks together.
    team.map_or(Ok(()), Team::meet)?;
    let (setup_seconds, sent_before) =
        (began.elapsed().as_secs_f64(), team.map(Team::traffic).unwrap_or_default());
    tracing::info!("set up `{}` in {setup_seconds:.3} s", model.name());

    let first = simulation.step();
    let run = Run::until(until).detail(arguments.detail()).rebalance(!arguments.no_rebalance);
    let mut run = results.apply(run, folder.as_ref().map(|folder| folder as _), signals.as_ref());
    if let Some(bar) = console.progress(steps, "step") {
        run = run.after_step(move |step| {
            bar.set_position(step);
            ControlFlow::Continue(())
        });
    }
    if arguments.serve.is_some() {
        let mut viewer = Viewer::start(listener, simulation.world(), arguments.paused)?;
        let (folder, signals) = (folder.as_ref(), signals.as_ref());
        run = run.before_step(move |interval| viewer.attend(interval, folder, signals));
    }
    let (simulation, profile, partners) = partners.run_beside(simulation, run, steps, results)?;
    tracing::info!("ran {} steps in {:.3} s", simulation.step(), profile.seconds);

    if let Some(signals) = signals.as_ref().filter(|_| simulation.is_suspended()) {
        // No rank may raise the alarm before all have written their part.
        team.map_or(Ok(()), |team| signals.meet(team))?;
        let step = simulation.step();
        return Err(signals.interruption(match model.cannot_resume() {
            _ if finished.is_some() => format!("at step {step} of a run that was finished before"),
            Some(cause) => format!("at step {step}, and it cannot resume: {cause}"),
            None => format!("after a checkpoint at step {step}; go on with --resume"),
        }));
    }

    let world = simulation.world();
    warn_of_late_changes(world, simulation.step());
    let (own, digest) = (RankReport::new(world, &profile, sent_before), world.digest());
    finished.iter().try_for_each(|it| arguments.confirm(it, simulation.step(), &digest))?;
    let unknown_ids = unknown_ids(world.unknown_ids());
    team.map(|team| console.relay(team)).transpose()?;
    let report = Report {
        world,
        record: record.with_changes(world.changes()),
        steps: simulation.step(),
        ended: world.has_ended() && (simulation.step() < steps || !model.has_last_functions()),
        unknown_ids,
        began_at: first,
        digest,
        // Once rank 0 has these, every rank has written its files.
        ranks: of_all_ranks(own, team)?,
        partners,
        setup_seconds,
        simd: results.simd(),
        profile: &profile,
        profiled: arguments.profile.is_some(),
    };
    let json = report.json();
    folder.filter(|_| leads).map(|folder| folder.finish(&json)).transpose()?;
    arguments.picture.as_ref().map(|_| picture::draw(world, picture)).transpose()?;
    if results.trace.is_some() {
        let mut spans = Trace::new(team);
        spans.add(&profile, simulation.step().min(first + 1), Duration::ZERO);
        spans.write(trace)?;
    }
    profile_file.map(|file| file.write(|file| writeln!(file, "{json}"))).transpose()?;
    let tables = if report.profiled { profile::tables(&profile) + "\n" } else { String::new() };
    match (leads, results.json) {
        (false, _) => Ok(()),
        (true, false) => print(&format!("{report}{tables}")),
        (true, true) => {
            let _ = write!(io::stderr(), "{tables}");
            print(&json)
        }
    }
}

impl Arguments {
    /// What decides the exchanges of a rank, beyond what the simulation checks itself.
    pub fn outline(&self) -> String {
        let flags = [
            ("--input", self.input.is_some()),
            ("--picture", self.picture.is_some()),
            ("--no-rebalance", self.no_rebalance),
            ("--serve", self.serve.is_some()),
            ("--paused", self.paused),
            ("--with", !self.with.is_empty()),
        ];
        self.results.outline("run", self.steps, &flags)
    }

    /// Finds the mistakes that need no set-up to be found.
    fn check(&self, model: &Model) -> Result<(), Error> {
        if let Some(file) = &self.picture {
            picture::check(model.description())?;
            if !file.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("png")) {
                return Err(Error::Input(format!(
                    "{}: a picture is a PNG, so end its name in `.png`",
                    file.display()
                )));
            }
        }
        self.profile.iter().flatten().try_for_each(|file| self.results.check_json_target(file))?;
        self.flame.check([model].into_iter());
        self.results.check_resumable(model);
        self.results.check()
    }

    /// Refuses unless the run has come to the same end as the `finished` one in its folder.
    fn confirm(&self, finished: &Finished, steps: u64, digest: &str) -> Result<(), Error> {
        let out = self.results.out.clone().unwrap_or_default();
        let held = match finished.steps == steps {
            true if finished.digest == digest => {
                tracing::warn!("{} holds this run, finished; nothing is written", out.display());
                return Ok(());
            }
            true => "with another digest, so its input or its code was not this one's",
            false => "and no checkpoint to extend it from",
        };
        Err(Error::Input(format!(
            "{}: it holds a finished run of {} steps, {held}; choose another folder, or replace it with --force",
            out.display(),
            finished.steps
        )))
    }

    fn detail(&self) -> Detail {
        match (&self.results.trace, self.profile.is_some() || self.serve.is_some()) {
            (Some(_), _) => Detail::Spans,
            (None, true) => Detail::Tasks,
            (None, false) => Detail::Queues,
        }
    }

    /// The set-up of the main run or of a partner, whose settings have its name and a dot in front.
    fn settings_of(&self, partner: Option<&str>) -> Setup {
        let setup = Setup::new().seed(self.seed).simd(self.results.simd());
        self.set.iter().fold(setup, |setup, Setting { name, value, after }| {
            let parts = name
                .split_once('.')
                .filter(|(side, _)| self.with.iter().any(|known| known.name == *side));
            let (side, name) =
                parts.map_or((None, name.as_str()), |(side, name)| (Some(side), name));
            match after {
                _ if side != partner => setup,
                Some(step) => setup.set_after(*step, name, value),
                None => setup.set(name, value),
            }
        })
    }

    /// Of several ranks, only the one that `leads` has peers and partners.
    fn couple(
        &self,
        setup: Setup,
        (model, models): (&Model, &Models),
        peers: Peers,
        leads: bool,
    ) -> Result<(Setup, Partners), Error> {
        let is_coupled = !peers.is_empty() || !self.with.is_empty();
        let (mut coupling, mut partners) = (Coupling::default(), Partners::default());
        if leads {
            coupling = peers.connect()?;
            partners =
                Partners::join((model, &mut coupling), (&self.with, models), self.seed, |name| {
                    self.settings_of(Some(name))
                })?;
            warn_of_unfed(model, &coupling, "couple the run with --with or a config");
        }
        Ok((if is_coupled { setup.coupled(coupling) } else { setup }, partners))
    }

    /// The set-up with its start state, the snapshots that this asks for, and all that is read.
    fn setup(
        &self,
        model: &Model,
        peers: &Peers,
        team: Option<&Team>,
    ) -> Result<(Setup, Vec<Outlet>, Sources), Error> {
        let mut setup = team.into_iter().fold(self.settings_of(None), Setup::across);
        let (mut outlets, mut files) = (Vec::new(), Vec::new());
        if let Some(path) = &self.input {
            let input = read_input(setup, path, model)?;
            (setup, outlets, files) = (input.setup, input.outlets, input.files);
        }
        // Only rank 0 keeps the record.
        let mut inputs = Vec::new();
        if team.is_none_or(Team::leads) {
            let start = InputFile::of_start(&self.input.clone().unwrap_or_default(), &files)?;
            inputs = [InputFile::of_model(model)?, start, peers.files()?].concat();
        }
        let flags = if model.has_engine() { self.flame.options().flags() } else { Vec::new() };
        let partners = self.with.iter().map(|partner| format!("--with {}", partner.name));
        let options = flags.into_iter().chain(partners).chain(peers.outline()).collect();
        Ok((setup, outlets, Sources::new(inputs, options)))
    }
}
