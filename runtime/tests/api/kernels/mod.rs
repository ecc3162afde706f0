//! Kernels in C: each access gives what its handle gives in Rust, and each fault is reported.
#![expect(unsafe_code, reason = "a signature vouches for its kernel")]

mod boards;
mod faults;
mod lattice;

use std::sync::LazyLock;

use flambeau::dynamic::{DynamicFunction, Signature};
use flambeau::{Model, Setup, run_serially};

use crate::agreed;
use crate::library::Library;

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    let sources = [include_str!("boards.c"), include_str!("faults.c"), include_str!("lattice.c")];
    Library::compile(&sources.concat()).unwrap()
});

fn kernel_in_c(name: &str, accesses: impl FnOnce(Signature) -> Signature) -> DynamicFunction {
    // SAFETY: each kernel takes its arguments in the order of the accesses that its test gives it.
    unsafe { accesses(Signature::new(name)).function(LIBRARY.kernel(name).unwrap()) }
}

fn test_in_c(name: &str, accesses: impl FnOnce(Signature) -> Signature) -> DynamicFunction<bool> {
    // SAFETY: as above.
    unsafe { accesses(Signature::new(name)).condition(LIBRARY.kernel(name).unwrap()) }
}

fn reach_in_c(name: &str, accesses: impl FnOnce(Signature) -> Signature) -> DynamicFunction<f64> {
    // SAFETY: as above.
    unsafe { accesses(Signature::new(name)).reach(LIBRARY.kernel(name).unwrap()) }
}

#[track_caller]
fn assert_same_bits(in_c: &Model, in_rust: &Model) {
    let (own, expected) = (agreed(in_c, Setup::new(), 6), run_serially(in_rust, Setup::new(), 6));
    let expected = expected.unwrap();
    assert_eq!(format!("{:?}", own.figures()), format!("{:?}", expected.figures()));
    assert_eq!(own.digest(), expected.digest());
}
