//! Gives any bytes to each reader of users' files, and says whether it has accepted them.
//!
//! A reader must not panic, and a refusal must name the file. The seeded tests use these too.

use std::fmt::Display;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use flambeau::campaign::{Campaign, Overrides};
use flambeau::hardware::Machine;
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Model, Setup, analyser, files, models};

static MACHINE: LazyLock<Machine> = LazyLock::new(Machine::detect);
static SCHEDULER: LazyLock<Scheduler> =
    LazyLock::new(|| Scheduler::new(Config::default().with_slots(CPU, 1)).unwrap());
static MODELS: LazyLock<[Model; 3]> = LazyLock::new(|| {
    [models::flockers::model(), models::marriage::model(), models::flood::model()]
});

fn accepts<T, E: Display>(
    name: &str,
    bytes: &[u8],
    read: impl FnOnce(&Path) -> Result<T, E>,
) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    fs::write(&path, bytes).unwrap();
    let Err(error) = read(&path) else { return true };
    let message = error.to_string();
    assert!(message.contains(&*folder.path().to_string_lossy()), "no file is named in: {message}");
    false
}

/// A campaign of `flockers`, `marriage` and `flood`.
pub fn campaign(bytes: &[u8]) -> bool {
    accepts("campaign.toml", bytes, |path| {
        Campaign::read(path, &*MODELS, &Overrides::default(), &SCHEDULER)
    })
}

/// A config for `flood`.
pub fn config(bytes: &[u8]) -> bool {
    accepts("config.toml", bytes, |path| {
        flambeau::config::read_with_peers(path, &MACHINE, MODELS[2].description())
    })
}

/// The birds of `flockers` as a table.
pub fn start_csv(bytes: &[u8]) -> bool {
    accepts("bird.csv", bytes, |path| files::read_start(Setup::new(), path, &MODELS[0]))
}

/// The same in FLAME's format.
pub fn start_xml(bytes: &[u8]) -> bool {
    accepts("0.xml", bytes, |path| files::read_start(Setup::new(), path, &MODELS[0]))
}

/// A model of one file.
pub fn xmml(bytes: &[u8]) -> bool {
    accepts("model.xml", bytes, analyser::xmml::read)
}
