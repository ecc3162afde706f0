//! The prelude, the mathematical functions and the bundled models.

use flambeau::{Model, models};

mod prelude {
    use flambeau::prelude::{
        Agent, All, Award, Births, Cells, Claim, Count, Crowd, Death, Deposit, Field, Global,
        Globals, Here, IntoCondition, IntoFunction, Keyed, Lattice, Message, Model, Move, Near,
        Network, Parameters, Post, Random, Round, Site, Space, Stencil, Step, Stranded, Summary,
        Tally, Topology, View, Weights, every, extinct, function, gpu, gpu_key, idle, is, math,
        not, side_for, wrap,
    };
}

fn math() {
    use flambeau::math::{
        acos, acosf, acosh, asin, asinf, asinh, atan, atan2, atan2f, atanf, atanh, cbrt, cos, cosf,
        cosh, erf, erfc, exp, exp2, expf, expm1, hypot, hypotf, lgamma, log, log1p, log2, log10,
        logf, pow, powf, sin, sinf, sinh, sqrt, sqrtf, tan, tanf, tanh, tanhf, tgamma,
    };

    let _: [fn(f64) -> f64; 25] = [
        acos, acosh, asin, asinh, atan, atanh, cbrt, cos, cosh, erf, erfc, exp, exp2, expm1,
        lgamma, log, log1p, log2, log10, sin, sinh, sqrt, tan, tanh, tgamma,
    ];
    let _: [fn(f64, f64) -> f64; 3] = [atan2, hypot, pow];
    let _: [fn(f32) -> f32; 10] = [acosf, asinf, atanf, cosf, expf, logf, sinf, sqrtf, tanf, tanhf];
    let _: [fn(f32, f32) -> f32; 3] = [atan2f, hypotf, powf];
}

fn bundled() {
    let _: Vec<Model> = models::all();
    let _: [Model; 19] = [
        models::ants::model(),
        models::boids::model(),
        models::circles::model(),
        models::dla::model(),
        models::evacuation::model(),
        models::evap::model(),
        models::fire::model(),
        models::flockers::model(),
        models::flood::model(),
        models::heatbugs::model(),
        models::infection::model(),
        models::life::model(),
        models::marriage::model(),
        models::mle::model(),
        models::schelling::model(),
        models::stupidmodel::model(),
        models::sugarscape::model(),
        models::sugarscape_bids::model(),
        models::wolf_sheep::model(),
    ];
}
