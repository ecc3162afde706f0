//! What a run is. Its report, its checkpoints and the mark of an unfinished run all hold this, and
//! a resume compares it.

use std::collections::BTreeMap;

use flambeau_runtime::{Change, World};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::{InputFile, typed, typed_parameters};

#[derive(Clone, Debug, Serialize, Deserialize)]
struct RecordedChange {
    step: u64,
    name: String,
    value: Value,
}

impl From<&Change> for RecordedChange {
    fn from(change: &Change) -> Self {
        Self { step: change.step, name: change.name.clone(), value: typed(&change.value) }
    }
}

/// What a run is given beside its model, seed and parameters. None stands for what an earlier
/// version has not noted.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Sources {
    /// The files that it has read.
    pub inputs: Option<Vec<InputFile>>,
    /// The flags for its C, and its peers.
    pub options: Option<Vec<String>>,
}

impl Sources {
    /// What is known of a run with these files and options.
    pub fn new(inputs: Vec<InputFile>, options: Vec<String>) -> Self {
        Self { inputs: Some(inputs), options: Some(options) }
    }

    pub(super) fn files(&self) -> Vec<&std::path::Path> {
        self.inputs.iter().flatten().map(|file| file.path.as_path()).collect()
    }

    /// How these stored ones differ from a run's `own`, if they do.
    pub(super) fn difference(&self, own: &Self) -> Option<String> {
        let inputs = self.inputs.as_ref().zip(own.inputs.as_ref());
        if let Some(difference) = inputs.and_then(|(old, new)| InputFile::difference(old, new)) {
            return Some(format!("other input ({difference})"));
        }
        let (old, new) = self.options.as_ref().zip(own.options.as_ref())?;
        (old != new).then(|| contrast("other options", old, new))
    }

    /// What a run is known to have begun with, if these are stored and do not differ from its `own`.
    /// It warns of what could not be compared.
    pub(super) fn vouch_for(&self, own: &Self) -> Self {
        let mut files = self.inputs.iter().chain(&own.inputs).flatten();
        match (&self.inputs, files.find(|file| file.hash.is_none())) {
            (Some(_), None) => return own.clone(),
            (Some(_), Some(pipe)) => tracing::warn!(
                "{} has no hash to compare, so it is taken on trust that the input is the same",
                pipe.path.display()
            ),
            (None, _) => tracing::warn!(
                "an earlier version began this run and kept no full record of it, so it is taken on trust that its input and its changes are the same"
            ),
        }
        self.clone()
    }
}

/// All that decides the result of a run, and the format of its snapshots.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    model: String,
    seed: u64,
    params: Value,
    changes: Option<Vec<RecordedChange>>,
    /// Its files and options.
    #[serde(flatten)]
    pub sources: Sources,
    format: Option<String>,
}

/// Names the items that only one of two runs has.
fn contrast(what: &str, stored: &[String], own: &[String]) -> String {
    let only = |these: &[String], those: &[String]| {
        let items: Vec<&str> =
            these.iter().filter(|item| !those.contains(item)).map(String::as_str).collect();
        if items.is_empty() { "none such".into() } else { format!("`{}`", items.join(" ")) }
    };
    format!("{what} ({}, but this one has {})", only(stored, own), only(own, stored))
}

impl Record {
    /// That of `world`, with the changes that it has made and those that it plans.
    pub fn new(world: &World, sources: Sources, format: Option<&str>) -> Self {
        let changes = world.changes().iter().chain(world.planned_changes());
        Self {
            model: world.model().name().into(),
            seed: world.seed(),
            params: typed_parameters(world.parameters()),
            changes: Some(changes.map(Into::into).collect()),
            sources,
            format: format.map(Into::into),
        }
    }

    /// The same with just these changes.
    pub fn with_changes(&self, changes: &[Change]) -> Self {
        Self { changes: Some(changes.iter().map(Into::into).collect()), ..self.clone() }
    }

    /// Adds changes that override those after the same step.
    pub(super) fn steer(&mut self, changes: &[Change]) {
        self.changes.iter_mut().for_each(|known| known.extend(changes.iter().map(Into::into)));
    }

    /// The changes that count, before step `horizon` has ended.
    fn history(&self, horizon: u64) -> Option<Vec<String>> {
        let made = self.changes.as_ref()?.iter().filter(|change| change.step < horizon);
        let last: BTreeMap<_, _> = made.map(|it| ((it.step, &it.name), &it.value)).collect();
        Some(last.iter().map(|((step, name), value)| format!("{name}={value}@{step}")).collect())
    }

    /// How this stored run differs from `own`, if it does. Changes count before step `horizon`.
    pub(super) fn difference(&self, own: &Self, horizon: u64) -> Option<String> {
        let parameters = |record: &Self| {
            let all = record.params.as_object().into_iter().flatten();
            all.map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>()
        };
        let format =
            |record: &Self| record.format.as_ref().map(|it| vec![format!("--format {it}")]);
        let compare = |what: &str, of: &dyn Fn(&Self) -> Option<Vec<String>>| {
            let (mut stored, mut own) = of(self).zip(of(own))?;
            stored.sort();
            own.sort();
            (stored != own).then(|| contrast(what, &stored, &own))
        };
        compare("another model", &|record| Some(vec![record.model.clone()]))
            .or_else(|| compare("another seed", &|record| Some(vec![record.seed.to_string()])))
            .or_else(|| self.sources.difference(&own.sources))
            .or_else(|| compare("other parameters", &|record| Some(parameters(record))))
            .or_else(|| compare("other changes", &|record| record.history(horizon)))
            .or_else(|| compare("another format", &format))
    }
}
