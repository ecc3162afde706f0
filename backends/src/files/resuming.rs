//! Decides whether `--resume` may go on with what a run's folder holds.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use flambeau_runtime::{Change, Error};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{EARLIER_REPORT, REPORT, UNFINISHED, check_unused};
use super::{Record, Sources, bad_input};

const WAYS_OUT: &str = "choose another folder, or replace it with --force";

/// How a finished run has ended, as its report says.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Finished {
    #[serde(flatten)]
    record: Record,
    /// Its last step.
    pub steps: u64,
    /// Its digest.
    pub digest: String,
    /// Whether the model has ended itself. Earlier versions do not say.
    ended: Option<bool>,
}

/// What a resume comes to.
#[derive(Serialize, Deserialize)]
pub(super) enum Resumption {
    /// Nothing is finished, and there is no checkpoint.
    FromTheStart,
    GoesOn {
        /// The last step of the finished run that it extends.
        extends: Option<u64>,
        /// Those that the run is known to have begun with.
        sources: Sources,
    },
    /// Nothing is left to do.
    Finished(Finished),
}

/// The checkpoint that a run has been restored from.
pub(super) enum Restored<'r> {
    /// The folder has none.
    Nothing,
    /// All that it has are damaged.
    NothingWhole,
    Checkpoint {
        step: u64,
        has_ended: bool,
        /// Version 1 has none.
        record: Option<&'r Record>,
    },
}

fn read<T: DeserializeOwned>(path: &Path) -> Result<Option<T>, Error> {
    match fs::read(path) {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        Err(cause) => Err(bad_input(path, cause)),
        Ok(bytes) => serde_json::from_slice(&bytes).map(Some).map_err(|cause| {
            bad_input(path, format_args!("it does not say which run this is ({cause}); {WAYS_OUT}"))
        }),
    }
}

/// For the run `own` over these steps, which the viewer has `steered`. It changes nothing.
pub(super) fn decide(
    root: &Path,
    own: &Record,
    [first_step, until]: [u64; 2],
    restored: Restored<'_>,
    steered: &[Change],
) -> Result<Resumption, Error> {
    let refuse = |held: String| Err(bad_input(root, format_args!("it holds {held}; {WAYS_OUT}")));
    let compare = |what: &str, stored: &Record, horizon: u64| {
        stored.difference(own, horizon).map_or(Ok(()), |difference| {
            Err(bad_input(
                root,
                format_args!(
                    "it holds {what} of {difference}; repeat the command that began it, {WAYS_OUT}"
                ),
            ))
        })
    };
    let report: Option<Finished> = read(&root.join(REPORT))?;
    let finished =
        if report.is_some() { report.clone() } else { read(&root.join(EARLIER_REPORT))? };
    if let Some(Finished { record, steps, .. }) = &finished {
        compare("a finished run", record, *steps)?;
        if until < *steps {
            return refuse(format!("a finished run of more steps, {steps}"));
        }
    }
    if let Restored::Checkpoint { step, record: Some(record), .. } = restored {
        compare("a checkpoint", record, step)?;
    }
    if let Some(report) = report {
        // Where it is not known that the model would have gone on, the run itself will tell.
        let has_ended = match restored {
            Restored::Checkpoint { has_ended, .. } => has_ended || report.ended == Some(true),
            _ => report.ended != Some(false) && report.steps > first_step,
        };
        if until == report.steps || has_ended {
            report.record.sources.vouch_for(&own.sources);
            return Ok(Resumption::Finished(report));
        } else if matches!(restored, Restored::Nothing) && report.steps > first_step {
            return refuse(format!(
                "a finished run of {} steps, and no checkpoint to extend it from",
                report.steps
            ));
        }
    }
    let stored = match (restored, &finished) {
        (Restored::Checkpoint { record, .. }, _) => record.map(|record| record.sources.clone()),
        (_, Some(finished)) => Some(finished.record.sources.clone()),
        _ if check_unused(root).is_ok() => return Ok(Resumption::FromTheStart),
        _ => {
            let Some(mut begun) = read::<Record>(&root.join(UNFINISHED))? else {
                return refuse("files that are not of this model, seed and parameters".into());
            };
            begun.steer(steered);
            return compare("a run", &begun, u64::MAX).map(|()| Resumption::FromTheStart);
        }
    };
    let sources = stored.unwrap_or_default().vouch_for(&own.sources);
    Ok(Resumption::GoesOn { extends: finished.map(|finished| finished.steps), sources })
}
