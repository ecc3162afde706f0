//! What this thread has recorded of a kernel so far.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashMap};
use std::fmt::{self, Write};
use std::mem;

use flambeau_analyser::Scalar;

use super::control::{Frame, check_loops};
use super::{FIXED_ARGUMENTS, Kernel, Leaf, Need, Val};
use crate::device::Outlet;

thread_local! {
    static TAPE: RefCell<Tape> = RefCell::default();
}

#[derive(Default)]
pub(crate) struct Tape {
    /// The constants, arguments and variables, which are thus in scope everywhere.
    pub(super) head: String,
    pub(super) body: String,
    pub(super) names: u32,
    pub(super) constants: HashMap<(u8, u64), Leaf>,
    pub(super) arguments: Vec<u32>,
    pub(super) needs: Vec<(usize, Need)>,
    pub(super) faults: Vec<String>,
    pub(super) frames: Vec<Frame>,
    pub(super) has_loops: bool,
    pub(super) has_atomics: bool,
    pub(super) has_f64: bool,
    pub(super) is_inexact: bool,
    /// The fields of each struct that the kernel has seen.
    pub records: Vec<BTreeMap<String, Vec<Leaf>>>,
    pub outlets: Vec<Outlet>,
}

pub(crate) fn with_tape<R>(access: impl FnOnce(&mut Tape) -> R) -> R {
    TAPE.with_borrow_mut(access)
}

/// Records a kernel. `body` gets the number of the thread.
pub(crate) fn record(body: impl FnOnce(Val<u32>)) -> Kernel {
    with_tape(|tape| *tape = Tape { arguments: vec![0; FIXED_ARGUMENTS], ..Tape::default() });
    body(Val::new(Leaf::computed(Scalar::U32, format_args!("thread"))));
    if with_tape(|tape| tape.has_loops) {
        check_loops();
    }
    Kernel::new(with_tape(mem::take))
}

/// Notes that a device may round differently here than the processor.
pub(crate) fn inexact() {
    with_tape(|tape| tape.is_inexact = true);
}

/// For float arithmetic that is known not to round.
pub(crate) fn exactly<R>(code: impl FnOnce() -> R) -> R {
    let (before, result) = (with_tape(|tape| tape.is_inexact), code());
    with_tape(|tape| tape.is_inexact = before);
    result
}

pub(super) fn emit(line: fmt::Arguments<'_>) {
    with_tape(|tape| _ = writeln!(tape.body, "{line}"));
}

/// Takes what `code` records off the tape.
pub(super) fn capture<R>(code: impl FnOnce() -> R) -> (String, R) {
    let outer = replace_body(String::new());
    let result = code();
    (replace_body(outer), result)
}

fn replace_body(body: String) -> String {
    with_tape(|tape| mem::replace(&mut tape.body, body))
}
