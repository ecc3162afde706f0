//! The command line.

mod graph;
mod list;
mod logging;
mod report;
mod run;

use std::io::{self, ErrorKind, Write};
use std::process;

use clap::{ArgAction, Parser, Subcommand};
use flambeau_analyser::suggest;
use flambeau_runtime::{Error, Model};

/// Runs large agent-based simulations, with the same bits on any number of cores
#[derive(Parser)]
#[command(name = "flambeau", version, max_term_width = 100)]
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
    List(list::Arguments),
    /// Run one simulation
    Run(run::Arguments),
    /// Print a graph of a model
    Graph(graph::Arguments),
}

/// Runs the whole command line for `models`, and ends the process.
///
/// The exit status is 0 when done, 2 for bad usage or input, and 1 for a failure while running.
pub fn main(models: impl IntoIterator<Item = Model>) -> ! {
    let Arguments { command, verbose, quiet } = Arguments::parse();
    let console = logging::Console::start(verbose, quiet);
    let models = Models(models.into_iter().collect());
    let outcome = match command {
        Command::List(arguments) => list::list(&models, &arguments),
        Command::Run(arguments) => run::run(&models, &arguments, &console),
        Command::Graph(arguments) => graph::graph(&models, &arguments),
    };
    let Err(error) = outcome else { process::exit(0) };
    let _ = writeln!(io::stderr(), "error: {error}");
    process::exit(if error.is_bad_input() { 2 } else { 1 })
}

/// The models that this program was built with.
struct Models(Vec<Model>);

impl Models {
    /// A program with one model needs no name.
    fn find(&self, name: Option<&str>) -> Result<&Model, Error> {
        let names = || self.0.iter().map(Model::name);
        match (name, self.0.as_slice()) {
            (None, [only]) => Ok(only),
            (None, _) => Err(Error::Input(format!(
                "name a model: {}",
                names().collect::<Vec<_>>().join(", ")
            ))),
            (Some(name), models) => {
                models.iter().find(|model| model.name() == name).ok_or_else(|| {
                    Error::Input(format!("there is no model `{name}`; {}", suggest(name, names())))
                })
            }
        }
    }
}

/// Writes to standard output. A reader that has seen enough, as `head` does, is no failure.
fn print(text: &str) -> Result<(), Error> {
    let mut output = io::stdout().lock();
    match writeln!(output, "{}", text.trim_end()).and_then(|()| output.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::Output(format!("cannot write to standard output: {cause}")))
        }
        _ => Ok(()),
    }
}
