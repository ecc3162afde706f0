//! The flags that `run` and `ensemble` share: what is written, and how.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{ValueEnum, value_parser};
use flambeau_backends::files::{Format, WholeFile, check_unused, is_result};
use flambeau_backends::signals::Signals;
use flambeau_backends::vulkan::{self, Gpu};
use flambeau_runtime::{Device, Error, Model, Output, Run, Simd, Team};

#[derive(clap::Args)]
pub(super) struct Results {
    /// The folder for snapshots, the log, checkpoints and the report; without it nothing is written
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the run that the folder holds
    #[arg(long)]
    pub force: bool,
    /// Go on from the folder's newest whole checkpoint, or start afresh if it has none
    #[arg(long, requires = "out", conflicts_with = "force")]
    pub resume: bool,
    /// The format of snapshots [default: parquet]
    #[arg(long, value_enum)]
    format: Option<FormatName>,
    /// Write a snapshot every N steps, as well as after the last
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..))]
    pub every: Option<u64>,
    /// Write a checkpoint every N steps, as well as on SIGUSR1, SIGTERM, SIGHUP and SIGINT
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..), requires = "out")]
    checkpoint_every: Option<u64>,
    /// Write a trace for Perfetto or Chrome, with one lane for each slot
    #[arg(long, value_name = "FILE")]
    pub trace: Option<PathBuf>,
    /// The vector instructions; they change the speed, never the result
    #[arg(long, value_enum, default_value_t = SimdName::Auto)]
    simd: SimdName,
    /// Where the functions run that are marked `gpu`; auto moves only what is faster and stays exact
    #[arg(long, value_enum, default_value_t = DeviceName::Auto)]
    device: DeviceName,
    /// Print only the report, as JSON
    #[arg(long)]
    pub json: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum FormatName {
    Parquet,
    Csv,
    /// FLAME's N.xml
    Xml,
}

#[derive(Clone, Copy, ValueEnum)]
enum SimdName {
    Auto,
    Baseline,
}

#[derive(Clone, Copy, ValueEnum)]
enum DeviceName {
    Cpu,
    Gpu,
    Auto,
}

pub(super) fn setting(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').ok_or("write it as NAME=VALUE, such as agents=1000")?;
    Ok((name.trim().into(), value.into()))
}

/// On rank 0. A file that cannot be made before the first step is a mistake in the command.
pub(super) fn create_file(
    path: &Option<PathBuf>,
    team: Option<&Team>,
) -> Result<Option<WholeFile>, Error> {
    let path = path.as_deref().filter(|_| team.is_none_or(Team::leads));
    path.map(WholeFile::create).transpose().map_err(|error| Error::Input(error.to_string()))
}

impl Results {
    /// A slip of the hand, such as `--profile model.xml`, must not cost a file.
    pub fn check_json_target(&self, path: &Path) -> Result<(), Error> {
        let mut first = [b'{'];
        if path.is_file() {
            let _ = File::open(path).and_then(|mut file| file.read(&mut first));
        }
        let is_named_so = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("json"));
        let advice = match self.out.as_ref().is_some_and(|out| is_result(out, path)) {
            true => "it is among the results, so name another",
            false if is_named_so || first == [b'{'] => return Ok(()),
            false => "name one that ends in `.json`",
        };
        Err(Error::Input(format!("{}: JSON would replace this file; {advice}", path.display())))
    }

    /// Says now if a checkpoint of `model` will be of no use.
    pub fn check_resumable(&self, model: &Model) {
        if let Some(cause) =
            model.cannot_resume().filter(|_| self.resume || self.checkpoint_every.is_some())
        {
            model.warn_once(format!("`{}` cannot resume from a checkpoint: {cause}", model.name()));
        }
    }

    /// Finds the mistakes that need no set-up to be found.
    pub fn check(&self) -> Result<(), Error> {
        let flags = [
            ("--every", self.every.is_some()),
            ("--format", self.format.is_some()),
            ("--force", self.force),
        ];
        for (flag, _) in flags.iter().filter(|(_, is_given)| *is_given && self.out.is_none()) {
            tracing::warn!("{flag} does nothing without --out");
        }
        self.trace.iter().try_for_each(|file| self.check_json_target(file))?;
        self.out
            .iter()
            .filter(|_| !self.force && !self.resume)
            .try_for_each(|out| check_unused(out))
    }

    pub fn is_xml(&self) -> bool {
        self.format == Some(FormatName::Xml)
    }

    /// That of tables.
    pub fn format(&self) -> Format {
        match self.format {
            None | Some(FormatName::Parquet | FormatName::Xml) => Format::Parquet,
            Some(FormatName::Csv) => Format::Csv,
        }
    }

    pub fn simd(&self) -> Simd {
        match self.simd {
            SimdName::Auto => Simd::best(),
            SimdName::Baseline => Simd::BASELINE,
        }
    }

    /// `turn` is this rank's place on its node.
    pub fn device(&self, turn: usize) -> Result<Device, Error> {
        let open = move || Gpu::open(turn).map(|gpu| Arc::new(gpu) as _);
        Ok(match self.device {
            DeviceName::Gpu => Device::gpu(open()?),
            DeviceName::Auto if vulkan::may_have_hardware() => Device::auto(move || open().ok()),
            DeviceName::Auto | DeviceName::Cpu => Device::default(),
        })
    }

    /// Without a folder there is nowhere to keep a checkpoint, and signals do what they always do.
    pub fn signals(&self) -> Result<Option<Signals>, Error> {
        self.out.as_ref().map(|_| Signals::catch()).transpose()
    }

    pub fn apply<'r>(
        &self,
        run: Run<'r>,
        output: Option<&'r dyn Output>,
        signals: Option<&'r Signals>,
    ) -> Run<'r> {
        let run = output.into_iter().fold(run, Run::output);
        let run = self.every.into_iter().fold(run, Run::every);
        let run = self.checkpoint_every.into_iter().fold(run, Run::checkpoint_every);
        signals.into_iter().fold(run, |run, signals| run.requests(signals.requests()))
    }

    /// The part of a command that all ranks must have alike.
    pub fn outline(&self, command: &str, steps: Option<u64>, flags: &[(&str, bool)]) -> String {
        let numbers = [
            ("--steps", steps),
            ("--every", self.every),
            ("--checkpoint-every", self.checkpoint_every),
        ];
        let numbers =
            numbers.into_iter().filter_map(|(flag, number)| Some(format!(" {flag} {}", number?)));
        let own = [
            ("--out", self.out.is_some()),
            ("--resume", self.resume),
            ("--format xml", self.is_xml()),
            ("--trace", self.trace.is_some()),
        ];
        let flags =
            own.iter().chain(flags).filter(|(_, given)| *given).map(|(flag, _)| format!(" {flag}"));
        format!("`{command}{}`", numbers.chain(flags).collect::<String>())
    }
}
