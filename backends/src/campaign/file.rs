//! Reads a campaign file, and lists its members.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use flambeau_analyser::{Scalar, Type, suggest};
use flambeau_runtime::scheduler::Scheduler;
use flambeau_runtime::{Error, Model, Random, Setup};
use serde::Deserialize;
use toml::{Spanned, Value};

use super::values::{self, MOST_MEMBERS, Method};
use super::{Campaign, Member, Point, USUAL_STEPS, parse_bytes};
use crate::files::{InputFile, Sources, read_input};
use crate::flame;
use crate::toml_file::{self, Fault};

type ByName<T> = BTreeMap<Spanned<String>, T>;
type Settings = Vec<(String, String)>;

/// What the command line sets for all runs of a campaign.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// The last step.
    pub steps: Option<u64>,
    /// The seed of each first replicate, and of samples.
    pub seed: Option<u64>,
    /// Parameters, for the models that have them.
    pub set: Vec<(String, String)>,
    /// How to build and run XMML models.
    pub flame: flame::Options,
}

/// The agents that a member starts from, if any, and where the file names them.
type Input = (Option<PathBuf>, Range<usize>);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    steps: Option<u64>,
    seed: Option<u64>,
    memory: Option<Spanned<String>>,
    #[serde(default)]
    runs: Vec<Runs>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table under `[[runs]]`, with a `model`")]
struct Runs {
    model: Spanned<String>,
    steps: Option<u64>,
    seed: Option<u64>,
    replicates: Option<Spanned<u64>>,
    #[serde(default)]
    set: ByName<Value>,
    #[serde(default)]
    sweep: ByName<Value>,
    sample: Option<Sample>,
    input: Option<Spanned<PathBuf>>,
    inputs: Option<Spanned<Vec<PathBuf>>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `count` and `ranges`")]
struct Sample {
    #[serde(default)]
    method: Method,
    count: Spanned<u64>,
    ranges: ByName<[f64; 2]>,
}

impl Runs {
    /// Places a fault at the parameter that it is of, or else at the model.
    fn blame(&self, parameter: Option<&str>, fault: String) -> Fault {
        let sampled = self.sample.iter().flat_map(|sample| sample.ranges.keys());
        let mut given = self.set.keys().chain(self.sweep.keys()).chain(sampled);
        let named = given.find(|name| Some(name.get_ref().as_str()) == parameter);
        (named.unwrap_or(&self.model).span(), fault)
    }
}

fn in_order<T>(table: &ByName<T>) -> Vec<(&Spanned<String>, &T)> {
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    entries
}

struct Reader<'r> {
    folder: &'r Path,
    models: &'r [Model],
    /// The XMML models that have been loaded, by their paths as written.
    loaded: BTreeMap<String, Model>,
    overrides: &'r Overrides,
    scheduler: &'r Scheduler,
    campaign: Campaign,
    /// Those of all models and start states so far, each once.
    files: Vec<InputFile>,
    listed: HashSet<PathBuf>,
}

impl Campaign {
    /// Reads the file at `path`, and checks the parameters and start states of all members.
    pub fn read(
        path: &Path,
        models: &[Model],
        overrides: &Overrides,
        scheduler: &Scheduler,
    ) -> Result<Self, Error> {
        let campaign = Self {
            points: Vec::new(),
            members: Vec::new(),
            memory: None,
            sources: Sources::default(),
        };
        let mut reader = Reader {
            folder: path.parent().unwrap_or(path),
            models,
            loaded: BTreeMap::new(),
            overrides,
            scheduler,
            campaign,
            files: Vec::new(),
            listed: HashSet::new(),
        };
        toml_file::read(path, "campaign", |file: File| {
            reader.campaign.memory = file
                .memory
                .as_ref()
                .map(|size| parse_bytes(size.get_ref()).map_err(|fault| (size.span(), fault)))
                .transpose()?;
            file.runs
                .iter()
                .enumerate()
                .try_for_each(|(index, runs)| reader.add(&file, index, runs))
        })?;
        let known = || {
            reader.campaign.points.iter().flat_map(|point| &point.parameters).map(|(name, _)| name)
        };
        if reader.campaign.members.is_empty() {
            return Err(Error::Input(format!(
                "{}: it has no runs; add `[[runs]]` with a `model`",
                path.display()
            )));
        } else if let Some((name, _)) =
            overrides.set.iter().find(|(name, _)| known().all(|known| known != name))
        {
            let known: BTreeSet<_> = known().collect();
            return Err(Error::Input(format!(
                "no model of the campaign has a parameter `{name}`; {}",
                suggest(name, known)
            )));
        }
        let options = if reader.loaded.is_empty() { Vec::new() } else { overrides.flame.flags() };
        Ok(Self { sources: Sources::new(reader.files, options), ..reader.campaign })
    }
}

impl Reader<'_> {
    fn model(&mut self, name: &str) -> Result<Model, String> {
        let known = self.models.iter().find(|model| model.name() == name);
        if let Some(model) = known.or(self.loaded.get(name)) {
            return Ok(model.clone());
        } else if !name.contains(['.', '/']) {
            let advice = suggest(name, self.models.iter().map(Model::name));
            return Err(format!("there is no model `{name}`; {advice}"));
        }
        let model = flame::load(&self.folder.join(name), &self.overrides.flame)
            .map_err(|error| error.to_string())?;
        self.list(&InputFile::of_model(&model).map_err(|error| error.to_string())?);
        Ok(self.loaded.entry(name.into()).or_insert(model).clone())
    }

    fn list(&mut self, files: &[InputFile]) {
        let new = files.iter().filter(|file| self.listed.insert(file.path.clone()));
        self.files.extend(new.cloned());
    }

    /// What members start from, and the files of that.
    fn start(
        &mut self,
        input: Option<&Path>,
        model: &Model,
    ) -> Result<(Setup, Arc<[InputFile]>), Error> {
        let Some(path) = input else { return Ok(Default::default()) };
        let input = read_input(Setup::new(), path, model)?;
        let files = InputFile::of_start(path, &input.files)?;
        self.list(&files);
        Ok((input.setup, files.into()))
    }

    fn add(&mut self, file: &File, index: usize, runs: &Runs) -> Result<(), Fault> {
        let place = runs.model.span();
        let model = &self.model(runs.model.get_ref()).map_err(|fault| (place.clone(), fault))?;
        let seed = self.overrides.seed.or(runs.seed).or(file.seed).unwrap_or(1);
        let steps = self
            .overrides
            .steps
            .or(runs.steps)
            .or(file.steps)
            .or(model.steps())
            .unwrap_or(USUAL_STEPS);
        let replicates =
            runs.replicates.as_ref().map_or(Ok(1), |count| checked_count(count, "replicates"))?;
        let (inputs, axes) = (
            self.inputs(runs)?,
            self.axes(model, runs, Random::new(seed, &format!("sample {index}")))?,
        );
        let points =
            axes.iter().fold(1, |points: u64, axis| points.saturating_mul(axis.len() as u64));
        if points.saturating_mul(inputs.len() as u64).saturating_mul(replicates)
            > MOST_MEMBERS - self.campaign.members.len() as u64
        {
            return Err((
                place,
                format!("with these runs the campaign has more than {MOST_MEMBERS} members"),
            ));
        }
        for (written, input_place) in inputs {
            let input = written.as_ref().map(|path| self.folder.join(path));
            let start = self.start(input.as_deref(), model);
            let (start, files) = start.map_err(|error| (input_place, error.to_string()))?;
            for mut point in 0..points as usize {
                // The last axis changes fastest.
                let chosen = axes.iter().rev().flat_map(|axis| {
                    let place = point % axis.len();
                    point /= axis.len();
                    &axis[place]
                });
                let setup =
                    chosen.fold(start.clone(), |setup, (name, value)| setup.set(name, value));
                let refused = setup.refused_parameter(model);
                let preview = setup
                    .preview(model, self.scheduler)
                    .map_err(|error| runs.blame(refused, error.to_string()))?;
                let Campaign { points, members, .. } = &mut self.campaign;
                members.extend((0..replicates).map(|replicate| Member {
                    point: points.len(),
                    replicate,
                    seed: seed.wrapping_add(replicate),
                }));
                points.push(Point {
                    model: model.clone(),
                    first_step: start.first_step(),
                    steps: steps.saturating_add(start.first_step()),
                    input: input.clone(),
                    files: files.clone(),
                    parameters: preview.parameters,
                    bytes: preview.bytes,
                    written: (
                        runs.model.get_ref().clone(),
                        written.as_ref().map(|path| path.display().to_string()),
                    ),
                });
            }
        }
        Ok(())
    }

    fn inputs(&self, runs: &Runs) -> Result<Vec<Input>, Fault> {
        match (&runs.input, &runs.inputs) {
            (None, None) => Ok(vec![(None, runs.model.span())]),
            (Some(one), None) => Ok(vec![(Some(one.get_ref().clone()), one.span())]),
            (None, Some(all)) if !all.get_ref().is_empty() => {
                Ok(all.get_ref().iter().map(|one| (Some(one.clone()), all.span())).collect())
            }
            (_, Some(all)) => {
                Err((all.span(), "give either `input`, or `inputs` with at least one path".into()))
            }
        }
    }

    /// The settings to choose from, on each axis of the grid of points. A sample is one axis.
    fn axes(
        &self,
        model: &Model,
        runs: &Runs,
        mut random: Random,
    ) -> Result<Vec<Vec<Settings>>, Fault> {
        let (parameters, mut seen) = (&model.description().parameters, Vec::new());
        let mut check = |name: &Spanned<String>, varies: bool| {
            let text = name.get_ref();
            let fault = match parameters.iter().find(|known| known.name == *text) {
                None => format!(
                    "`{}` has no parameter `{text}`; {}",
                    model.name(),
                    suggest(text, parameters.iter().map(|known| &known.name))
                ),
                Some(_) if seen.contains(text) => {
                    format!("`{text}` is given in more than one of `set`, `sweep` and `sample`")
                }
                Some(_) if varies && self.overrides.set.iter().any(|(given, _)| given == text) => {
                    format!("`{text}` varies here, so --set cannot fix it")
                }
                Some(known) => {
                    seen.push(text.clone());
                    return Ok(!matches!(known.ty, Type::Scalar(Scalar::F32 | Scalar::F64)));
                }
            };
            Err((name.span(), fault))
        };
        let at = |name: &Spanned<String>| {
            let (place, name) = (name.span(), name.get_ref().clone());
            move |fault: String| (place, format!("`{name}` {fault}"))
        };
        let mut fixed = Settings::new();
        for (name, value) in in_order(&runs.set) {
            check(name, false)?;
            fixed.push((name.get_ref().clone(), values::single(value).map_err(at(name))?));
        }
        fixed.extend(
            self.overrides
                .set
                .iter()
                .filter(|(name, _)| parameters.iter().any(|known| known.name == *name))
                .cloned(),
        );
        let mut axes = vec![vec![fixed]];
        for (name, value) in in_order(&runs.sweep) {
            check(name, true)?;
            axes.push(
                values::sweep(value)
                    .map_err(at(name))?
                    .into_iter()
                    .map(|value| vec![(name.get_ref().clone(), value)])
                    .collect(),
            );
        }
        if let Some(Sample { method, count, ranges }) = &runs.sample {
            let mut drawn = vec![Settings::new(); checked_count(count, "count")? as usize];
            for (name, &range) in in_order(ranges) {
                let values = values::sample(
                    *method,
                    drawn.len() as u64,
                    range,
                    check(name, true)?,
                    &mut random,
                )
                .map_err(at(name))?;
                drawn
                    .iter_mut()
                    .zip(values)
                    .for_each(|(settings, value)| settings.push((name.get_ref().clone(), value)));
            }
            axes.push(drawn);
        }
        Ok(axes)
    }
}

fn checked_count(count: &Spanned<u64>, key: &str) -> Result<u64, Fault> {
    Some(*count.get_ref())
        .filter(|count| (1..=MOST_MEMBERS).contains(count))
        .ok_or_else(|| (count.span(), format!("`{key}` must be from 1 to {MOST_MEMBERS}")))
}
