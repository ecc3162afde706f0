//! The models bundled with Flambeau. Each file uses only the public API, and compiles unchanged in
//! a crate of your own.

pub mod ants;
pub mod boids;
pub mod circles;
pub mod dla;
pub mod evacuation;
pub mod evap;
pub mod fire;
pub mod flockers;
pub mod flood;
pub mod heatbugs;
pub mod infection;
pub mod life;
pub mod marriage;
pub mod mle;
pub mod schelling;
pub mod stupidmodel;
pub mod sugarscape;
pub mod sugarscape_bids;
pub mod wealth;
pub mod wolf_sheep;

use flambeau::Model;

/// Every bundled model.
pub fn all() -> Vec<Model> {
    vec![
        ants::model(),
        boids::model(),
        circles::model(),
        dla::model(),
        evacuation::model(),
        evap::model(),
        fire::model(),
        flockers::model(),
        flood::model(),
        heatbugs::model(),
        infection::model(),
        life::model(),
        marriage::model(),
        mle::model(),
        schelling::model(),
        stupidmodel::model(),
        sugarscape::model(),
        sugarscape_bids::model(),
        wealth::model(),
        wolf_sheep::model(),
    ]
}
