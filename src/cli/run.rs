//! `flambeau run`.

use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use clap::{ValueEnum, value_parser};
use flambeau_backends::files::{Format, RunFolder, WholeFile, read_start};
use flambeau_backends::{config, picture, trace};
use flambeau_runtime::scheduler::{Detail, Scheduler};
use flambeau_runtime::{Error, Model, Run, Setup, Simd, Simulation, Team};

use super::logging::Console;
use super::queues::Queues;
use super::report::{RankReport, Report};
use super::{Models, print, profile};

const USUAL_STEPS: u64 = 100;

#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
pub(super) struct Arguments {
    /// The model's name
    model: Option<String>,
    /// Run until step N, or until the model ends itself; 0 writes the start state [default: the model's, or 100]
    #[arg(long, value_name = "N")]
    steps: Option<u64>,
    /// The seed of all random numbers
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Set a model parameter; repeatable
    #[arg(long, value_name = "NAME=VALUE", value_parser = setting)]
    set: Vec<(String, String)>,
    /// The start state: a folder of AGENT.csv or AGENT.parquet, or one such file
    #[arg(long, value_name = "PATH")]
    input: Option<PathBuf>,
    /// The folder for snapshots, the log and the report; without it nothing is written
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the run that the folder holds
    #[arg(long)]
    force: bool,
    /// The format of snapshots
    #[arg(long, value_enum, default_value_t = FormatName::Parquet)]
    format: FormatName,
    /// Write a snapshot every N steps, as well as after the last
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    every: Option<u64>,
    /// Draw the last state
    #[arg(long, value_name = "FILE.png")]
    picture: Option<PathBuf>,
    #[command(flatten)]
    queues: Queues,
    /// Write a trace for Perfetto or Chrome, with one lane for each slot
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Show the time of each task, the use of each queue and the critical path; FILE keeps them for `plan`
    #[arg(long, value_name = "FILE")]
    profile: Option<Option<PathBuf>>,
    /// The vector instructions; they change the speed, never the result
    #[arg(long, value_enum, default_value_t = SimdName::Auto)]
    simd: SimdName,
    /// Keep the borders between ranks where they start, whatever their load
    #[arg(long)]
    no_rebalance: bool,
    /// Print only the report, as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Parquet,
    Csv,
}

#[derive(Clone, Copy, ValueEnum)]
enum SimdName {
    Auto,
    Baseline,
}

fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').ok_or("write it as NAME=VALUE, such as agents=1000")?;
    Ok((name.trim().into(), value.into()))
}

pub(super) fn run(
    models: &Models,
    arguments: &Arguments,
    console: &Console,
    team: Option<&Team>,
) -> Result<(), Error> {
    let (began, leads) = (Instant::now(), team.is_none_or(|team| team.rank() == 0));
    let model = models.find(arguments.model.as_deref())?;
    model.analysis()?.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    leads.then(|| arguments.check(model)).transpose()?;
    let config = arguments.queues.config(&config::routable(model.description()), team)?;
    let mut simulation =
        Simulation::new(model, &Scheduler::new(config)?, arguments.setup(model, team)?)?;
    // Rank 0 hears from every other here, so they are set up too.
    team.map(|team| console.relay(team)).transpose()?;
    // Only now is an earlier run replaced: a mistake in the command has cost nothing.
    let create = |path: &Option<PathBuf>| {
        path.as_deref().filter(|_| leads).map(WholeFile::create).transpose().map_err(before_running)
    };
    let (picture, trace) = (create(&arguments.picture)?, create(&arguments.trace)?);
    let profile_file = create(&arguments.profile.clone().flatten())?;
    let folder = arguments.folder(team)?;
    let (setup_seconds, sent_before) =
        (began.elapsed().as_secs_f64(), team.map(Team::traffic).unwrap_or_default());
    tracing::info!("set up `{}` in {setup_seconds:.3} s", model.name());

    let steps = arguments.steps.or(model.steps()).unwrap_or(USUAL_STEPS);
    let mut run = Run::until(steps).detail(arguments.detail()).rebalance(!arguments.no_rebalance);
    if let Some(folder) = &folder {
        run = arguments.every.into_iter().fold(run.output(folder), Run::every);
    }
    if let Some(bar) = console.progress(steps) {
        run = run.after_step(move |step| {
            bar.set_position(step);
            ControlFlow::Continue(())
        });
    }
    let profile = simulation.run(run)?;
    tracing::info!("ran {} steps in {:.3} s", simulation.step(), profile.seconds);

    let world = simulation.world();
    let own = RankReport::new(world, &profile, sent_before);
    let report = Report {
        world,
        steps: simulation.step(),
        digest: world.digest(),
        ranks: own.of_all(team)?,
        setup_seconds,
        simd: arguments.simd(),
        profile: &profile,
        profiled: arguments.profile.is_some(),
    };
    let json = report.json();
    folder.filter(|_| leads).map(|folder| folder.finish(&json)).transpose()?;
    arguments.picture.as_ref().map(|_| picture::draw(world, picture)).transpose()?;
    arguments
        .trace
        .as_ref()
        .map(|_| trace::write(&profile, steps.min(1), team, trace))
        .transpose()?;
    profile_file.map(|file| file.write(|file| writeln!(file, "{json}"))).transpose()?;
    let tables = if report.profiled { profile::tables(&profile) + "\n" } else { String::new() };
    match (leads, arguments.json) {
        (false, _) => Ok(()),
        (true, false) => print(&format!("{report}{tables}")),
        (true, true) => {
            let _ = write!(io::stderr(), "{tables}");
            print(&json)
        }
    }
}

/// A file that cannot be made before the first step is a mistake in the command.
fn before_running(error: Error) -> Error {
    Error::Input(error.to_string())
}

impl Arguments {
    /// What decides the exchanges of a rank, beyond what the simulation checks itself.
    pub fn outline(&self) -> String {
        let numbers = [("--steps", self.steps), ("--every", self.every)]
            .map(|(flag, number)| number.map(|number| format!("{flag} {number}")));
        let flags = [
            ("--input", self.input.is_some()),
            ("--out", self.out.is_some()),
            ("--picture", self.picture.is_some()),
            ("--trace", self.trace.is_some()),
            ("--no-rebalance", self.no_rebalance),
        ];
        let flags = flags.into_iter().filter(|(_, given)| *given).map(|(flag, _)| flag.to_owned());
        let words: Vec<String> =
            ["run".into()].into_iter().chain(numbers.into_iter().flatten()).chain(flags).collect();
        format!("`{}`", words.join(" "))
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
        match &self.out {
            Some(out) if !self.force => RunFolder::check_unused(out),
            None if self.every.is_some() => {
                tracing::warn!("--every does nothing without --out");
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn detail(&self) -> Detail {
        match (&self.trace, &self.profile) {
            (Some(_), _) => Detail::Spans,
            (None, Some(_)) => Detail::Tasks,
            (None, None) => Detail::Queues,
        }
    }

    fn simd(&self) -> Simd {
        match self.simd {
            SimdName::Auto => Simd::best(),
            SimdName::Baseline => Simd::BASELINE,
        }
    }

    fn setup(&self, model: &Model, team: Option<&Team>) -> Result<Setup, Error> {
        let setup =
            team.into_iter().fold(Setup::new().seed(self.seed).simd(self.simd()), Setup::across);
        let setup = self.set.iter().fold(setup, |setup, (name, value)| setup.set(name, value));
        match &self.input {
            Some(path) => read_start(setup, path, model.description()),
            None => Ok(setup),
        }
    }

    /// It ends when all ranks have got here, so that they start their clocks together.
    fn folder(&self, team: Option<&Team>) -> Result<Option<RunFolder>, Error> {
        let format = match self.format {
            FormatName::Parquet => Format::Parquet,
            FormatName::Csv => Format::Csv,
        };
        let take = |out| {
            if self.force {
                RunFolder::replace(out, format, self.input.as_deref())
            } else {
                RunFolder::create(out, format)
            }
        };
        let rank = team.map_or(0, Team::rank);
        let taken = self.out.as_deref().filter(|_| rank == 0).map(take).transpose()?;
        team.map(|team| team.share(Vec::new())).transpose()?;
        match (taken, &self.out) {
            (None, Some(out)) => RunFolder::join(out, format, rank).map(Some),
            (taken, _) => Ok(taken),
        }
    }
}
