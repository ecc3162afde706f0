//! Shared boards within one process, and from files. `tests/python` has those through a broker.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use flambeau::coupling::{Coupling, End, Part, Side, Source};
use flambeau::prelude::*;
use flambeau::ranks::Team;
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Error, Run, Setup, Simulation, models, run_serially};

use crate::{Desk, assert_contains};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 1)]
    tick: u64,
    #[parameter(default = 0)]
    label: u64,
}

#[derive(Agent)]
struct Clerk {
    /// For each note the step in which it was seen, and then its text.
    heard: Vec<u64>,
}

#[derive(Message)]
struct Note {
    text: [u64; 3],
}

#[function(Clerk)]
fn tell(id: &u64, notes: Post<Note>, Step(step): Step, p: &Params) {
    if step % 3 != 0 {
        notes.post(Note { text: [p.label, step, *id] });
    }
}

#[function(Clerk)]
fn hear(heard: &mut Vec<u64>, notes: All<Note>, Step(step): Step, p: &Params) {
    let foreign = notes.iter().filter(|note| note.text[0] != p.label);
    heard.extend(foreign.flat_map(|note| [step, note.text[0], note.text[1], note.text[2]]));
}

fn clerks() -> flambeau::ModelBuilder<Params> {
    Model::builder::<Params>("office")
        .agents(|_| 2, |_, _, _| Clerk { heard: Vec::new() })
        .tick(|p| p.tick)
}

fn office() -> Model {
    clerks().sends::<Note>().receives::<Note>().then(tell).then(hear).build()
}

fn simulate(model: &Model, setup: Setup, steps: u64) -> Result<Simulation, Error> {
    let mut simulation =
        Simulation::new(model, &Scheduler::new(Config::default().with_slots(CPU, 1))?, setup)?;
    simulation.run(Run::until(steps)).map(|_| simulation)
}

/// What a clerk hears from peers that are each a label, a tick and a number of steps.
fn expected([_, tick, steps]: [u64; 3], peers: &[[u64; 3]]) -> Vec<u64> {
    let mut heard = Vec::new();
    for step in 2..=steps {
        for &[label, their_tick, their_steps] in peers {
            let is_new = |theirs: &u64| {
                ((step - 2) * tick + 1..=(step - 1) * tick).contains(&(theirs * their_tick))
            };
            for theirs in (1..=their_steps).filter(is_new).filter(|theirs| theirs % 3 != 0) {
                heard.extend([[step, label, theirs, 0], [step, label, theirs, 1]].concat());
            }
        }
    }
    heard
}

#[test]
fn every_message_is_seen_once_at_its_time_whatever_the_time_scales() {
    let (model, parent) = (&office(), [0, 50, 6]);
    // Faster, far faster than a pipe is long, slower, alike, and one that ends early.
    let children = [[1, 7, 43], [2, 1, 300], [3, 120, 3], [4, 50, 6], [5, 10, 8]];
    let setup = |[label, tick, _]: [u64; 3], coupling| {
        Setup::new().set("label", label).set("tick", tick).coupled(coupling)
    };
    let heard = |side: [u64; 3], coupling| {
        let simulation = simulate(model, setup(side, coupling), side[2]).unwrap();
        simulation.world().column::<Vec<u64>>("clerk", "heard").unwrap().remove(1)
    };
    thread::scope(|scope| {
        let mut hub = Coupling::default();
        for child in children.into_iter().rev() {
            let (name, mut own) = (&format!("child {}", child[0]), Coupling::default());
            Coupling::join(
                Side { name: "parent", model, coupling: &mut hub },
                Side { name, model, coupling: &mut own },
            )
            .unwrap();
            scope.spawn(move || assert_eq!(heard(child, own), expected(child, &[parent])));
        }
        assert_eq!(heard(parent, hub), expected(parent, &children));
    });
}

static HAS_WORKED: AtomicBool = AtomicBool::new(false);

#[derive(Agent)]
struct Porter {
    loads: u64,
}

#[function(Porter)]
fn work(loads: &mut u64) {
    *loads += 1;
    HAS_WORKED.store(true, SeqCst);
}

struct AfterTheWork;

impl Source for AfterTheWork {
    fn next(&mut self, waited: Duration) -> Result<Option<Part>, String> {
        assert!(waited.as_secs() < 60, "the waiting has held up the other task");
        let part = Part {
            run: String::new(),
            tick: 1,
            step: 0,
            number: 0,
            end: End::Run,
            messages: Vec::new(),
        };
        Ok(HAS_WORKED.load(SeqCst).then_some(part))
    }
}

#[test]
fn later_functions_run_on_the_only_slot_while_a_reader_waits() {
    let model = clerks()
        .agents(|_| 1, |_, _, _| Porter { loads: 0 })
        .receives::<Note>()
        .then(hear)
        .then(work);
    let mut coupling = Coupling::default();
    coupling.receive("note", "late", AfterTheWork);
    let simulation = simulate(&model.build(), Setup::new().coupled(coupling), 2).unwrap();
    assert_eq!(simulation.world().column::<u64>("porter", "loads").unwrap(), [2]);
}

/// Of three, of which the first has the peers.
pub fn digest_on_ranks(model: &Model, setup: Setup, steps: u64) -> String {
    let teams = Team::of_threads(3);
    let run = |team: &Team, setup: Setup| {
        simulate(model, setup.across(team), steps).unwrap().world().digest()
    };
    let is_coupled = model.description().messages.iter().any(|board| board.is_sent);
    let other =
        || if is_coupled { setup.clone().coupled(Coupling::default()) } else { setup.clone() };
    thread::scope(|scope| {
        teams[1..].iter().for_each(|team| _ = scope.spawn(move || run(team, other())));
        run(&teams[0], setup.clone())
    })
}

fn storm() -> ([Model; 2], [Setup; 2]) {
    let (people, flood) = (models::evacuation::model(), models::flood::model());
    let (mut theirs, mut its) = Default::default();
    Coupling::join(
        Side { name: "evacuation", model: &people, coupling: &mut theirs },
        Side { name: "flood", model: &flood, coupling: &mut its },
    )
    .unwrap();
    ([people, flood], [theirs, its].map(|coupling| Setup::new().set("side", 20).coupled(coupling)))
}

#[test]
fn the_pair_gives_the_serial_bits_on_threads_and_ranks_and_each_side_moves_the_other() {
    let both = |run: &(dyn Fn(&Model, Setup, u64) -> String + Sync)| {
        let ([people, flood], [theirs, its]) = storm();
        thread::scope(|scope| {
            let flood = scope.spawn(|| run(&flood, its, 10));
            [run(&people, theirs, 60), flood.join().unwrap()]
        })
    };
    let serial = both(&|model, setup, steps| run_serially(model, setup, steps).unwrap().digest());
    let on_ranks = both(&digest_on_ranks);
    assert_eq!(on_ranks, serial);
    let desk = Desk::new();
    for flags in ["--threads 1", "--threads 5 --out out --every 7"] {
        let report = desk.json(&format!("run evacuation --with flood --steps 60 --set side=20 --set flood.side=20 --json {flags}"));
        assert_eq!([&report["digest"], &report["partners"][0]["digest"]], [&serial[0], &serial[1]]);
        assert!(report["queues"]["sync"]["tasks"].as_u64() >= Some(120));
    }
    assert_eq!(desk.read("out/with/flood/log.csv").lines().count(), 11);
    assert_ne!(desk.digest("evacuation --steps 60 --set side=20"), serial[0]);
    assert_ne!(desk.digest("flood --steps 10 --set side=20"), serial[1]);
}

#[test]
fn the_flood_holds_the_water_that_its_springs_have_given() {
    let sum = |setup: Setup| {
        run_serially(&models::flood::model(), setup, 30)
            .unwrap()
            .figure("land_depth_sum")
            .unwrap()
            .to_f64()
    };
    let setup = Setup::new().set("side", 12).set_after(1, "inflow", 0);
    let given = run_serially(&models::flood::model(), setup.clone(), 1)
        .unwrap()
        .figure("land_depth_sum")
        .unwrap()
        .to_f64();
    assert!((18.0..54.0).contains(&given) && (sum(setup) - given).abs() < 1e-9, "{given}");
}

#[test]
fn many_districts_feed_one_flood() {
    let report = Desk::new().json("run flood --steps 8 --with east=evacuation --with west=evacuation --set west.seconds=25 --json");
    let partners = report["partners"].as_array().unwrap().iter();
    let found: Vec<_> =
        partners.map(|partner| (partner["seed"].as_u64(), partner["steps"].as_u64())).collect();
    assert_eq!(found, [(Some(1), Some(48)), (Some(2), Some(20))]);
    assert_ne!(report["digest"], Desk::new().digest("flood --steps 8 --with east=evacuation"));
}

#[test]
fn the_side_that_fails_first_is_named() {
    let desk = Desk::new();
    for (main, fault) in [
        ("evacuation --with flood --set side=8", "error: `receive water` failed in step 7"),
        (
            "flood --with evacuation --set evacuation.side=8",
            "error: in `evacuation`, `receive water` failed in step 7",
        ),
    ] {
        let output = desk.output(&format!("run {main}"));
        assert_eq!(output.status.code(), Some(1));
        assert_contains(&String::from_utf8_lossy(&output.stderr), &[fault, "has no place"]);
    }
}

const FED: &str = "[coupling]\nfeed.water = { file = 'water.csv', tick = 25 }";

#[test]
fn a_file_feeds_a_board_at_its_own_time_scale_also_across_a_resume() {
    let desk = Desk::new();
    desk.write("case/fed.toml", FED);
    desk.write("case/water.csv", "Depth;Step;x;y\r\n4;3;2;2\r\n0,5;0;1;1\r\n2;1;1;1\r\n");
    for steps in [3, 4, 9, 11] {
        desk.print(&format!("run evacuation --config case/fed.toml --steps {steps} --out out --resume --checkpoint-every 1"));
    }
    let log = desk.read("out/log.csv");
    let column = log.split([',', '\n']).position(|name| name == "street_depth_sum").unwrap();
    let sums: Vec<&str> =
        log.lines().skip(1).map(|row| row.split(',').nth(column).unwrap()).collect();
    assert_eq!(sums.join(" "), "0.5 0.5 0.5 2.0 2.0 2.0 2.0 2.0 6.0 6.0 6.0");
}

#[test]
fn a_bad_binding_is_refused_with_its_place() {
    let desk = Desk::new();
    let broker = "[coupling]\nbroker = 'amqp://127.0.0.1:1'\nexchange = 'e'\n";
    for (config, rows, faults) in [
        (FED.into(), "step,x,y\n1,1,1", ["water.csv", "there is no column `depth`"]),
        (FED.into(), "step,x,y,depth\n-1,1,1,1", ["water.csv: line 2", "`step` is `-1`"]),
        (FED.replace("feed.water", "feed.waters"), "", ["line 2", "did you mean `water`?"]),
        (FED.replace("25", "0"), "", ["line 2", "nonzero"]),
        (
            format!("{broker}send.water = ['flood']"),
            "",
            ["line 4", "`evacuation` sends no board `water`"],
        ),
        (format!("{broker}send.sandbag = ['a.b']"), "", ["line 4", "letters, digits"]),
        (format!("{broker}send.sandbag = ['a']\ntimeout = -1"), "", ["line 5", "above 0"]),
        ("[coupling]\nsend.sandbag = ['a']".into(), "", ["line 1", "needs `broker`, `exchange`"]),
        (format!("{broker}password = 'x'"), "", ["line 4: ", "unknown field `password`"]),
    ] {
        desk.write("peers.toml", config);
        desk.write("water.csv", rows);
        desk.assert_refused("run evacuation --config peers.toml", &faults);
    }
    desk.assert_refused("run evacuation --with life", &["share no board"]);
    desk.assert_refused("run flood --with evacuation --with evacuation", &["two sides are called"]);
    desk.write("peers.toml", FED);
    desk.assert_refused(
        "ensemble none.toml --config peers.toml",
        &["only a single run can be coupled"],
    );
}

#[test]
fn a_shared_board_must_carry_one_batch_in_each_step() {
    for (model, fault) in [
        (clerks().sends::<Note>(), "is sent, but no function posts it"),
        (clerks().receives::<Note>().then(tell), "is received, but no function reads it"),
        (clerks().sends::<Note>().then(tell).settle().then(tell), "more than one stage"),
        (
            clerks().sends::<Note>().at_start(|start| start.then(tell)),
            "in a loop, at the start or at the end",
        ),
        (
            clerks().receives::<Note>().when(every::<()>(2, 0), |body| body.then(hear)),
            "would lose messages",
        ),
    ] {
        assert_contains(&model.build().analysis().unwrap_err().to_string(), &[fault]);
    }
}
