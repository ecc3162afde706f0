//! Setting up, running and looking at simulations.

use std::fmt::{Debug, Display};
use std::ops::ControlFlow;
use std::str::FromStr;

use flambeau::coupling::Coupling;
use flambeau::ranks::Team;
use flambeau::scheduler::{self, Detail, Profile, Scheduler};
use flambeau::{
    Change, Device, Error, Failure, Figure, GpuUsage, Interval, Lattice, Model, Population, Run,
    Setup, Simd, Simulation, Value, World, run_serially,
};

use crate::{any, implements};

implements!(Setup: Clone + Debug + Default + Send + Sync);
implements!(Simulation, World: Send + Sync);
implements!(Run: Send);
implements!(Simd: Copy + Debug + Default + Eq + Send + Sync);
implements!(Change: Clone + Debug + Display + Eq + FromStr<Err = &'static str> + Send + Sync);
implements!(Figure: Clone + Debug + Display + PartialEq + Send + Sync);
implements!(Error: Clone + std::error::Error + From<Failure> + From<scheduler::Error> + Send + Sync);
implements!(Failure: Clone + Eq + std::error::Error + Send + Sync);

fn program(models: impl IntoIterator<Item = Model>) -> ! {
    flambeau::main(models)
}

fn sets_up(name: &str, number: u64, [one, other]: [impl ToString; 2], team: &Team) -> Setup {
    const BASELINE: Simd = Simd::BASELINE;
    let _: &'static str = BASELINE.name();
    Setup::new()
        .seed(number)
        .set(name, one)
        .set_after(number, name, other)
        .coupled(any::<Coupling>())
        .start_with(name, any::<Population>())
        .across(team)
        .simd(Simd::best())
        .device(any::<Device>())
}

fn plans<'r>(
    attendant: impl FnMut(&mut Interval<'_>) -> Result<(), Error> + Send + 'r,
    observer: impl FnMut(u64) -> ControlFlow<()> + Send + 'r,
) -> Run<'r> {
    Run::until(any::<u64>())
        .and_pause()
        .rebalance(any::<bool>())
        .detail(any::<Detail>())
        .before_step(attendant)
        .after_step(observer)
}

fn runs(
    model: &Model,
    scheduler: &Scheduler,
    setups: impl IntoIterator<Item = Setup>,
    simulation: &mut Simulation,
) {
    let _: Result<World, Error> = run_serially(model, any::<Setup>(), any::<u64>());
    let _: Result<Simulation, Error> = Simulation::new(model, scheduler, any::<Setup>());
    let _: Result<Simulation, Error> = Simulation::stacked(model, scheduler, setups);
    let _: Result<Profile, Error> = simulation.run(any::<Run<'_>>());
    let _: Result<(Profile, Vec<Result<(), Error>>), Error> =
        Simulation::run_together(vec![(&mut *simulation, any::<Run<'_>>())]);
    let simulation: &Simulation = simulation;
    let _: (u64, &World, &[World]) = (simulation.step(), simulation.world(), simulation.members());
}

fn attends(interval: &mut Interval<'_>, name: &str) {
    let _: &World = interval.world();
    let _: Result<(), Error> = interval.set(name, name);
    let _: () = interval.end_after_next();
    let interval: &Interval<'_> = interval;
    let _: u64 = interval.step();
    let _: Vec<(String, Figure)> = interval.figures();
    let _: &[(String, String)] = interval.parameters();
    let _: &[Change] = interval.changes();
}

fn looks<T: Value>(world: &World, name: &str) {
    let _: Vec<(String, Figure)> = world.figures();
    let _: Option<Figure> = world.figure(name);
    let _: Option<GpuUsage> = world.gpu_usage();
    let _: &[Change] = world.changes();
    let _: &Model = world.model();
    let _: [u64; 3] = [world.seed(), world.step(), world.tick()];
    let _: bool = world.has_ended();
    let _: Option<Lattice> = world.lattice();
    let _: Option<(&str, &str)> = world.parameters().next();
    let _: Option<(&str, usize)> = world.counts().next();
    let _: Option<&Failure> = world.failure();
    let _: Result<Vec<T>, Error> = world.column::<T>(name, name);
    let _: String = world.digest();
}

fn records(Change { step, name, value, .. }: Change, failure: Failure, figure: &Figure) {
    let _: (u64, String, String) = (step, name, value);
    let Failure { task, step, agent, cause, .. } = failure;
    let _: (String, u64, Option<u64>, String) = (task, step, agent, cause);
    let _: f64 = figure.to_f64();
    let _: Figure = Figure::List(vec![Figure::Whole(any::<i128>()), Figure::Real(any::<f64>())]);
}

fn errors(error: Error) {
    let _: (i32, bool) = (error.exit_status(), error.is_bad_input());
    let _: [Error; 7] = [
        Error::Input(any::<String>()),
        Error::Failure(any::<Failure>()),
        Error::Output(any::<String>()),
        Error::Members(any::<String>()),
        Error::Interrupted { signal: any::<i32>(), place: any::<String>() },
        Error::OtherRank,
        Error::Scheduler(any::<scheduler::Error>()),
    ];
    if let Error::Model(findings) = error {
        let _: String = findings.to_string();
        let _: [Error; 2] = [Error::Model(findings.clone()), Error::from(findings)];
    }
}
