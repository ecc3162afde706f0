//! What `auto` moves. The real driver passes for other hardware, with a delay to make it slow.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use flambeau::prelude::*;
use flambeau::scheduler::Config;
use flambeau::{Device, Setup, models};
use flambeau_runtime::device::{Adapter, Command, Facts, Memory, Outcome};

use crate::desk::assert_contains;
use crate::{GPU, run, run_with};

const DELAY: Duration = Duration::from_millis(300);

struct Disguised {
    facts: Facts,
    /// For each column that is copied from it.
    delay: Duration,
}

struct Delayed(Box<dyn Memory>, Duration);

impl Adapter for Disguised {
    fn facts(&self) -> &Facts {
        &self.facts
    }

    fn open(&self) -> Result<Box<dyn Memory>, String> {
        Ok(Box::new(Delayed(GPU.open()?, self.delay)))
    }
}

impl Memory for Delayed {
    fn execute(&mut self, words: u32, commands: &[Command]) -> Result<Outcome, String> {
        thread::sleep(
            self.1
                * commands.iter().filter(|command| matches!(command, Command::Read { .. })).count()
                    as u32,
        );
        self.0.execute(words, commands)
    }
}

fn disguised(delay: Duration, change: fn(&mut Facts)) -> Arc<dyn Adapter> {
    let mut facts = GPU.facts().clone();
    facts.is_software = false;
    change(&mut facts);
    Arc::new(Disguised { facts, delay })
}

#[derive(Agent)]
struct Item {
    whole: u64,
    real: f64,
}

/// Takes long on the CPU alone.
fn dawdle(id: u64) {
    if id == 0 {
        thread::sleep(DELAY);
    }
}

#[expect(non_camel_case_types, reason = "a traced form is found by its function's name")]
struct dawdle {}

impl dawdle {
    fn on_gpu(_: flambeau::__private::traced::Val<u64>) {}
}

#[function(Item, gpu)]
fn count(id: &u64, whole: &mut u64) {
    dawdle(*id);
    *whole += 1;
}

#[function(Item, gpu)]
fn shrink(id: &u64, real: &mut f64) {
    dawdle(*id);
    *real *= 0.9;
}

#[function(Item)]
fn double(whole: &mut u64) {
    *whole *= 2;
}

fn items() -> flambeau::ModelBuilder<()> {
    Model::builder("items")
        .agents(|()| 50_000, |whole, (), _| Item { whole, real: 1.0 })
        .then(count)
}

fn moved(config: Config, model: &Model, adapter: Arc<dyn Adapter>) -> Vec<String> {
    let done =
        run_with(config, model, Setup::new().device(Device::auto(|| Some(adapter))), 1).unwrap();
    done.world().gpu_usage().unwrap_or_default().tasks
}

#[test]
fn auto_moves_what_is_faster_and_exact_unless_the_config_allows_more() {
    let (model, fast) =
        (items().settle().then(shrink).build(), || disguised(Duration::ZERO, |_| ()));
    assert_eq!(moved(Config::default(), &model, fast()), ["item.count"]);
    assert_eq!(
        moved(Config::default().with_inexact_gpu(true), &model, fast()),
        ["item.count", "item.shrink"]
    );
}

#[test]
fn auto_counts_the_transfers_and_never_takes_a_software_adapter() {
    let model = items().then(double).build();
    assert_eq!(moved(Config::default(), &model, disguised(2 * DELAY, |_| ())), [""; 0]);
    assert_eq!(
        moved(
            Config::default(),
            &model,
            disguised(Duration::ZERO, |facts| facts.is_software = true)
        ),
        [""; 0]
    );
}

#[test]
fn a_small_run_looks_for_no_adapter() {
    let device = Device::auto(|| panic!("no driver should be loaded"));
    assert!(
        run(&models::life::model(), Setup::new().device(device), 1)
            .unwrap()
            .world()
            .gpu_usage()
            .is_none()
    );
}

#[test]
fn without_f64_precision_is_not_lowered() {
    let device = Device::gpu(disguised(Duration::ZERO, |facts| facts.has_f64 = false));
    let refusal =
        run(&models::flockers::model(), Setup::new().device(device.clone()), 1).err().unwrap();
    assert_contains(&refusal.to_string(), &["`bird.show` cannot run on", "`f64`"]);
    assert!(refusal.is_bad_input());
    assert!(
        run(&models::evap::model(), Setup::new().device(device), 1)
            .unwrap()
            .world()
            .gpu_usage()
            .is_some()
    );
}
