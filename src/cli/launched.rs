//! The command line as one of several ranks: one of them speaks, and all end alike.

use std::io::{self, Write};
use std::thread;
use std::time::Duration;

use clap::Parser;
use flambeau_backends::ranks::Launch;
use flambeau_runtime::{Ending, Error, Team};

use super::{Arguments, Command, Models};

/// Long enough for rank 0 to speak, and for the launcher to end the rest.
const DEFERENCE: Duration = Duration::from_secs(5);

/// Returns the exit status.
pub(super) fn main(launch: Launch, models: &Models) -> i32 {
    let job = match launch.join() {
        Ok(job) => job.expect("there are several ranks"),
        Err(error) => {
            thread::sleep(if launch.rank > 0 { DEFERENCE } else { Duration::ZERO });
            let _ = writeln!(io::stderr(), "error: {error}");
            return error.exit_status();
        }
    };
    let outcome = execute(models, job.team());
    // One write, so that the launcher's own lines cannot land inside it.
    let report = |rank, message: &str| {
        _ = io::stderr().write_all(format!("error: rank {rank}: {message}\n").as_bytes())
    };
    match job.team().conclude(&outcome, report) {
        Ending::Failed { status } => status,
        _ => {
            job.finish();
            0
        }
    }
}

fn execute(models: &Models, team: &Team) -> Result<(), Error> {
    let arguments = match Arguments::try_parse() {
        Err(usage) if usage.use_stderr() => {
            return Err(Error::Input(
                usage.to_string().trim_start_matches("error: ").trim_end().into(),
            ));
        }
        parsed => parsed,
    };
    team.agree(&match &arguments {
        Ok(Arguments { command: Command::Run(run), .. }) => run.outline(),
        Ok(Arguments { command: Command::Ensemble(ensemble), .. }) => ensemble.outline(),
        _ => "no simulation".into(),
    })?;
    match arguments {
        Ok(arguments) => arguments.execute(models, Some(team)),
        Err(help) => Ok(_ = team.leads().then(|| help.print())),
    }
}
