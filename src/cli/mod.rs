//! The command line.

mod check;
mod completions;
mod diagnostics;
mod ensemble;
mod flame;
mod graph;
mod launched;
mod list;
mod logging;
mod models;
mod new;
mod partners;
mod plan;
mod profile;
mod queues;
mod report;
mod results;
mod run;

use std::io::{self, ErrorKind, Write};
use std::process;

use clap::{ArgAction, CommandFactory, Parser, Subcommand};

use flambeau_backends::ranks::Launch;
use flambeau_runtime::{Error, Model, Team};

use self::models::Models;

/// Runs large agent-based simulations, with the same bits on any number of cores
#[derive(Parser)]
#[command(name = "flambeau", version, max_term_width = 100)]
#[command(after_help = examples(&["list", "run flockers --picture flock.png", "new my-model"]))]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    /// Log more: once for what happens, twice for details and the backtraces of panics
    #[arg(short, long, global = true, action = ArgAction::Count)]
    verbose: u8,
    /// Show neither progress nor warnings
    #[arg(short, long, global = true, conflicts_with = "verbose")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    /// List the models, with their parameters and defaults
    #[command(after_help = examples(&["list --json"]))]
    List(list::Arguments),
    /// Run one simulation
    #[command(after_help = examples(&["run flockers --set agents=10000 --steps 200 --every 50 --out results", "run evacuation --with flood --steps 60 --serve 0", "run model.xml --input 0.xml --steps 10 --format xml --out its"]))]
    Run(run::Arguments),
    /// Run a campaign of many simulations, stacked
    #[command(after_help = examples(&["ensemble campaign.toml --dry-run", "ensemble campaign.toml --out sweep"]))]
    Ensemble(ensemble::Arguments),
    /// Print a graph of a model
    #[command(after_help = examples(&["graph infection --format svg"]))]
    Graph(graph::Arguments),
    /// Validate a model, and say what limits its parallelism
    #[command(after_help = examples(&["check infection", "check model.xml"]))]
    Check(check::Arguments),
    /// Write a FLAME model's XMML with the memoryAccess that its C needs
    #[command(after_help = examples(&["migrate model.xml"]))]
    Migrate(flame::Arguments),
    /// Print what was detected, and the default queues as a config
    Hardware,
    /// Predict the step time of a measured profile on other queues
    #[command(after_help = examples(&["run flockers --threads 1 --profile flockers.json", "plan flockers.json --config node.toml"]))]
    Plan(plan::Arguments),
    /// Create a crate with a model to start from
    #[command(after_help = examples(&["new my-model"]))]
    New(new::Arguments),
    /// Print a script that completes commands and flags in a shell
    #[command(after_help = examples(&["completions bash"]))]
    Completions(completions::Arguments),
}

/// Runs the whole command line for `models`, and ends the process.
///
/// The exit status is 0 when done, 2 for bad usage or input, 1 for a failure while running, and
/// 128 more than the number of a signal that has suspended it.
pub fn main(models: impl IntoIterator<Item = Model>) -> ! {
    flambeau_backends::signals::explain_aborts();
    let models = Models(models.into_iter().collect());
    if let Some(launch) = Launch::detect().filter(|launch| launch.ranks > 1) {
        process::exit(launched::main(launch, &models));
    }
    let Err(error) = Arguments::parse().execute(&models, None) else { process::exit(0) };
    match &error {
        Error::Model(findings) => diagnostics::show(&findings.0),
        other => _ = writeln!(io::stderr(), "error: {other}"),
    }
    process::exit(error.exit_status())
}

impl Arguments {
    fn execute(self, models: &Models, team: Option<&Team>) -> Result<(), Error> {
        let console = logging::Console::start(self.verbose, self.quiet, team);
        match self.command {
            Command::Run(arguments) => run::run(models, &arguments, &console, team),
            Command::Ensemble(arguments) => ensemble::ensemble(models, &arguments, &console, team),
            _ if team.is_some_and(|team| team.rank() > 0) => Ok(()),
            Command::List(arguments) => list::list(models, &arguments),
            Command::Graph(arguments) => graph::graph(models, &arguments),
            Command::Check(arguments) => check::check(models, &arguments, self.quiet),
            Command::Migrate(arguments) => flame::migrate(&arguments),
            Command::Hardware => queues::hardware(),
            Command::Plan(arguments) => plan::plan(&arguments),
            Command::New(arguments) => new::new(&arguments),
            Command::Completions(arguments) => {
                completions::completions(Self::command(), &arguments)
            }
        }
    }
}

fn examples(commands: &[&str]) -> String {
    commands.iter().fold("Examples:".into(), |text, command| text + "\n  flambeau " + command)
}

/// `1 warning`, `2 warnings`.
fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

fn print(text: &str) -> Result<(), Error> {
    print_bytes(format!("{}\n", text.trim_end()).as_bytes())
}

/// Writes to standard output. A reader that has seen enough, as `head` does, is no failure.
fn print_bytes(bytes: &[u8]) -> Result<(), Error> {
    let mut output = io::stdout().lock();
    match output.write_all(bytes).and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Output(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
