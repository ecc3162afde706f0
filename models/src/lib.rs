//! The models bundled with Flambeau. Each file uses only the public API, and compiles unchanged in
//! a crate of your own.

pub mod circles;
pub mod flockers;
pub mod infection;

use flambeau::Model;

/// Every bundled model.
pub fn all() -> Vec<Model> {
    vec![circles::model(), flockers::model(), infection::model()]
}
