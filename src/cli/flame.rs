//! The flags for FLAME models, and `flambeau migrate`.

use std::fs;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use flambeau_backends::files::WholeFile;
use flambeau_backends::flame::{self, Options, Rng};
use flambeau_runtime::{Error, Model};

use super::results::Results;
use super::{counted, print, print_bytes};

#[derive(clap::Args)]
#[command(next_help_heading = "FLAME models")]
pub(super) struct Flags {
    /// Further flags for the C compiler, such as "-DSTART_END -Iinclude"; repeatable
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    cflags: Vec<String>,
    /// Further flags for the linker, such as "-lfftw3"; repeatable
    #[arg(long, value_name = "FLAGS", allow_hyphen_values = true)]
    libs: Vec<String>,
    /// Where `rand()`, GSL and shuffles draw from
    #[arg(long, value_enum, default_value_t = RngName::Shared)]
    rng: RngName,
}

#[derive(Clone, Copy, ValueEnum)]
enum RngName {
    /// FLAME-I's streams, which agents draw from in turn
    Shared,
    /// A stream for each agent, which frees the model for threads and ranks
    PerAgent,
}

impl Flags {
    pub fn options(&self) -> Options {
        let mut options = Options::default();
        (options.cflags, options.libs) = (self.cflags.clone(), self.libs.clone());
        options.rng = match self.rng {
            RngName::Shared => Rng::Shared,
            RngName::PerAgent => Rng::PerAgent,
        };
        options
    }

    /// Warns of those that are given, if no model is in C.
    pub fn check<'m>(&self, mut models: impl Iterator<Item = &'m Model>) {
        if !models.any(Model::has_engine) {
            for flag in self.options().flags() {
                tracing::warn!("{flag} does nothing, as it is for FLAME models");
            }
        }
    }

    pub fn for_running(&self, input: Option<&Path>, results: &Results) -> Options {
        let mut options = self.options();
        (options.input, options.out) = (input.map(Path::to_owned), results.out.clone());
        options.spares_stdout = results.json;
        options
    }
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The model's XMML file
    model: PathBuf,
    /// Write the model's files, its C too, to this new folder [default: print a model of one file]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the model's own XMML files
    #[arg(long, conflicts_with = "out")]
    in_place: bool,
    #[command(flatten)]
    flags: Flags,
}

pub(super) fn migrate(arguments: &Arguments) -> Result<(), Error> {
    let migration = flame::migrate(&arguments.model, &arguments.flags.options())?;
    let files = match (&arguments.out, &migration.models[..]) {
        (Some(out), _) => copies(out, migration.models, &migration.sources)?,
        (None, _) if arguments.in_place => migration.models,
        (None, [(_, only)]) => return print_bytes(only),
        (None, all) => {
            return Err(Error::Input(format!(
                "{} has {} XMML files; name a folder for them with --out, or replace them with --in-place",
                arguments.model.display(),
                all.len()
            )));
        }
    };
    for (path, content) in &files {
        WholeFile::create(path)?.write(|file| file.write_all(content))?;
    }
    print(&format!(
        "wrote the memoryAccess of {} to {}",
        counted(migration.declared, "function"),
        arguments.out.as_ref().unwrap_or(&arguments.model).display()
    ))
}

/// The same files under `out`, from the folder that holds them all.
fn copies(
    out: &Path,
    models: Vec<(PathBuf, Vec<u8>)>,
    sources: &[PathBuf],
) -> Result<Vec<(PathBuf, Vec<u8>)>, Error> {
    let unreadable =
        |path: &Path, cause| Error::Input(format!("cannot read {}: {cause}", path.display()));
    let mut files = Vec::new();
    for (path, content) in models {
        files.push((path.canonicalize().map_err(|cause| unreadable(&path, cause))?, content));
    }
    for path in sources {
        files.push((path.clone(), fs::read(path).map_err(|cause| unreadable(path, cause))?));
    }
    let holds_all = |folder: &&Path| files.iter().all(|(path, _)| path.starts_with(folder));
    let root = files[0].0.ancestors().skip(1).find(holds_all).unwrap_or(Path::new("/")).to_owned();
    files
        .iter_mut()
        .for_each(|(path, _)| *path = out.join(path.strip_prefix(&root).unwrap_or(path)));
    match files.iter().find(|(path, _)| path.exists()) {
        Some((path, _)) => {
            Err(Error::Input(format!("{} is there already; name a new folder", path.display())))
        }
        None => Ok(files),
    }
}
