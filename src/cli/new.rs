//! `flambeau new`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use flambeau_runtime::Error;

use super::print;

/// The template's own name, as a quoted string.
const PLACEHOLDER: &str = "\"fireflies\"";
/// Cargo refuses these for a program, or for one that depends on Flambeau.
const TAKEN: [&str; 5] = ["flambeau", "build", "deps", "examples", "incremental"];
const PROFILE: &str = include_str!("template/profile.toml");
const PARTS: [&str; 5] = ["analyser", "backends", "macros", "models", "runtime"];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The folder to create; its last part names the crate and the model
    name: PathBuf,
    /// Flambeau's source, for the crate to depend on [default: where this program was built from]
    #[arg(long, value_name = "DIR")]
    source: Option<PathBuf>,
}

pub(super) fn new(arguments: &Arguments) -> Result<(), Error> {
    let (folder, shown) = (&arguments.name, arguments.name.display());
    let name = crate_name(folder)?;
    let source = find_source(arguments.source.as_deref())?;
    match create(folder, name, &source) {
        Ok(()) => print(&format!(
            "created the model `{name}`; try\n  cd {shown}\n  cargo run --release -- run --picture last.png"
        )),
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
            Err(Error::Input(format!("{shown} exists already; choose another name")))
        }
        Err(cause) => Err(Error::Output(format!("cannot create {shown}: {cause}"))),
    }
}

fn crate_name(folder: &Path) -> Result<&str, Error> {
    let name = folder.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "-_".contains(letter);
    let fault = if !name.starts_with(|first: char| first.is_ascii_alphabetic())
        || !name.chars().all(is_plain)
    {
        "start with a letter, and use only letters, digits, `-` and `_`"
    } else if TAKEN.contains(&name) {
        "Cargo needs that name for something else"
    } else {
        return Ok(name);
    };
    Err(Error::Input(format!("`{}` cannot name a crate; {fault}", folder.display())))
}

/// As an absolute path, so that the crate can be moved.
fn find_source(given: Option<&Path>) -> Result<PathBuf, Error> {
    let folder = given.unwrap_or(Path::new(env!("CARGO_MANIFEST_DIR")));
    let found = folder.canonicalize().ok().filter(|found| found.join("src/cli/new.rs").is_file());
    found.ok_or_else(|| {
        Error::Input(format!(
            "Flambeau's source is not in {}; give the folder of a clone with `--source`",
            folder.display()
        ))
    })
}

fn create(folder: &Path, name: &str, source: &Path) -> io::Result<()> {
    folder.parent().map(fs::create_dir_all).transpose()?;
    fs::create_dir(folder)?;
    fs::create_dir(folder.join("src"))?;
    let named = |template: &str| template.replace(PLACEHOLDER, &format!("\"{name}\""));
    fs::write(folder.join("Cargo.toml"), manifest(name, source))?;
    fs::write(folder.join("src/main.rs"), named(include_str!("template/main.rs")))?;
    fs::write(folder.join("campaign.toml"), named(include_str!("template/campaign.toml")))?;
    fs::write(folder.join(".gitignore"), "target\n")?;
    // The crate starts from the versions that Flambeau was tested with.
    let lock = fs::read(source.join("Cargo.lock")).ok();
    lock.map_or(Ok(()), |lock| fs::write(folder.join("Cargo.lock"), lock))
}

fn manifest(name: &str, source: &Path) -> String {
    let (patches, source) = (patches(source), quoted(source));
    format!(
        r#"[package]
name = "{name}"
version = "0.1.0"
edition = "2024"

[dependencies]
flambeau = {{ path = {source}, default-features = false }}

[features]
amqp = ["flambeau/amqp"]
hwloc = ["flambeau/hwloc"]
mpi = ["flambeau/mpi"]

# After an edit, only the functions that it has changed are compiled again.
[profile.release.package.{name}]
codegen-units = 256
incremental = true

{PROFILE}flambeau.opt-level = 0

# It stands alone, even in the folder of another project.
[workspace]
{patches}"#
    )
}

/// An unpacked package asks a registry for its parts, which lie beside it.
fn patches(source: &Path) -> String {
    let patch = |part: &str| {
        let folder =
            source.with_file_name(format!("flambeau-{part}-{}", env!("CARGO_PKG_VERSION")));
        let is_unpacked = source.join("Cargo.toml.orig").is_file() && folder.is_dir();
        is_unpacked
            .then(|| format!("\n[patch.crates-io.flambeau-{part}]\npath = {}\n", quoted(&folder)))
    };
    PARTS.into_iter().filter_map(patch).collect()
}

/// A string in JSON is one in TOML too.
fn quoted(path: &Path) -> serde_json::Value {
    path.to_string_lossy().into()
}
