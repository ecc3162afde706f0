//! The schemas, signatures and order of `wolf_sheep.c`.
#![expect(unsafe_code, reason = "a signature vouches for its kernel")]

use flambeau::dynamic::Limit::{Max, Min};
use flambeau::dynamic::Scalar::{Bool, F64, I32, U32};
use flambeau::dynamic::{DynamicBuilder, ParameterValues, Schema, Signature};
use flambeau::{Lattice, Model, side_for};

use crate::library::Library;

fn with_parameters() -> DynamicBuilder {
    let sheep = |p: &ParameterValues| p.get::<u64>("agents");
    let side = move |p: &ParameterValues| side_for(sheep(p) as f64 * 625.0 / 60.0);
    let (chance, gain) = ([Min(0.0), Max(1.0)], [Min(1.0)]);
    let mut model = DynamicBuilder::new("wolf-sheep");
    model
        .parameter("agents", "Number of sheep at the start", |_| 60_u64, &[])
        .parameter("wolves", "Number of wolves at the start", move |p| sheep(p) - sheep(p) / 3, &[])
        .parameter("side", "Side of the bounded grid", side, &[Min(1)])
        .parameter("regrowth", "Steps that grass takes to grow back", |_| 20_u32, &[Min(1)])
        .parameter("sheep_breeding", "Chance that a sheep breeds in a step", |_| 0.2, &chance)
        .parameter("wolf_breeding", "Chance that a wolf breeds in a step", |_| 0.1, &chance)
        .parameter("sheep_gain", "Energy that a sheep gets from grass", |_| 5.0, &gain)
        .parameter("wolf_gain", "Energy that a wolf gets from a sheep", |_| 13.0, &gain);
    model
}

fn animal(name: &str, energy: f64) -> Schema {
    Schema::agent(name)
        .variable("x", I32)
        .variable("y", I32)
        .variable_with_default("energy", energy)
}

pub fn model(library: &Library) -> Result<Model, libloading::Error> {
    let function = |name, accesses: &dyn Fn(Signature) -> Signature| {
        // SAFETY: each kernel takes its arguments in the order of its accesses below.
        library
            .kernel(name)
            .map(|kernel| unsafe { accesses(Signature::new(name)).function(kernel) })
    };
    let (sheep, wolf) = (animal("sheep", 5.0), animal("wolf", 13.0));
    let grass = Schema::field("grass").variable("grown", Bool).variable("countdown", U32);

    let walks = |it: Signature| it.writes("x", I32).writes("y", I32).random();
    let lives = |it: Signature, kin| it.writes("energy", F64).random().deaths().births(kin);
    let grows = |it: Signature| it.writes("grown", Bool).writes("countdown", U32);
    let new_sheep = function("new_sheep", &|it| walks(it).writes("energy", F64))?;
    let new_wolf = function("new_wolf", &|it| walks(it).writes("energy", F64))?;
    let new_grass = function("new_grass", &|it| grows(it).random())?;
    let roam = function("roam", &|it| walks(it).views("grown", Bool).claims("meal"))?;
    let graze = function("graze", &|it| lives(it, &sheep).deposits("grown", Bool).awards("meal"))?;
    let prowl = function("prowl", &|it| walks(it).crowd(&sheep).claims("prey"))?;
    let feed = function("feed", &|it| lives(it, &wolf).crowd(&sheep).awards("prey"))?;
    let cower = function("cower", &|it| it.crowd(&wolf).claims("fate"))?;
    let fall = function("fall", &|it| it.crowd(&wolf).awards("fate").deaths())?;
    let regrow = function("regrow", &grows)?;

    let mut model = with_parameters();
    model
        .about("Wolves that eat sheep that eat grass")
        .lattice(|p| Lattice::bounded([p.get("side"); 2]))
        .agents(&sheep, |p| p.get("agents"), new_sheep)
        .agents(&wolf, |p| p.get("wolves"), new_wolf)
        .field(&grass, new_grass)
        .then(&sheep, roam)
        .then(&sheep, graze)
        .settle()
        .count_crowd(&sheep)
        .then(&wolf, prowl)
        .count_crowd(&wolf)
        .then(&wolf, feed)
        .then(&sheep, cower)
        .then(&sheep, fall)
        .then(&grass, regrow)
        .measure(&grass, "grown");
    Ok(model.build())
}
