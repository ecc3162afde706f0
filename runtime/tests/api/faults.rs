//! Models that are wrong, and what they are told.

use flambeau::prelude::*;
use flambeau::{
    Error, ModelBuilder, Population, Run, Setup, Simulation, Team, Values, run_serially,
};

use crate::{across, assert_contains, refusal, run, slots};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 10)]
    agents: u64,
    #[parameter(default = 1.0, max = 100.0)]
    radius: f64,
}

#[derive(Parameters)]
struct Other {}

#[derive(Agent, Message)]
struct Dot {
    x: f64,
    y: f64,
}

#[derive(Agent)]
struct Ghost {}

#[function(Dot)]
fn show(x: &f64, y: &f64, dots: Post<Dot>) {
    dots.post(Dot { x: *x, y: *y });
}

#[function(Dot)]
fn show_origin(dots: Post<Dot>) {
    dots.post(Dot { x: 0.0, y: 0.0 });
}

#[function(Dot)]
fn look(_near: Near<Dot>) {}

#[function(Dot)]
fn look_at_all(_all: All<Dot>) {}

#[function(Ghost)]
fn haunt(_near: Near<Dot>) {}

#[function(Dot)]
fn misread(_p: &Other) {}

#[function(Dot)]
fn draw_twice(_first: Random, _second: Random) {}

#[function(Dot)]
fn stumble(id: &u64, Step(step): Step) {
    assert!((*id, step) != (7, 3), "tripped over {id}");
}

#[function(Dot)]
fn vanish(id: &u64, y: &mut f64) {
    *y = if *id == 4 { f64::NAN } else { *y };
}

#[function(Dot)]
fn backwards(id: &u64) -> f64 {
    if *id == 2 { -1.0 } else { 1.0 }
}

#[function]
fn always() -> bool {
    true
}

#[function(Dot)]
fn is_first(id: &u64) -> bool {
    *id == 0
}

#[derive(Agent)]
struct Walker {
    x: i32,
    y: i32,
}

#[function(Walker)]
fn insist(_stranded: Stranded, _step: Move) {}

fn dots() -> ModelBuilder<Params> {
    Model::builder::<Params>("dots").agents(|p| p.agents, |id, _, _| Dot { x: id as f64, y: 0.0 })
}

fn dots_in_space() -> ModelBuilder<Params> {
    dots().space::<Dot>(|p| Space::unbounded(p.radius))
}

#[test]
fn a_panic_names_the_function_the_step_the_agent_and_the_line() {
    let model = dots().then(stumble).build();
    for agents in [10, 100_000] {
        // It would take days to run all these steps.
        let Err(Error::Failure(failure)) =
            run(&model, &slots(2), Setup::new().set("agents", agents), 1 << 40)
        else {
            panic!("the run should fail");
        };
        assert_eq!(
            (failure.task.as_str(), failure.step, failure.agent),
            ("dot.stumble", 3, Some(7))
        );
        assert_contains(
            &failure.to_string(),
            &["`dot.stumble` failed in step 3", "tripped over 7", "faults.rs:"],
        );
    }
}

#[test]
fn a_panic_in_set_up_is_an_error_too() {
    let model = Model::builder::<()>("dots")
        .agents(|()| 3, |_, (), _| -> Dot { panic!("no room") })
        .build();
    assert_contains(
        &refusal(&model, Setup::new(), 1),
        &["`create dot` failed during set-up: no room"],
    );
}

#[test]
fn a_position_or_reach_that_goes_bad_ends_the_run() {
    let moved = refusal(&dots_in_space().then(show).then(vanish).build(), Setup::new(), 1);
    assert_contains(&moved, &["`dot.vanish` failed in step 1", "id 4", "it set `y` to NaN"]);
    let lost = || {
        let dots = Model::builder::<()>("dots").space::<Dot>(|()| Space::unbounded(1.0));
        dots.agents(
            |()| 9,
            |id, (), _| Dot { x: id as f64, y: if id == 4 { f64::NAN } else { 0.0 } },
        )
    };
    let posted = refusal(&lost().then(show).build(), Setup::new(), 5);
    assert_contains(
        &posted,
        &["`dot.show` failed in step 1", "id 4", "[4.0, NaN]", "must be finite"],
    );
    let searched = refusal(&lost().then(show_origin).then(look).build(), Setup::new(), 5);
    assert_contains(&searched, &["`dot.look` failed in step 1", "id 4", "`y` is NaN"]);
    let reach =
        refusal(&dots_in_space().then(show).then(look.within(backwards)).build(), Setup::new(), 5);
    assert_contains(&reach, &["`dot.backwards`", "id 2", "-1.0"]);
}

#[test]
fn a_model_that_cannot_run_is_refused_with_the_place_and_the_way_out() {
    for (model, expected) in [
        (dots().then(show).then(look), ["`dot.look` reads `dot` with `Near`", ".space::<"]),
        (dots_in_space().then(show).then(look_at_all), ["with `All`", "read it with `Near`"]),
        (dots_in_space().then(show).then(haunt), ["`ghost.haunt`", "`x`, `y`"]),
        (dots_in_space().then(look), ["no function posts", "add a function"]),
        (dots_in_space().then(look).then(show), ["cycle", "post before reading"]),
        (dots().then(misread), ["faults::Other", "faults::Params"]),
        (
            dots().when(always, |model| model.then(stumble).stop_when(always)),
            ["`stop_when`", "put it outside"],
        ),
        (
            dots()
                .transition_if("start", is_first, stumble, "a")
                .transition_else("start", vanish, "b")
                .measure::<Dot>("x"),
            ["`measure` needs all agents", "join the branches"],
        ),
        (
            dots().lattice(|_| Lattice::wrapped([4, 4])).move_in_rounds(insist, 1),
            ["`Stranded` and `Move`", "an earlier function"],
        ),
        (dots().then(draw_twice), ["`Random` twice", "once"]),
        (dots().then(show.within(backwards)), ["has a reach", "remove `within`"]),
        (dots().agents(|_| 1, |_, _, _| Dot { x: 0.0, y: 0.0 }), ["created twice", "one call"]),
    ] {
        let message = refusal(&model.build(), Setup::new(), 1);
        assert_contains(&message, &expected);
        assert_contains(&message, &["faults.rs:"]);
    }
}

#[test]
fn bad_parameters_are_refused() {
    let model = dots_in_space().then(show).build();
    for (name, value, expected) in [
        ("radios", "1", "did you mean `radius`?"),
        ("radius", "101", "at most 100.0"),
        ("radius", "NaN", "must be finite"),
        ("radius", "-1", "its radius is -1.0"),
        ("agents", "2.5", "a whole number"),
        ("agents", "1e15", "of memory"),
    ] {
        assert_contains(&refusal(&model, Setup::new().set(name, value), 1), &[expected]);
    }
}

#[test]
fn a_bad_start_state_is_refused() {
    let model = dots_in_space().then(show).build();
    for (variable, values, expected) in [
        ("id", Values::of(&[5_u64, 9, 5]), "row 1 and row 3 both have `id` 5"),
        ("x", Values::of(&[0.0, f64::INFINITY, 0.0]), "row 2: `x` is inf"),
        ("x", Values::of(&[0.0_f32; 3]), "needs 3 values of type `f64`"),
        ("x", Values::of(&[0.0; 2]), "but has 2"),
        ("xx", Values::of(&[0.0; 3]), "did you mean `x`?"),
    ] {
        let setup =
            Setup::new().start_with("dot", Population::new("survey", 3).with(variable, values));
        assert_contains(&refusal(&model, setup, 1), &["survey: ", expected]);
    }
}

#[test]
fn what_would_hang_or_go_wrong_in_silence_is_refused() {
    let (model, scheduler) = (dots().then(stumble).build(), slots(2));
    let nested =
        Run::until(1).before_step(|_| Simulation::new(&model, &scheduler, Setup::new()).map(drop));
    let fault = Simulation::new(&model, &scheduler, Setup::new()).unwrap().run(nested).unwrap_err();
    assert_contains(&fault.to_string(), &["make a second scheduler"]);

    let serially = |team: &Team| run_serially(&model, Setup::new().across(team), 1).map(drop);
    assert_contains(&format!("{:?}", across(2, serially)), &["cannot be across ranks"]);

    let short = Population::new("survey", 4).with("x", Values::of(&[0.0]));
    let spread = |team: &Team| {
        let setup = Setup::new().start_with("dot", short.clone()).across(team);
        Simulation::new(&model, &slots(1), setup).map(drop)
    };
    assert_contains(&format!("{:?}", across(2, spread)), &["`x` needs 4 values, but has 1"]);
}
