//! Gives any bytes to each reader of users' files, and says whether it has accepted them.
//!
//! A reader must not panic, and a refusal must name the file. The seeded tests use these too.

use std::fmt::Display;
use std::fs;
use std::path::Path;
use std::sync::LazyLock;

use flambeau_analyser::{Message, xmml};
use flambeau_backends::campaign::{Campaign, Overrides};
use flambeau_backends::files::{self, Format, RunFolder};
use flambeau_backends::hardware::Machine;
use flambeau_backends::{amqp_format, config};
use flambeau_models as models;
use flambeau_runtime::scheduler::{CPU, Config, Scheduler};
use flambeau_runtime::{Model, Setup, Simulation};
use xxhash_rust::xxh3::xxh3_128;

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

fn water() -> &'static Message {
    MODELS[2].description().messages.iter().find(|board| board.name == "water").unwrap()
}

/// A body from a broker, on the board `water` of `flood`.
pub fn amqp(bytes: &[u8]) -> bool {
    amqp_format::decode(water(), bytes).is_ok()
}

/// A campaign of `flockers`, `marriage` and `flood`.
pub fn campaign(bytes: &[u8]) -> bool {
    accepts("campaign.toml", bytes, |path| {
        Campaign::read(path, &*MODELS, &Overrides::default(), &SCHEDULER)
    })
}

/// A checkpoint of step 1 of `marriage` with 4 agents, without its hash. It gets the right one, as
/// nothing would be read otherwise.
pub fn checkpoint(bytes: &[u8]) -> bool {
    let root = tempfile::tempdir().unwrap();
    let step = root.path().join("checkpoints/step=1");
    fs::create_dir_all(&step).unwrap();
    fs::write(step.join("part-0.ckpt"), [bytes, &xxh3_128(bytes).to_le_bytes()].concat()).unwrap();
    let mut folder = RunFolder::open(root.path(), Format::Parquet, None).unwrap();
    let Ok(Some(parts)) = folder.newest_checkpoint() else { return false };
    Simulation::new(&MODELS[1], &SCHEDULER, Setup::new().set("agents", 4).resume(parts)).is_ok()
}

/// A config for `flood`.
pub fn config(bytes: &[u8]) -> bool {
    accepts("config.toml", bytes, |path| {
        config::read_with_peers(path, &MACHINE, MODELS[2].description())
    })
}

/// A table that stands in for the sender of `water`.
pub fn feed(bytes: &[u8]) -> bool {
    accepts("water.csv", bytes, |path| files::read_feed(path, water(), 60))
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
    accepts("model.xml", bytes, xmml::read)
}
