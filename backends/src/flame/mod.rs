//! Runs FLAME models as they are: XMML, functions in C, and `0.xml`.
//!
//! A model is code, and runs with the rights of its user.

mod build;
mod columns;
mod compiler;
mod engine;
mod generate;
mod infer;
mod layout;
mod migrate;
mod native;
mod recipe;
pub(crate) mod xml;

use std::path::{Path, PathBuf};

use flambeau_analyser::{Analysis, Description, Diagnostic, xmml};
use flambeau_runtime::{Error, Model};

use self::build::{Build, Findings};
use self::engine::Flame;
use self::layout::Layout;
use crate::platform::c_library::RUNS_C_MODELS;
pub use engine::Obstacle;
pub use migrate::{Migration, migrate};
pub use xml::Outlet;

/// FLAME-I names the C global of a constant with this in front, and models use that name.
const CONSTANT_PREFIX: &str = "FLAME_environment_variable_";

/// Where a model's random numbers come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rng {
    /// FLAME-I's two streams, which all agents draw from in turn.
    #[default]
    Shared,
    /// A stream for each agent, function and step.
    PerAgent,
}

/// How to build and run a model's C.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// Further flags for the compiler, each split as a shell would.
    pub cflags: Vec<String>,
    /// Those for the linker.
    pub libs: Vec<String>,
    /// Where builds are kept, if not in `FLAMBEAU_CACHE` or the user's cache folder.
    pub cache: Option<PathBuf>,
    /// Its random numbers.
    pub rng: Rng,
    /// What it sees as `inputpath`.
    pub input: Option<PathBuf>,
    /// The folder that it sees as `outputpath`.
    pub out: Option<PathBuf>,
    /// Whether what it prints goes to standard error instead, for the rest of the process.
    pub spares_stdout: bool,
}

impl Options {
    /// Those that can change a result, as a shell takes them.
    pub fn flags(&self) -> Vec<String> {
        let lists = [("--cflags", &self.cflags), ("--libs", &self.libs)];
        let flags = lists.into_iter().flat_map(|(flag, values)| {
            values.iter().map(move |value| format!("{flag} {}", crate::shell::quoted(value)))
        });
        flags.chain((self.rng == Rng::PerAgent).then(|| "--rng per-agent".into())).collect()
    }
}

/// A model, with what its C has told if that is at hand.
#[derive(Debug)]
#[non_exhaustive]
pub struct Analysed {
    /// Its functions declare what their code does.
    pub analysis: Analysis,
    /// What its agents share. There is no list if the C has not been read.
    pub obstacles: Option<Vec<Obstacle>>,
}

fn has_gsl_generator(model: &Description) -> bool {
    model.parameters.iter().any(|constant| constant.name == "GSL_RNG_SEED")
}

fn informed(declared: &Analysis, findings: &Findings, rng: Rng) -> Analysis {
    declared.refined(|model| infer::apply(model, &findings.inference, rng))
}

fn findings(path: &Path, model: &Description, options: &Options) -> Result<Findings, Error> {
    Build::open(path, model, &Layout::new(model)?, options)?.analyse()
}

/// Reads the model at `path`, and its C if that is at hand. It compiles and runs none of it.
pub fn analyse(path: &Path, options: &Options) -> Result<Analysed, Error> {
    let declared = xmml::read(path)?;
    let model = declared.description();
    let has_code = model.function_files.iter().any(|file| file.is_file())
        || model.functions.iter().any(|function| function.inline_code.is_some());
    Ok(match has_code.then(|| findings(path, model, options)) {
        None => Analysed { analysis: declared, obstacles: None },
        Some(Ok(findings)) => Analysed {
            analysis: informed(&declared, &findings, options.rng),
            obstacles: Some(engine::obstacles(model, &findings.inference, options.rng)),
        },
        Some(Err(cause)) => {
            let warning =
                Diagnostic::warning("the model's C is not analysed").help(cause.to_string());
            Analysed { analysis: declared.refined(|_| vec![warning]), obstacles: None }
        }
    })
}

/// Compiles the model at `path`, or finds it in the cache.
pub fn load(path: &Path, options: &Options) -> Result<Model, Error> {
    let declared = xmml::read(path)?;
    if !RUNS_C_MODELS {
        return Err(Error::Input(format!(
            "{}: FLAME models in C run only on Linux; `check` and `graph` can read this one here",
            path.display()
        )));
    }
    let (model, layout) = (declared.description(), Layout::new(declared.description())?);
    let build = Build::open(path, model, &layout, options)?;
    let findings = build.analyse()?;
    let (built, tables) = (build.compile(&findings)?, layout.tables(model));
    let analysis = informed(&declared, &findings, options.rng);
    if let count @ 1.. = analysis.warnings().len() {
        let noun = if count == 1 { "warning" } else { "warnings" };
        tracing::warn!("`flambeau check` has {count} {noun} about {}", path.display());
    }
    let engine = Flame::new(analysis, findings.inference, layout, built, options.clone());
    Ok(Model::of_engine(engine, tables))
}
