//! Parameters that change between two steps.

use flambeau::prelude::*;
use flambeau::scheduler::{Config, Scheduler};
use flambeau::{Run, Setup, Simulation, models, run_serially};

use crate::Desk;
use crate::coupling::digest_on_ranks;

#[derive(Parameters)]
struct Params {
    #[parameter(default = 1)]
    wage: u64,
    #[parameter(default = 100 * wage)]
    bonus: u64,
}

#[derive(Agent)]
struct Worker {
    pay: Vec<u64>,
}

#[function(Worker)]
fn earn(pay: &mut Vec<u64>, p: &Params) {
    pay.push(p.wage + p.bonus);
}

#[test]
fn a_change_holds_from_the_next_step_and_moves_no_other_default() {
    let model = Model::builder::<Params>("payroll")
        .agents(|_| 1, |_, _, _| Worker { pay: Vec::new() })
        .then(earn)
        .build();
    let setup =
        Setup::new().set_after(3, "wage", 7).set_after(1, "wage", 2).set_after(9, "wage", 0);
    let mut simulation =
        Simulation::new(&model, &Scheduler::new(Config::default()).unwrap(), setup).unwrap();
    simulation.run(Run::until(5)).unwrap();
    let world = simulation.world();
    assert_eq!(world.column::<Vec<u64>>("worker", "pay").unwrap(), [[101, 102, 102, 107, 107]]);
    assert_eq!(
        world.changes().iter().map(ToString::to_string).collect::<Vec<_>>(),
        ["wage=2@1", "wage=7@3"]
    );
    assert_eq!(world.parameters().collect::<Vec<_>>(), [("wage", "1"), ("bonus", "100")]);
}

#[test]
fn a_space_that_changes_gives_the_serial_bits_on_ranks_and_after_a_resume() {
    let (model, flags) = (
        models::flockers::model(),
        "--set agents=900 --set radius=25@3 --set side=500@6 --set side=200@20",
    );
    let setup = Setup::new()
        .set("agents", 900)
        .set_after(3, "radius", 25)
        .set_after(6, "side", 500)
        .set_after(20, "side", 200);
    let expected = run_serially(&model, setup.clone(), 40).unwrap().digest();
    assert_eq!(digest_on_ranks(&model, setup, 40), expected);
    let desk = Desk::new();
    for steps in [6, 10] {
        desk.print(&format!(
            "run flockers {flags} --steps {steps} --out out --resume --checkpoint-every 2"
        ));
    }
    desk.assert_refused(
        "run flockers --set agents=900 --steps 40 --out out --resume",
        &["the checkpoint has the parameters", "radius=25.0"],
    );
    assert_eq!(desk.digest(&format!("flockers {flags} --steps 40 --out out --resume")), expected);
}

#[test]
fn kernels_follow_a_change() {
    let (desk, run) = (Desk::new(), "evap --set agents=20 --steps 6");
    let changed = format!("{run} --set evaporation=500@3");
    assert_ne!(desk.digest(&changed), desk.digest(run));
    assert_eq!(desk.digest(&format!("{changed} --device gpu")), desk.digest(&changed));
}

#[test]
fn a_change_that_cannot_be_made_is_refused_before_the_first_step() {
    for (arguments, fault) in [
        ("heatbugs --set side=7@50", "`side` cannot change during a run: it shapes the lattice"),
        ("marriage --set agents=7@1", "it fixes the length of an array"),
        ("heatbugs --set wander=2@50", "`wander` cannot be `2`"),
        ("heatbugs --set wonder=1@50", "did you mean `wander`?"),
    ] {
        Desk::new().assert_refused(&format!("run {arguments}"), &[fault]);
    }
}
