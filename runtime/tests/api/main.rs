//! The modelling API, used as a modeller uses it.

extern crate flambeau_runtime as flambeau;

mod births;
mod boards;
mod branches;
mod claims;
#[path = "../common/mod.rs"]
mod common;
mod fast_paths;
mod faults;
mod fields;
mod kernels;
#[path = "../../../examples/c_models/library.rs"]
mod library;
mod members;
mod moves;
mod random_models;
mod ranks;
mod snapshots;
mod spatial;
mod stages;
mod statistics;
mod topologies;
mod unknown_ids;

use std::sync::Mutex;
use std::thread;

use flambeau::scheduler::{CPU, Config, Policy, Scheduler};
use flambeau::{
    Error, Model, Output, Run, Setup, Simulation, Snapshot, SnapshotWriter, State, Team, Values,
    World, run_serially,
};

fn slots(slots: usize) -> Scheduler {
    Scheduler::new(Config::default().with_slots(CPU, slots)).unwrap()
}

/// Runs tasks in any legal order, in chunks of any size.
fn shuffled(seed: u64) -> Scheduler {
    Scheduler::new(Config::default().with_slots(CPU, 3).with_policy(Policy::Shuffled(seed)))
        .unwrap()
}

fn run(
    model: &Model,
    scheduler: &Scheduler,
    setup: Setup,
    steps: u64,
) -> Result<Simulation, Error> {
    let mut simulation = Simulation::new(model, scheduler, setup)?;
    simulation.run(Run::until(steps))?;
    Ok(simulation)
}

/// The state that the serial executor reaches, after checking that other schedules, several
/// ranks and a resumed run reach it too.
#[track_caller]
fn agreed(model: &Model, setup: Setup, steps: u64) -> World {
    let serial = run_serially(model, setup.clone(), steps).unwrap();
    // As text, NaN equals itself.
    let state = |world: &World| {
        let (digest, unknown) = (world.digest(), world.unknown_ids());
        format!("{} {digest} {:?} {unknown:?}", world.step(), world.figures())
    };
    for scheduler in [slots(1), slots(7), shuffled(1), shuffled(2)] {
        assert_eq!(
            state(run(model, &scheduler, setup.clone(), steps).unwrap().world()),
            state(&serial)
        );
    }
    for (ranks, rebalances) in [(2, true), (5, false)] {
        let run = |team: &Team| {
            let mut simulation =
                Simulation::new(model, &shuffled(team.rank() as u64), setup.clone().across(team))?;
            simulation
                .run(Run::until(steps).rebalance(rebalances))
                .map(|_| state(simulation.world()))
        };
        assert_eq!(across(ranks, run), Ok(vec![state(&serial); ranks]), "on {ranks} ranks");
    }
    if steps > 1 && serial.step() == steps {
        let kept = Kept::default();
        let first_half = |team: &Team| {
            let run = Run::until(steps / 2).and_pause().output(&kept).checkpoint_every(u64::MAX);
            Simulation::new(model, &slots(1), setup.clone().across(team))?.run(run).map(drop)
        };
        across(2, first_half).unwrap();
        let resumed =
            run(model, &slots(2), setup.resume(kept.0.into_inner().unwrap()), steps).unwrap();
        assert_eq!(state(resumed.world()), state(&serial), "after a checkpoint");
    }
    serial
}

/// Keeps the parts of a checkpoint, by way of their bytes, and nothing else.
#[derive(Default)]
struct Kept(Mutex<Vec<State>>);

struct Discarded;

impl SnapshotWriter for Discarded {
    fn column(&self, _: usize, _: Values) -> Result<(), Error> {
        Ok(())
    }

    fn finish(&self) -> Result<(), Error> {
        Ok(())
    }
}

impl Output for Kept {
    fn begin(&self, _: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        Ok(Box::new(Discarded))
    }

    fn checkpoint(&self, _: u64, members: Vec<State>) -> Result<(), Error> {
        let read_back = members
            .into_iter()
            .map(|state| State::from_bytes(&state.into_pieces().concat()).unwrap());
        self.0.lock().unwrap().extend(read_back);
        Ok(())
    }
}

/// What `code` gives on each of some ranks, or the one report of a failure.
fn across<R: Send>(
    ranks: usize,
    code: impl Fn(&Team) -> Result<R, Error> + Sync,
) -> Result<Vec<R>, String> {
    let reports = Mutex::new(Vec::new());
    let rank = |team: Team| {
        let outcome = code(&team);
        team.conclude(&outcome.as_ref().map(drop).map_err(Clone::clone), |rank, message| {
            reports.lock().unwrap().push(format!("rank {rank}: {message}"))
        });
        outcome
    };
    let outcomes: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> =
            Team::of_threads(ranks).into_iter().map(|team| scope.spawn(|| rank(team))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    outcomes
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|_| reports.into_inner().unwrap().join("\n"))
}

/// The message of the error that a run of `steps` steps ends in.
fn refusal(model: &Model, setup: Setup, steps: u64) -> String {
    run(model, &slots(2), setup, steps).err().expect("the run should fail").to_string()
}

#[track_caller]
fn assert_contains(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in: {text}");
}
