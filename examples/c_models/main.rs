//! Flockers and Wolf-Sheep, made at run time from schemas and kernels in C. It needs `cc`.
//!
//! `cargo run --release --example c_models -- run flockers`

mod flockers;
mod library;
mod wolf_sheep;

use std::error::Error;

use library::Library;

fn main() -> Result<(), Box<dyn Error>> {
    let flockers = flockers::model(&Library::compile(include_str!("flockers.c"))?)?;
    let wolf_sheep = wolf_sheep::model(&Library::compile(include_str!("wolf_sheep.c"))?)?;
    flambeau::main([flockers, wolf_sheep])
}
