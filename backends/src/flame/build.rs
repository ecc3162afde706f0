//! Analyses and compiles a model's C in the user's cache, unless that has been done already.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::hash::{Hash, Hasher};
use std::path::{Path, PathBuf};
use std::{env, io};

use flambeau_analyser::Description;
use flambeau_runtime::Error;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;
use xxhash_rust::xxh3::{Xxh3, xxh3_64};

use super::Options;
use super::compiler::{Compiler, side_by_side};
use super::generate::{self, GSL_SUPPORT, HEADER, RULES, SUPPORT};
use super::infer::{Analyser, Inference, Source};
use super::layout::Layout;
use super::native::{Symbol, symbols};
use super::recipe::Recipe;

/// Raise it with any change to what the analysis finds.
const EDITION: u32 = 2;
const FINDINGS: &str = "findings.json";
/// Models include `../header.h` from their sub-folders, up to this deep.
const DEEPEST: usize = 8;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Findings {
    /// The model's C files and headers, each with a hash of its content.
    pub inputs: BTreeMap<PathBuf, u64>,
    pub inference: Inference,
    includes_gsl: bool,
}

/// One model's folder in the cache. No other process builds there while this lives.
pub(super) struct Build<'b> {
    model: &'b Description,
    compiler: Compiler,
    generated: Vec<(String, String)>,
    /// Whether FLAME-I's own header lies beside the model, where the compiler finds it first.
    has_stale_header: bool,
    folder: PathBuf,
    /// Stands in for a cache that cannot be written.
    temporary: Option<TempDir>,
    _lock: Option<File>,
}

/// A compiled model.
#[derive(Debug)]
pub(super) struct Built {
    pub library: Vec<u8>,
    /// Its variables, unless it has been stripped of their names.
    pub symbols: Option<Vec<Symbol>>,
    /// The model's XMML, C and headers, each with a hash of its content.
    pub sources: BTreeMap<PathBuf, u64>,
    pub recipe: Recipe,
    /// Where copies of it can be loaded from.
    pub folder: PathBuf,
    _temporary: Option<TempDir>,
}

fn cache() -> Option<PathBuf> {
    let given = |name| env::var_os(name).filter(|path| !path.is_empty()).map(PathBuf::from);
    let usual = || given("XDG_CACHE_HOME").or(given("HOME").map(|home| home.join(".cache")));
    given("FLAMBEAU_CACHE").or_else(|| Some(usual()?.join("flambeau")))
}

fn hash_of(file: &Path) -> Option<u64> {
    fs::read(file).ok().map(|content| xxh3_64(&content))
}

impl<'b> Build<'b> {
    pub fn open(
        path: &Path,
        model: &'b Description,
        layout: &Layout,
        options: &Options,
    ) -> Result<Self, Error> {
        if let Some(missing) = model.function_files.iter().find(|file| !file.is_file()) {
            return Err(Error::Input(format!(
                "{}: the model names this function file, but it is not there",
                missing.display()
            )));
        }
        let (compiler, generated) =
            (Compiler::find(model, options)?, generate::files(model, layout));
        let has_stale_header = path.with_file_name(HEADER).exists();
        let mut key = Xxh3::new();
        (env!("CARGO_PKG_VERSION"), EDITION, &compiler, &generated, has_stale_header)
            .hash(&mut key);
        (env::current_dir().ok(), &model.function_files).hash(&mut key);
        let locked = options.cache.clone().or_else(cache).and_then(|cache| {
            let folder = cache.join(format!("{:016x}", key.finish()));
            let lock = fs::create_dir_all(&folder).and_then(|()| File::create(folder.join("lock")));
            // Some cluster file systems have no locks. Files get their names only when whole.
            Some((folder.canonicalize().ok()?, lock.inspect(|lock| _ = lock.lock()).ok()?))
        });
        let (folder, temporary, lock) = match locked {
            Some((folder, lock)) => (folder, None, Some(lock)),
            None => {
                tracing::warn!(
                    "the cache cannot be written, so the model is compiled anew each time; name a folder in FLAMBEAU_CACHE"
                );
                let temporary =
                    TempDir::new().map_err(|cause| unusable(&env::temp_dir(), &cause))?;
                (temporary.path().into(), Some(temporary), None)
            }
        };
        Ok(Self { model, compiler, generated, has_stale_header, folder, temporary, _lock: lock })
    }

    /// A folder with the generated files, and the flags that find them.
    fn workshop(&self) -> Result<(TempDir, Vec<OsString>), Error> {
        let make = || -> io::Result<_> {
            let workshop = TempDir::new_in(&self.folder)?;
            let (mut level, mut includes) = (workshop.path().to_owned(), Vec::new());
            for _ in 0..=DEEPEST {
                fs::create_dir_all(&level)?;
                includes.extend(["-I".into(), level.clone().into()]);
                level.push("below");
            }
            for (name, text) in &self.generated {
                fs::write(workshop.path().join(name), text)?;
            }
            if self.has_stale_header {
                includes.extend(["-include".into(), workshop.path().join(HEADER).into()]);
            }
            Ok((workshop, includes))
        };
        make().map_err(|cause| unusable(&self.folder, &cause))
    }

    /// The rules, and then each of the model's files once.
    fn sources(&self, workshop: &Path) -> Vec<PathBuf> {
        let mut seen = std::collections::HashSet::new();
        let own =
            self.model.function_files.iter().filter(|file| seen.insert(file.canonicalize().ok()));
        [workshop.join(RULES)].into_iter().chain(own.cloned()).collect()
    }

    fn explain(&self, error: Error) -> Error {
        match error {
            Error::Input(fault) if self.has_stale_header => Error::Input(format!(
                "{fault}\nFLAME-I has left its headers beside the model; if the model has changed since, remove them"
            )),
            other => other,
        }
    }

    pub fn analyse(&self) -> Result<Findings, Error> {
        let path = self.folder.join(FINDINGS);
        let kept = fs::read(&path).ok().and_then(|text| serde_json::from_slice(&text).ok());
        let is_fresh =
            |kept: &Findings| kept.inputs.iter().all(|(file, &hash)| hash_of(file) == Some(hash));
        if let Some(kept) = kept.filter(is_fresh) {
            return Ok(kept);
        }
        let ((workshop, includes), analyser) = (self.workshop()?, Analyser::new(self.model));
        let analysed = side_by_side(&self.sources(workshop.path()), |index, file| {
            let text = self.compiler.preprocess(file, &includes)?;
            let mut source = Source::new(&text, workshop.path());
            source.inputs.extend(file.canonicalize().ok().filter(|_| index > 0));
            let unit =
                analyser.unit(&mut source, &file.file_name().unwrap_or_default().to_string_lossy());
            Ok((unit, (source.inputs, text.contains("/gsl/gsl_"))))
        });
        let (units, facts): (Vec<_>, Vec<_>) =
            analysed.map_err(|error| self.explain(error))?.into_iter().unzip();
        let inputs = facts.iter().flat_map(|(inputs, _)| inputs);
        let findings = Findings {
            inputs: inputs.filter_map(|file| Some((file.clone(), hash_of(file)?))).collect(),
            inference: analyser.link(&units),
            includes_gsl: facts.iter().any(|(_, includes_gsl)| *includes_gsl),
        };
        // A path that is not text cannot be kept, which only costs time.
        if let Ok(text) = serde_json::to_vec(&findings) {
            let draft = workshop.path().join(FINDINGS);
            let kept = fs::write(&draft, text).and_then(|()| fs::rename(draft, path));
            kept.map_err(|cause| unusable(&self.folder, &cause))?;
        }
        Ok(findings)
    }

    pub fn compile(self, findings: &Findings) -> Result<Built, Error> {
        let mut key = Xxh3::new();
        findings.inputs.hash(&mut key);
        let path = self.folder.join(format!("{:016x}.library", key.finish()));
        let failed = |cause| unusable(&self.folder, &cause);
        if !path.exists() {
            tracing::info!("compiling `{}` in {}", self.model.name, self.folder.display());
            let (workshop, includes) = self.workshop()?;
            let wants_gsl = self.compiler.has_gsl || findings.includes_gsl;
            let support = SUPPORT.into_iter().chain(wants_gsl.then_some(GSL_SUPPORT));
            let mut sources = self.sources(workshop.path());
            sources.extend(support.map(|name| workshop.path().join(name)));
            // Whatever dialect the model asks for.
            let ours = [&includes[..2], &["-std=gnu17".into()]].concat();
            let objects = side_by_side(&sources, |index, file| {
                let object = workshop.path().join(format!("{index}.o"));
                let is_ours = file.starts_with(workshop.path());
                let includes = if is_ours { &ours } else { &includes };
                self.compiler.compile(file, includes, &object).map(|()| object)
            });
            let draft = workshop.path().join("library");
            self.compiler.link(
                &objects.map_err(|error| self.explain(error))?,
                &draft,
                wants_gsl,
            )?;
            let entries =
                fs::read_dir(&self.folder).map_err(failed)?.flatten().map(|entry| entry.path());
            let outdated =
                entries.filter(|old| old.extension() == path.extension() && *old != path);
            outdated.for_each(|old| _ = fs::remove_file(old));
            File::open(&draft).and_then(|draft| draft.sync_all()).map_err(failed)?;
            fs::rename(draft, &path).map_err(failed)?;
        }
        let library = fs::read(&path).map_err(failed)?;
        let xmml = self.model.files.iter().filter_map(|file| Some((file.clone(), hash_of(file)?)));
        let sources: BTreeMap<_, _> = xmml.chain(findings.inputs.clone()).collect();
        let recipe = Recipe {
            sources: sources.values().copied().collect(),
            flags: self.compiler.given.clone(),
            compiler: self.compiler.release().into(),
        };
        Ok(Built {
            symbols: symbols(&library),
            library,
            sources,
            recipe,
            folder: self.folder,
            _temporary: self.temporary,
        })
    }
}

pub(super) fn unusable(folder: &Path, cause: &dyn std::fmt::Display) -> Error {
    Error::Output(format!(
        "cannot build or load the model in {}: {cause}; name another folder in FLAMBEAU_CACHE",
        folder.display()
    ))
}
