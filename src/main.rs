//! The `flambeau` program, with the bundled models.

fn main() {
    flambeau::main(flambeau::models::all())
}
