//! Decides whether `--resume` may go on with what a run's folder holds.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use flambeau_runtime::{Change, Error};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{REPORT, UNFINISHED, check_unused};
use super::{Record, bad_input};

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

/// The content of the mark of an unfinished run.
#[derive(Serialize, Deserialize)]
pub(super) struct Unfinished {
    #[serde(flatten)]
    pub record: Record,
    /// The finished run that it extends. Its snapshots stay as they are.
    pub extends: Option<Finished>,
}

/// What a resume comes to.
#[derive(Serialize, Deserialize)]
pub(super) enum Resumption {
    /// Nothing is finished, and there is no checkpoint.
    FromTheStart,
    GoesOn {
        extends: Option<Finished>,
        /// Whether all jobs so far have noted their files and options.
        knows_sources: bool,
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
    /// Version 1 has no record.
    Checkpoint(u64, Option<&'r Record>),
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

/// For the run `own` up to the step `until`, which the viewer has `steered`. It changes nothing.
pub(super) fn decide(
    root: &Path,
    (own, until): (&Record, u64),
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
    let begun: Option<Unfinished> =
        if report.is_some() { None } else { read(&root.join(UNFINISHED))? };
    let finished = report.clone().or(begun.as_ref().and_then(|begun| begun.extends.clone()));
    if let Some(Finished { record, steps, .. }) = &finished {
        compare("a finished run", record, *steps)?;
        if until < *steps {
            return refuse(format!("a finished run of more steps, {steps}"));
        }
    }
    if let Restored::Checkpoint(step, Some(record)) = restored {
        compare("a checkpoint", record, step)?;
    }
    if let Some(report) = report {
        let is_restored = matches!(restored, Restored::Checkpoint(..));
        // Where it is not known that the model would have gone on, the run itself will tell.
        if until == report.steps || report.ended.unwrap_or(!is_restored) {
            return Ok(Resumption::Finished(report));
        } else if matches!(restored, Restored::Nothing) {
            return refuse(format!(
                "a finished run of {} steps, and no checkpoint to extend it from",
                report.steps
            ));
        }
    }
    let stored = match (restored, &finished, begun) {
        (Restored::Checkpoint(_, record), ..) => record.map(|record| record.sources.clone()),
        (_, Some(finished), _) => Some(finished.record.sources.clone()),
        _ if check_unused(root).is_ok() => return Ok(Resumption::FromTheStart),
        (.., Some(Unfinished { mut record, .. })) => {
            record.steer(steered);
            return compare("a run", &record, u64::MAX).map(|()| Resumption::FromTheStart);
        }
        (.., None) => {
            return refuse("files that are not of this model, seed and parameters".into());
        }
    };
    let stored = stored.unwrap_or_default();
    stored.warn_of_unchecked(&own.sources);
    Ok(Resumption::GoesOn { extends: finished, knows_sources: stored.inputs.is_some() })
}
