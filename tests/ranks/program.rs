//! A user's program for the tests, with the faults and sizes that no bundled model has.

mod post;

use flambeau::prelude::*;
use flambeau::ranks::{Ending, Launch, Team};
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Error, Run, Setup, Simulation, models};

#[derive(Parameters)]
struct Params {
    #[parameter(default = u64::MAX)]
    panics: u64,
    #[parameter(default = u64::MAX)]
    hangs: u64,
    /// The agent that makes its rank late for the left board, and the one for the right
    #[parameter(default = u64::MAX)]
    late_left: u64,
    #[parameter(default = u64::MAX)]
    late_right: u64,
    stillborn: bool,
    /// Posts of 4 kB from agent 0
    pages: u64,
}

#[derive(Agent)]
struct Left {
    sum: u64,
}

#[derive(Agent)]
struct Right {
    sum: u64,
}

#[derive(Message)]
struct Page {
    words: [u64; 512],
}

#[derive(Message)]
struct Word {
    word: u64,
}

fn dawdle(is_late: bool) {
    std::thread::sleep(std::time::Duration::from_millis(20 * u64::from(is_late)));
}

#[function(Left)]
fn write(id: &u64, pages: Post<Page>, Step(step): Step, p: &Params) {
    assert!(*id != p.panics || step < 3, "it has had enough");
    if *id == p.hangs && step == 3 {
        std::thread::sleep(std::time::Duration::MAX);
    }
    dawdle(*id == p.late_left);
    (0..if *id == 0 { p.pages } else { 1 })
        .for_each(|page| pages.post(Page { words: [id + page; 512] }));
}

#[function(Right)]
fn speak(id: &u64, words: Post<Word>, p: &Params) {
    dawdle(*id == p.late_right);
    words.post(Word { word: *id });
}

#[function(Left)]
fn read(sum: &mut u64, pages: All<Page>) {
    *sum = pages
        .iter()
        .fold(*sum, |sum, page| sum.wrapping_mul(3).wrapping_add(page.words[0] + page.words[511]));
}

#[function(Right)]
fn listen(sum: &mut u64, words: All<Word>) {
    *sum = words.iter().fold(*sum, |sum, word| sum.wrapping_mul(3).wrapping_add(word.word));
}

/// Holds every bundled model to its digest in one process, in one launch.
fn compare_all(team: &Team) -> Result<(), Error> {
    for model in models::all() {
        let digest = |setup: Setup, slots, rebalances| {
            let scheduler = Scheduler::new(Config::default().with_slots(CPU, slots))?;
            let mut simulation = Simulation::new(&model, &scheduler, setup.set("agents", 150))?;
            simulation
                .run(Run::until(18).rebalance(rebalances))
                .map(|_| simulation.world().digest())
        };
        let alone = digest(Setup::new(), 1, false)?;
        for (slots, rebalances) in [(1, false), (1, true), (2, false), (2, true)] {
            assert_eq!(
                digest(Setup::new().across(team), slots, rebalances)?,
                alone,
                "{} {slots} {rebalances}",
                model.name()
            );
        }
        if team.rank() == 0 {
            println!("{}", model.name());
        }
    }
    Ok(())
}

fn main() {
    if std::env::args().nth(1).as_deref() == Some("compare-all") {
        let job = Launch::detect().unwrap().join().unwrap().unwrap();
        let ending = job
            .team()
            .conclude(&compare_all(job.team()), |rank, error| eprintln!("rank {rank}: {error}"));
        assert!(matches!(ending, Ending::Done));
        return job.finish();
    }
    if std::env::var("MODEL").as_deref() == Ok("post") {
        flambeau::main([post::model()])
    }
    let model = Model::builder::<Params>("faults")
        .agents(
            |_| 4,
            |_, p, _| {
                assert!(!p.stillborn);
                Left { sum: 0 }
            },
        )
        .agents(|_| 4, |_, _, _| Right { sum: 0 });
    flambeau::main([model.then(write).then(speak).then(read).then(listen).build()])
}
