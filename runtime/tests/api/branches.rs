//! States, conditions, and branches that join again.

use flambeau::prelude::*;
use flambeau::{Condition, ModelBuilder, Setup, run_serially};

use crate::{assert_contains, refusal, run, shuffled, slots};

#[derive(Agent)]
struct Switch {
    /// A digit for each function that ran.
    trail: u64,
    on: bool,
}

macro_rules! bits {
    ($($name:ident $bit:literal),*) => {$(
        #[function(Switch)]
        fn $name(id: &u64) -> bool {
            id & $bit != 0
        }
    )*};
}
bits!(a 1, b 2, c 4);

macro_rules! marks {
    ($($name:ident $digit:literal),*) => {$(
        #[function(Switch)]
        fn $name(trail: &mut u64) {
            *trail = *trail * 10 + $digit;
        }
    )*};
}
marks!(one 1, two 2, three 3, four 4);

#[function(Switch)]
fn is_on(on: &bool) -> bool {
    *on
}

#[function(Switch)]
fn flip(on: &mut bool) {
    *on = !*on;
}

#[function(Switch)]
fn only_if_odd(id: &u64) -> bool {
    assert!(id % 2 == 1);
    true
}

#[function(Switch)]
fn coin(random: Random) -> bool {
    random.chance(0.5)
}

fn switches(count: u64) -> ModelBuilder<()> {
    Model::builder::<()>("switches")
        .agents(move |()| count, |_, (), _| Switch { trail: 0, on: false })
}

/// The trails, which must not depend on the executor.
fn trails(model: ModelBuilder<()>, steps: u64) -> Vec<u64> {
    let model = model.build();
    let serial = run_serially(&model, Setup::new(), steps).unwrap();
    for scheduler in [slots(1), shuffled(1)] {
        assert_eq!(
            run(&model, &scheduler, Setup::new(), steps).unwrap().world().digest(),
            serial.digest()
        );
    }
    serial.column("switch", "trail").unwrap()
}

fn one_if(condition: Condition<Switch>, steps: u64) -> Vec<u64> {
    trails(
        switches(8)
            .transition_if("start", condition, one, "end")
            .transition_else("start", two, "end"),
        steps,
    )
}

#[test]
fn nested_conditions_follow_their_truth_tables() {
    let check = |condition, truth: fn(bool, bool, bool) -> bool| {
        let expected =
            (0..8).map(|id| if truth(id & 1 != 0, id & 2 != 0, id & 4 != 0) { 1 } else { 2 });
        assert_eq!(one_if(condition, 1), expected.collect::<Vec<_>>());
    };
    check(not(not(a)), |a, _, _| a);
    check(a.and(b).or(c), |a, b, c| (a && b) || c);
    check(a.and(b.or(c)), |a, b, c| a && (b || c));
    check(not(a.and(not(b))).and(c), |a, b, c| (!a || b) && c);
    check(not(not(a.or(b)).or(not(c).and(a))), |a, b, c| (a || b) && (c || !a));
}

#[test]
fn the_second_half_is_tested_only_where_it_matters() {
    assert_eq!(one_if(a.and(only_if_odd), 1), [2, 1].repeat(4));
    assert_eq!(one_if(not(a).or(only_if_odd), 1), [1; 8]);
}

#[test]
fn a_time_condition_holds_in_its_phase() {
    assert_eq!(one_if(every(3, 1), 7)[0], 1_221_221);
    assert_eq!(one_if(every(2, 0).and(a), 4)[..2], [2222, 2121]);
}

#[test]
fn branches_nest_join_and_end_apart() {
    let model = switches(4)
        .transition("joined", four, "end")
        .transition_if("start", a, one, "odd")
        .transition_if("start", not(a), two, "joined")
        .transition_if("odd", b, three, "retired")
        .transition_else("odd", idle::<Switch>, "joined");
    assert_eq!(trails(model, 1), [24, 14, 24, 13]);
}

#[test]
fn an_agent_takes_one_branch_even_if_that_changes_the_condition() {
    let model = switches(2)
        .transition_if("start", not(is_on), flip, "flipped")
        .transition("flipped", one, "end")
        .transition_if("start", is_on, two, "end");
    assert_eq!(trails(model, 3), [122; 2]);
}

#[test]
fn a_random_condition_agrees_with_its_negation_and_draws_anew_in_each_state() {
    let toss = |model: ModelBuilder<()>, from, to| {
        model.transition_if(from, coin, one, to).transition_if(from, not(coin), two, to)
    };
    let found = trails(toss(toss(switches(400), "start", "tossed"), "tossed", "end"), 1);
    for trail in [11, 12, 21, 22] {
        assert!((70..130).contains(&found.iter().filter(|&&found| found == trail).count()));
    }
}

#[test]
fn an_agent_that_meets_no_branch_or_two_is_named() {
    for (agents, expected) in [
        (1, ["id 0", "in state `start` it meets no condition", "`one` nor of `two`"]),
        (2, ["id 1", "in state `start` it meets the conditions of both", "`one` and `two`"]),
    ] {
        let second = if agents == 1 { b.and(c) } else { a.or(not(b)) };
        let model = switches(agents)
            .transition_if("start", a, one, "end")
            .transition_if("start", second, two, "end")
            .build();
        let message = refusal(&model, Setup::new(), 1);
        assert_contains(&message, &expected);
        assert_contains(&message, &["switch", "step 1"]);
        assert_eq!(
            run_serially(&model, Setup::new(), 1).err().map(|error| error.to_string()),
            Some(message)
        );
    }
}

#[test]
fn a_faulty_state_machine_is_refused_by_name() {
    let started = || switches(1).transition("start", one, "ready");
    for (model, expected) in [
        (
            started().transition("ready", two, "set").transition("set", three, "ready"),
            ["cycle", "`switch.two` leads to `switch.three` through state `set`"],
        ),
        (
            started().transition("ready", two, "ready"),
            ["cycle", "`switch.two` leads to `switch.two`"],
        ),
        (
            started().transition("redy", two, "end"),
            ["`switch.two` leaves state `redy`, which is unreachable", "did you mean `ready`?"],
        ),
        (
            started().transition("start", two, "end"),
            ["`switch.two` has no condition", "state `start`"],
        ),
        (
            started().transition_if("ready", a, two, "end").transition_if("ready", a, three, "end"),
            ["`switch.three`", "same condition as `two`"],
        ),
        (
            started().transition_if("ready", every(3, 3), two, "end"),
            ["`every(3, 3)` never holds", "below the period"],
        ),
    ] {
        assert_contains(&refusal(&model.build(), Setup::new(), 1), &expected);
    }
}
