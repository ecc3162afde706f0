//! Runs that are stacked.

use flambeau::prelude::*;
use flambeau::scheduler::Detail;
use flambeau::{Run, Setup, Simulation, run_serially};

use crate::{run, shuffled, slots};

#[derive(Parameters)]
pub struct Params {
    #[parameter(default = 30)]
    agents: u64,
    #[parameter(default = 2.0)]
    radius: f64,
    fails_in: u64,
}

#[derive(Agent, Message)]
struct Walker {
    x: f64,
    y: f64,
    met: u64,
}

#[function(Walker)]
fn show(x: &f64, y: &f64, met: &u64, walkers: Post<Walker>) {
    walkers.post(Walker { x: *x, y: *y, met: *met });
}

#[function(Walker)]
fn meet(met: &mut u64, near: Near<Walker>) {
    *met = near
        .others()
        .fold(*met, |hash, other| hash.wrapping_mul(31).wrapping_add(other.met + 1) >> 1);
}

#[function(Walker)]
fn walk(x: &mut f64, y: &mut f64, random: Random, Step(step): Step, p: &Params) {
    assert_ne!(step, p.fails_in);
    *x += random.normal(0.0, 1.0);
    *y += random.normal(0.0, 1.0);
}

pub fn walkers() -> Model {
    Model::builder::<Params>("walkers")
        .agents(
            |p| p.agents,
            |_, _, random| Walker {
                x: random.uniform(0.0..20.0),
                y: random.uniform(0.0..20.0),
                met: 0,
            },
        )
        .space::<Walker>(|p| Space::wrapped(0.0..20.0, p.radius))
        .then(show)
        .then(meet)
        .then(walk)
        .build()
}

fn member(number: u64) -> Setup {
    Setup::new().seed(number).set("agents", number % 4 * 40).set("radius", 1 + number % 3)
}

#[test]
fn each_member_gives_the_bits_that_it_gives_alone() {
    for scheduler in [slots(2), shuffled(1), shuffled(2)] {
        let mut stack = Simulation::stacked(&walkers(), &scheduler, (0..9).map(member)).unwrap();
        stack.run(Run::until(20)).unwrap();
        for (number, world) in (0..).zip(stack.members()) {
            assert_eq!(
                world.digest(),
                run_serially(&walkers(), member(number), 20).unwrap().digest()
            );
        }
    }
}

#[test]
fn the_number_of_tasks_does_not_grow_with_the_members() {
    let tasks = |members, detail| {
        let mut stack =
            Simulation::stacked(&walkers(), &slots(2), (1..=members).map(member)).unwrap();
        stack.run(Run::until(1).detail(detail)).unwrap().queues[0].tasks
    };
    assert_eq!(tasks(1, Detail::Tasks), tasks(200, Detail::Tasks));
    assert!(tasks(200, Detail::Queues) < tasks(1, Detail::Queues), "they take whole steps");
}

#[test]
fn a_member_that_fails_stops_alone() {
    let mut stack =
        Simulation::stacked(&walkers(), &slots(2), [member(1).set("fails_in", 2), member(2)])
            .unwrap();
    stack.run(Run::until(5)).unwrap();
    let [failed, healthy] = stack.members() else { panic!("there are two members") };
    assert_eq!(failed.failure().map(|failure| failure.step), Some(2));
    assert_eq!(healthy.digest(), run_serially(&walkers(), member(2), 5).unwrap().digest());
}

#[test]
fn a_run_in_parts_equals_one_in_one_piece() {
    let mut parts = run(&walkers(), &slots(2), Setup::new(), 7).unwrap();
    parts.run(Run::until(30)).unwrap();
    assert_eq!(
        parts.world().digest(),
        run(&walkers(), &slots(2), Setup::new(), 30).unwrap().world().digest()
    );
}
