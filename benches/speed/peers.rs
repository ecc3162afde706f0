//! Other frameworks, on the same rules. Each also says how much work it has done, to be compared.

use std::cell::Cell;
use std::process::Command;

use flambeau::prelude::*;
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Population, Run, Setup, Simulation, World, models};
use serde_json::Value;

use crate::common::{in_turns, output, rust_peer, scratch, seconds};
use crate::flockers::MILLION;

fn simulate(model: &Model, setup: Setup, steps: u64) -> (Simulation, f64) {
    simulate_on(2, model, setup, steps)
}

fn simulate_on(slots: usize, model: &Model, setup: Setup, steps: u64) -> (Simulation, f64) {
    let scheduler = Scheduler::new(Config::default().with_slots(CPU, slots)).unwrap();
    let mut simulation = Simulation::new(model, &scheduler, setup).unwrap();
    let profile = simulation.run(Run::until(steps)).unwrap();
    (simulation, profile.seconds * 1e3 / steps as f64)
}

#[derive(Agent, Message)]
struct Spot {
    x: f64,
    y: f64,
}

#[function(Spot)]
fn show(x: &f64, y: &f64, spots: Post<Spot>) {
    spots.post(Spot { x: *x, y: *y });
}

#[function(Spot)]
fn count(spots: Near<Spot>, seen: Tally) {
    seen.add(spots.others().count() as u64);
}

/// How many others an agent of the only type sees, on average.
fn neighbours(world: &World) -> f64 {
    let (agent, rows) = world.counts().next().unwrap();
    let space = world.space_of(agent).unwrap().clone();
    let model =
        Model::builder::<()>("count").space::<Spot>(move |()| space.clone()).then(show).then(count);
    let spots = ["x", "y"].into_iter().fold(Population::new("run", rows), |spots, axis| {
        spots.with(axis, world.values(agent, axis).unwrap())
    });
    let (counted, _) = simulate(&model.build(), Setup::new().start_with("spot", spots), 1);
    figure(counted.world(), "seen_mean")
}

fn figure(world: &World, name: &str) -> f64 {
    world.figure(name).unwrap().to_f64()
}

/// Each side gives its milliseconds and its measure of work.
fn compare(
    title: &str,
    work: &str,
    rounds: usize,
    own: impl Fn() -> [f64; 2],
    peer: impl Fn() -> Value,
) {
    let works = [Cell::new(0.0), Cell::new(0.0)];
    let note = |side: usize, [time, work]: [f64; 2]| {
        works[side].update(|sum| sum + work / rounds as f64);
        time
    };
    let [own, peer] = in_turns(
        rounds,
        [&|| note(0, own()), &|| note(1, serde_json::from_value(peer()).unwrap())],
    );
    let [ours, theirs] = works.map(Cell::into_inner);
    println!(
        "{title}, the peer beside Flambeau: {}; {work}: {theirs:.2} against {ours:.2}",
        peer.against(&own)
    );
}

fn flockers(agents: u64, steps: u64, slots: usize) -> [f64; 2] {
    let (flock, time) =
        simulate_on(slots, &models::flockers::model(), Setup::new().set("agents", agents), steps);
    [time, neighbours(flock.world())]
}

pub fn krabmaga() {
    let peer = rust_peer("benches/peers/krabmaga", "krabmaga-flockers");
    compare(
        "1M birds, ms per step",
        "neighbours",
        3,
        || flockers(MILLION, 5, 2),
        || peer("1000000 5"),
    );
}

/// The Python of an environment that has this package, or why it has not.
fn python_with(package: &str) -> Result<Command, String> {
    let python = scratch("peers/bin/python");
    if !python.exists() {
        output(Command::new("python3").args(["-m", "venv"]).arg(scratch("peers")));
    }
    let mut install = Command::new(&python);
    install
        .args(["-m", "pip", "install", "--quiet"])
        .args(package.split(' '))
        .envs([("CC", "mpicxx"), ("CXX", "mpicxx")]);
    let installed = install.output().map_err(|cause| cause.to_string())?;
    installed
        .status
        .success()
        .then(|| Command::new(python))
        .ok_or_else(|| String::from_utf8_lossy(&installed.stderr).into())
}

/// Flockers by hand, in Python that is compiled, with as many threads as we have slots.
fn compiled_python(package: &str, program: &str) {
    const STEPS: u64 = 20;
    let python = python_with(package).unwrap();
    for threads in [1, 2] {
        let peer = || {
            let mut command = Command::new(python.get_program());
            command.args(["-B", program]).args([MILLION, STEPS, threads].map(|it| it.to_string()));
            output(&mut command).lines().last().unwrap().parse().unwrap()
        };
        let (title, own) = (format!("1M birds, {threads} threads, ms per step"), || {
            flockers(MILLION, STEPS, threads as usize)
        });
        compare(&title, "neighbours", 3, own, peer);
    }
}

pub fn numba() {
    compiled_python("numba==0.68.0", "benches/peers/numba_flockers.py");
}

pub fn taichi() {
    compiled_python("taichi==1.7.4", "benches/peers/taichi_flockers.py");
}

/// The large cases of JuliaDynamics/ABMFrameworksComparison, with set-up, as there.
pub fn mesa() {
    let python = python_with("mesa==3.3.1 networkx").unwrap();
    let case = |model: Model, settings: &str, steps, (name, work): (&str, fn(&World) -> f64)| {
        let settings = settings.split(' ').filter_map(|setting| setting.split_once('='));
        let (setup, seed) = (
            settings.fold(Setup::new(), |setup, (name, value)| setup.set(name, value)),
            Cell::new(0),
        );
        let own = || {
            seed.update(|seed| seed + 1);
            let mut ended = None;
            let time =
                seconds(|| ended = Some(simulate(&model, setup.clone().seed(seed.get()), steps).0));
            [1e3 * time, work(ended.unwrap().world())]
        };
        let peer = || {
            let arguments = ["benches/peers/mesa_models.py", model.name(), &seed.get().to_string()];
            output(Command::new(python.get_program()).args(arguments)).parse().unwrap()
        };
        compare(&format!("{}, ms in all", model.name()), name, 5, own, peer);
    };
    let meadow = "agents=1000 wolves=500 side=100 regrowth=10 sheep_breeding=0.4 wolf_breeding=0.2";
    let animals = |world: &World| world.counts().map(|(_, count)| count as f64).sum();
    case(models::wolf_sheep::model(), meadow, 100, ("animals at the end", animals));
    let happy = |world: &World| figure(world, "household_happy_mean");
    case(
        models::schelling::model(),
        "agents=8000 side=100 radius=2 wanted=8",
        20,
        ("happy at the end", happy),
    );
    case(
        models::boids::model(),
        "agents=400 side=150 vision=15",
        100,
        ("neighbours at the end", neighbours),
    );
}

pub fn repast() {
    let python = match python_with("repast4py==1.3.1") {
        Ok(python) => python,
        Err(cause) => {
            return println!("Repast4Py does not install, so it is not measured: {cause}");
        }
    };
    let peer = || {
        let mut launcher = Command::new("mpirun");
        launcher
            .args("--allow-run-as-root --mca plm isolated --mca btl self,vader -np 2".split(' '));
        // Through mpi4py, an exception on one rank ends the other too.
        output(launcher.arg(python.get_program()).args([
            "-m",
            "mpi4py",
            "benches/peers/repast_flockers.py",
            "100000",
            "5",
        ]))
        .parse()
        .unwrap()
    };
    compare(
        "100k birds on 2 ranks and 2 slots, ms per step",
        "neighbours",
        3,
        || flockers(100_000, 5, 2),
        peer,
    );
}
