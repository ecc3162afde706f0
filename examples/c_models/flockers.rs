//! The schemas, signatures and order of `flockers.c`.
#![expect(unsafe_code, reason = "a signature vouches for its kernel")]

use flambeau::dynamic::Limit::{Above, Min};
use flambeau::dynamic::Scalar::F64;
use flambeau::dynamic::{DynamicBuilder, MessageSchema, Schema, Signature};
use flambeau::{Model, Space};

use crate::library::Library;

const VARIABLES: [&str; 4] = ["x", "y", "vx", "vy"];

pub fn model(library: &Library) -> Result<Model, libloading::Error> {
    let function = |name, accesses: &dyn Fn(Signature) -> Signature| {
        // SAFETY: each kernel takes its arguments in the order of its accesses below.
        library
            .kernel(name)
            .map(|kernel| unsafe { accesses(Signature::new(name)).function(kernel) })
    };
    let bird = VARIABLES.iter().fold(Schema::agent("bird"), |it, name| it.variable(name, F64));
    let sighting =
        VARIABLES.iter().fold(MessageSchema::new("bird"), |it, name| it.field(name, F64));

    let hatch = function("hatch", &|it| it.writes("x", F64).writes("y", F64).random())?;
    let show = function("show", &|it| {
        VARIABLES.iter().fold(it, |it, name| it.reads(name, F64)).posts(&sighting)
    })?;
    let steer = function("steer", &|it| it.writes("vx", F64).writes("vy", F64).near(&sighting))?;
    let fly =
        function("fly", &|it| VARIABLES.iter().fold(it, |it, name| it.writes(name, F64)).random())?;

    let mut model = DynamicBuilder::new("flockers");
    model
        .about("Birds that flock on a torus")
        .parameter("agents", "Number of birds", |_| 200_u64, &[])
        .parameter(
            "side",
            "Side of the torus",
            |p| (112.5 * p.get::<u64>("agents").max(1) as f64).sqrt(),
            &[Above(0.0)],
        )
        .parameter("radius", "How far a bird sees", |_| 10.0, &[Min(0.0)])
        .parameter("noise", "Weight of the random turn", |_| 0.05, &[])
        .space(&sighting, |p| Space::wrapped(0.0..p.get("side"), p.get("radius")))
        .agents(&bird, |p| p.get("agents"), hatch)
        .then(&bird, show)
        .then(&bird, steer)
        .then(&bird, fly);
    Ok(model.build())
}
