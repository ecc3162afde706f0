//! Fields, moves and shares. `lattice.c` has the same functions.

use flambeau::dynamic::Scalar::{Bool, F32, F64, I32, U32};
use flambeau::dynamic::{DynamicBuilder, DynamicCondition, Schema};
use flambeau::prelude::*;

use super::{assert_same_bits, kernel_in_c};

#[derive(Agent)]
struct Goat {
    x: i32,
    y: i32,
    milk: f64,
    restless: bool,
}

#[derive(Field)]
struct Slope {
    herbs: f32,
    paths: u32,
}

#[function(Goat)]
fn climb(milk: &f64, goats: Crowd<Goat>, choice: Move, random: Random) {
    if random.chance(0.3) {
        choice.wait();
    } else if let Some(site) = random.choose(goats.neighbours()).filter(|&site| goats[site] == 0) {
        choice.to(site, *milk);
    }
}

#[function(Goat)]
fn trample(restless: &mut bool, herbs: Deposit<f32>, stuck: Stranded, pail: Claim, random: Random) {
    let [x, y] = herbs.cell();
    *restless = stuck.0 || random.chance(0.6);
    match random.below(5) {
        0 => herbs.add([x + 3, y], 2.0),
        1 => herbs.add_up_to([x, y - 5], 4.0, 5.0),
        2 => herbs.subtract([x, y], 0.25),
        3 => herbs.set([-x, y], 1.5),
        _ => herbs.raise_to([x, y], 3.0),
    }
    if *restless {
        pail.request(x as u64, f64::from(herbs.value()).abs(), f64::from(y));
    }
}

#[function(Goat)]
fn drink(milk: &mut f64, pail: Award) {
    *milk += pail.in_turn(4.0) + pail.key().map_or(-1.0, |key| key as f64 + pail.demand());
}

#[function(Slope)]
fn wear(herbs: &f32, paths: Stencil<u32>) {
    if *herbs > 0.5 {
        paths.set(paths.neighbours().map(|site| paths[site]).sum::<u32>() % 1000 + 1);
    }
}

fn hill() -> Lattice {
    Lattice::wrapped([31, 17])
}

fn in_rust() -> Model {
    let goat = |id: u64, _: &(), _: &mut Random| {
        let [x, y] = hill().cell(2 * id);
        Goat { x, y, milk: 0.0, restless: true }
    };
    Model::builder::<()>("alp")
        .lattice(|_| hill())
        .agents(|_| 200, goat)
        .move_in_rounds_if(is::<Goat>("restless"), climb, 2)
        .then(trample)
        .then(drink)
        .diffuse::<Slope>("herbs", |_| 0.25)
        .then(wear)
        .build()
}

fn in_c() -> Model {
    let goat = Schema::agent("goat").variable("x", I32).variable("y", I32).variable("milk", F64);
    let goat = goat.variable_with_default("restless", true);
    let slope = Schema::field("slope").variable("herbs", F32).variable("paths", U32);
    let climb = kernel_in_c("climb", |it| it.reads("milk", F64).crowd(&goat).moves().random());
    let trample = kernel_in_c("trample", |it| {
        it.writes("restless", Bool).deposits("herbs", F32).stranded().claims("pail").random()
    });
    let mut model = DynamicBuilder::new("alp");
    model
        .lattice(|_| hill())
        .agents(&goat, |_| 200, kernel_in_c("place", |it| it.writes("x", I32).writes("y", I32)))
        .move_in_rounds(&goat, Some(DynamicCondition::is("restless")), climb, 2)
        .then(&goat, trample)
        .then(&goat, kernel_in_c("drink", |it| it.writes("milk", F64).awards("pail")))
        .diffuse(&slope, "herbs", |_| 0.25)
        .then(&slope, kernel_in_c("wear", |it| it.reads("herbs", F32).stencil("paths", U32)));
    model.build()
}

#[test]
fn fields_moves_and_shares_are_those_of_rust() {
    assert_same_bits(&in_c(), &in_rust());
}
