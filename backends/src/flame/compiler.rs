//! Calls the system's C compiler.

use std::ffi::OsString;
use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{env, fs, thread};

use flambeau_analyser::Description;
use flambeau_runtime::Error;

use super::Options;
use crate::platform::c_library::RUNS_C_MODELS;

/// FLAME-I's production mode, as the compilers of its day took it. Products and sums are not fused,
/// which some processors would do and others not. `printf` and its kin stay the calls that they
/// are, as the runtime replaces them. Without `errno`, a repeated `log(x)` is worked out once.
const FLAGS: &str = "-O3 -std=gnu17 -fPIC -fcommon -fvisibility=hidden -fno-strict-aliasing \
    -ffp-contract=off -fno-math-errno -fno-builtin-printf -fno-builtin-fprintf -fno-builtin-puts \
    -U_FORTIFY_SOURCE -Wno-error=implicit-function-declaration -Wno-error=implicit-int \
    -Wno-error=int-conversion -Wno-error=incompatible-pointer-types";
const LINK_FLAGS: [&str; 3] = ["-shared", "-Wl,-Bsymbolic", "-Wl,--no-undefined"];
const MOST_LINES: usize = 60;

#[derive(Debug, Hash)]
pub(super) struct Compiler {
    command: Vec<String>,
    version: String,
    flags: Vec<String>,
    libraries: Vec<String>,
    /// The flags and libraries that the user has given.
    pub given: Vec<String>,
    /// Whether the model's own files call for GSL.
    pub has_gsl: bool,
}

fn words(text: &str) -> Vec<String> {
    shlex::split(text).unwrap_or_else(|| text.split_whitespace().map(String::from).collect())
}

fn gsl_config(question: &str) -> Option<Vec<String>> {
    let answer = Command::new("gsl-config").arg(question).output().ok()?;
    answer.status.success().then(|| words(&String::from_utf8_lossy(&answer.stdout)))
}

impl Compiler {
    pub fn find(model: &Description, options: &Options) -> Result<Self, Error> {
        let named = env::var("CC").ok().map(|command| words(&command));
        let command =
            named.filter(|command| !command.is_empty()).unwrap_or_else(|| vec!["cc".into()]);
        let version = Command::new(&command[0]).args(&command[1..]).arg("--version").output();
        let version = version.map_err(|cause| {
            Error::Input(format!(
                "cannot start the C compiler `{}`: {cause}; install one, or name it in CC",
                command[0]
            ))
        })?;
        let has_generator = super::has_gsl_generator(model);
        let includes_gsl = |file: &PathBuf| {
            fs::read(file).is_ok_and(|text| memchr::memmem::find(&text, b"gsl/gsl_").is_some())
        };
        let has_gsl = has_generator || model.function_files.iter().any(includes_gsl);
        let (version, mut flags) =
            (String::from_utf8_lossy(&version.stdout).into_owned(), words(FLAGS));
        // The running agent is thread-local, and this reaches it without a call into the loader.
        let has_descriptors =
            RUNS_C_MODELS && cfg!(target_arch = "x86_64") && version.contains("Free Software");
        flags.extend(has_descriptors.then(|| "-mtls-dialect=gnu2".into()));
        flags.extend(has_generator.then(|| "-DGSL_LIB".into()));
        flags.extend(options.cflags.iter().flat_map(|given| words(given)));
        flags.extend(has_gsl.then(|| gsl_config("--cflags")).flatten().into_iter().flatten());
        let libraries = options.libs.iter().flat_map(|given| words(given)).collect();
        let given = options.cflags.iter().chain(&options.libs).flat_map(|given| words(given));
        let in_cc = command.iter().filter(|word| word.starts_with('-')).cloned();
        let given = in_cc.chain(given).collect();
        Ok(Self { command, version, flags, libraries, given, has_gsl })
    }

    /// Its make and version. gcc begins with the name by which it was called.
    pub fn release(&self) -> &str {
        let line = self.version.lines().next().unwrap_or_default();
        let is_gcc = self.version.contains("Free Software");
        line.split_once(' ').filter(|_| is_gcc).map_or(line, |(_, release)| release)
    }

    fn run(&self, arguments: Vec<OsString>, doing: &str) -> Result<Vec<u8>, Error> {
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]).args(&self.flags).args(arguments);
        tracing::debug!("{command:?}");
        let fail = |cause: &str| Error::Input(format!("cannot {doing}:\n{}", cause.trim_end()));
        let output = command.output().map_err(|cause| fail(&cause.to_string()))?;
        let said = String::from_utf8_lossy(&output.stderr);
        if output.status.success() {
            said.lines().for_each(|line| tracing::debug!("{line}"));
            return Ok(output.stdout);
        }
        // Warnings must not push the error out of sight.
        let first_error = said.lines().position(|line| line.contains("error")).unwrap_or(0);
        let shown = said.lines().skip(first_error.saturating_sub(MOST_LINES / 2)).take(MOST_LINES);
        let mut cause = shown.map(|line| format!("{line}\n")).collect::<String>();
        if self.has_gsl && ["gsl/gsl_", "-lgsl"].iter().any(|part| said.contains(part)) {
            cause += "the model needs GSL: install it (libgsl-dev), or give its place with --cflags and --libs";
        }
        Err(fail(&cause))
    }

    pub fn preprocess(&self, file: &Path, includes: &[OsString]) -> Result<String, Error> {
        let arguments = [includes, &["-DFLAME_ANALYSIS".into(), "-E".into(), file.into()]].concat();
        let text = self.run(arguments, &format!("compile {}", file.display()))?;
        Ok(String::from_utf8_lossy(&text).into())
    }

    pub fn compile(&self, file: &Path, includes: &[OsString], object: &Path) -> Result<(), Error> {
        let arguments =
            [includes, &["-c".into(), file.into(), "-o".into(), object.into()]].concat();
        self.run(arguments, &format!("compile {}", file.display())).map(drop)
    }

    pub fn link(&self, objects: &[PathBuf], library: &Path, wants_gsl: bool) -> Result<(), Error> {
        let gsl = wants_gsl.then(|| {
            let libraries = gsl_config("--libs").unwrap_or_else(|| words("-lgsl -lgslcblas"));
            [libraries, words("-Wl,--wrap=gsl_rng_alloc,--wrap=gsl_rng_env_setup")].concat()
        });
        let libraries = self.libraries.iter().cloned().chain(gsl.into_iter().flatten());
        let arguments = (LINK_FLAGS.map(OsString::from).into_iter())
            .chain(objects.iter().map(OsString::from))
            .chain(["-o".into(), library.into()])
            .chain(libraries.chain(["-lm".into()]).map(OsString::from));
        self.run(arguments.collect(), "link the model's C").map(drop)
    }
}

/// Does `work` for each item, on as many threads as there are cores. The first error ends it.
pub(super) fn side_by_side<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(usize, &T) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, Error> {
    let next = AtomicUsize::new(0);
    let take_turns = || {
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
        let done = turns.map_while(|index| Some((index, work(index, items.get(index)?))));
        done.inspect(|(_, outcome)| {
            outcome.as_ref().err().iter().for_each(|_| next.store(items.len(), Relaxed))
        })
        .collect::<Vec<_>>()
    };
    let mut done: Vec<_> = thread::scope(|scope| {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        let helpers: Vec<_> =
            (1..cores.min(items.len())).map(|_| scope.spawn(take_turns)).collect();
        let own = take_turns();
        let joined = helpers.into_iter().map(|helper| helper.join());
        joined
            .flat_map(|done| done.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .chain(own)
            .collect()
    });
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, outcome)| outcome).collect()
}
