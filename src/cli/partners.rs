//! `--with`: models that run beside the main one in the same process, coupled to it.

use std::ops::ControlFlow;
use std::sync::OnceLock;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use flambeau_backends::files::{Record, RunFolder, Sources};
use flambeau_backends::peers::check_name;
use flambeau_runtime::coupling::{Coupling, Side};
use flambeau_runtime::scheduler::{CPU, Config, Profile, Scheduler};
use flambeau_runtime::{Error, Model, Run, Setup, Simulation, World};
use serde::Serialize;
use serde_json::{Value, json};

use super::Models;
use super::report::{unknown_ids, warn_of_late_changes};
use super::results::Results;

/// A partner as the command line names it.
#[derive(Clone)]
pub(super) struct Named {
    pub name: String,
    model: String,
}

pub(super) fn named(text: &str) -> Result<Named, String> {
    let (name, model) = text.split_once('=').unwrap_or((text, text));
    check_name(name).map(|()| Named { name: name.into(), model: model.into() })
}

/// Warns of the boards that `model` receives, and that nothing in `coupling` sends.
pub(super) fn warn_of_unfed(model: &Model, coupling: &Coupling, advice: &str) {
    for board in coupling.unfed(model.description()) {
        model.warn_once(format!("nothing feeds the board `{board}`; {advice}"));
    }
}

/// How a partner has ended.
#[derive(Serialize)]
pub(super) struct Outcome {
    pub name: String,
    #[serde(flatten)]
    record: Record,
    pub steps: u64,
    agents: Value,
    unknown_ids: Value,
    pub digest: String,
}

struct Partner {
    name: String,
    simulation: Simulation,
    folder: Option<RunFolder>,
}

#[derive(Default)]
pub(super) struct Partners(Vec<Partner>);

impl Partners {
    /// Sets each up on one slot of its own, as it must go on while the main run waits for it.
    /// Those of one model count their seeds up from `seed`.
    pub fn join(
        (main, coupling): (&Model, &mut Coupling),
        (all, models): (&[Named], &Models),
        seed: u64,
        setup_of: impl Fn(&str) -> Setup,
    ) -> Result<Self, Error> {
        let mut partners = Vec::new();
        for (place, Named { name, model }) in all.iter().enumerate() {
            if name == main.name() || all[..place].iter().any(|earlier| earlier.name == *name) {
                return Err(Error::Input(format!(
                    "two sides are called `{name}`; name one, as in --with other={model}"
                )));
            }
            let seed = seed.wrapping_add(
                all[..place].iter().filter(|earlier| earlier.model == *model).count() as u64,
            );
            let (model, mut own) = (models.find(Some(model))?, Coupling::default());
            Coupling::join(
                Side { name: main.name(), model: main, coupling },
                Side { name, model, coupling: &mut own },
            )?;
            let scheduler = Scheduler::new(Config::default().with_slots(CPU, 1))?;
            let simulation =
                Simulation::new(model, &scheduler, setup_of(name).seed(seed).coupled(own))?;
            partners.push(Partner { name: name.clone(), simulation, folder: None });
        }
        Ok(Self(partners))
    }

    pub fn open_folders(&mut self, results: &Results) -> Result<(), Error> {
        let Some(out) = &results.out else { return Ok(()) };
        self.0.iter_mut().try_for_each(|partner| {
            let folder = RunFolder::of_partner(out, &partner.name, results.format())?;
            let world = partner.simulation.world();
            partner.folder.insert(folder).prepare(world, no_sources(), results.force)
        })
    }

    /// Runs `main` up to the step `until`, and each partner over the same time. If `main` ends
    /// early, they end where they are.
    pub fn run_beside(
        self,
        mut main: Simulation,
        run: Run<'_>,
        until: u64,
        results: &Results,
    ) -> Result<(Simulation, Profile, Vec<Outcome>), Error> {
        let end = u128::from(until) * u128::from(main.world().tick());
        // A side that fails makes its peers fail, so only the first error is the cause.
        let (is_cut_short, failure) = (&AtomicBool::new(false), &OnceLock::new());
        let (ran, outcomes) = thread::scope(|scope| {
            let start = |partner: Partner| {
                scope.spawn(move || partner.run(end, results, is_cut_short, failure))
            };
            let threads: Vec<_> = self.0.into_iter().map(start).collect();
            let profile = main.run(run);
            is_cut_short.store(profile.is_err() || main.step() < until, Relaxed);
            let ran = keep_first(failure, profile).map(|profile| (main, profile));
            let outcomes =
                threads.into_iter().map(|thread| thread.join().expect("a run catches its panics"));
            (ran, outcomes.collect::<Option<Vec<_>>>())
        });
        let all = ran.zip(outcomes).map(|((main, profile), outcomes)| (main, profile, outcomes));
        all.ok_or_else(|| failure.get().cloned().expect("a side has failed"))
    }
}

/// A partner reads no file.
fn no_sources() -> Sources {
    Sources::new(Vec::new(), Vec::new())
}

fn keep_first<T>(failure: &OnceLock<Error>, outcome: Result<T, Error>) -> Option<T> {
    outcome.map_err(|error| failure.set(error)).ok()
}

impl Partner {
    fn run(
        mut self,
        end: u128,
        results: &Results,
        is_cut_short: &AtomicBool,
        failure: &OnceLock<Error>,
    ) -> Option<Outcome> {
        let steps =
            u64::try_from(end.div_ceil(self.simulation.world().tick().into())).unwrap_or(u64::MAX);
        let goes_on = |_| {
            if is_cut_short.load(Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let run = results.apply(
            Run::until(steps).after_step(goes_on),
            self.folder.as_ref().map(|folder| folder as _),
            None,
        );
        let ran = self
            .simulation
            .run(run)
            .map_err(|error| Error::Output(format!("in `{}`, {error}", self.name)));
        keep_first(failure, ran)?;
        warn_of_late_changes(self.simulation.world(), self.simulation.step());
        let outcome = Outcome::of(self.name, self.simulation.world());
        keep_first(
            failure,
            self.folder.map(|folder| folder.finish(&format!("{:#}", json!(outcome)))).transpose(),
        )?;
        Some(outcome)
    }
}

impl Outcome {
    fn of(name: String, world: &World) -> Self {
        Self {
            name,
            record: Record::new(world, no_sources(), None).with_changes(world.changes()),
            steps: world.step(),
            agents: world.counts().collect(),
            unknown_ids: unknown_ids(world.unknown_ids()),
            digest: world.digest(),
        }
    }
}
