//! Calls a kernel in C on a chunk of rows.

use std::ffi::{CStr, c_char, c_void};
use std::ops::Range;
use std::ptr;

use crate::model::{Binding, Call, Kernel};
use crate::storage::Scratch;

const VERSION: u32 = 1;

/// A function that takes an `fb_chunk *`.
pub type CKernel = unsafe extern "C" fn(*mut Chunk);

/// What C knows as `fb_chunk`.
#[repr(C)]
pub struct Chunk {
    version: u32,
    agent: u16,
    rows: usize,
    runs: *const [usize; 2],
    run_count: usize,
    ids: *const u64,
    step: u64,
    round: u64,
    parameters: *const u64,
    arguments: *const *mut c_void,
    results: *mut c_void,
    lattice: Lattice,
    math: &'static Math,
    failure: *const c_char,
    failed_row: usize,
}

#[repr(C)]
struct Lattice {
    sides: [u32; 2],
    reach: u32,
    is_wrapped: bool,
}

#[repr(C)]
struct Math([extern "C" fn(f64) -> f64; 6], [extern "C" fn(f64, f64) -> f64; 2]);

macro_rules! for_c {
    ($($name:ident($($argument:ident),*)),*) => {
        [$({
            extern "C" fn $name($($argument: f64),*) -> f64 {
                libm::$name($($argument),*)
            }
            $name
        }),*]
    };
}

static MATH: Math =
    Math(for_c![exp(x), log(x), sin(x), cos(x), tan(x), tanh(x)], for_c![pow(x, y), atan2(y, x)]);

/// Runs the rest of a call, with the address of an argument.
pub(super) type Rest<'r> = &'r mut dyn FnMut(*mut c_void);

/// Opens what an argument stands for, lends it to the rest of the call, and takes in what is left.
pub(super) type Lend = Box<dyn Fn(&Call<'_>, &[Binding], Rest<'_>) + Send + Sync>;

pub(super) struct Foreign {
    /// Its maker has vouched that it takes these arguments.
    pub kernel: CKernel,
    /// Each with its bindings.
    pub arguments: Vec<(Lend, Range<usize>)>,
}

impl<R> Kernel<R> for Foreign {
    fn run(&self, call: &Call<'_>, bindings: &[Binding], results: &mut [R]) {
        let mut addresses = Scratch::filled(ptr::null_mut(), self.arguments.len());
        let results = results[..call.rows.len()].as_mut_ptr().cast();
        self.lend(call, bindings, self.arguments.len(), &mut addresses, results);
    }
}

impl Foreign {
    /// The first of the `unopened` arguments is opened last, so that it is taken in first.
    fn lend(
        &self,
        call: &Call<'_>,
        bindings: &[Binding],
        unopened: usize,
        addresses: &mut [*mut c_void],
        results: *mut c_void,
    ) {
        let Some(next) = unopened.checked_sub(1) else {
            return self.call(call, addresses, results);
        };
        let (lend, own) = &self.arguments[next];
        lend(call, &bindings[own.clone()], &mut |address| {
            addresses[next] = address;
            self.lend(call, bindings, next, addresses, results);
        });
    }

    fn call(&self, call: &Call<'_>, arguments: &[*mut c_void], results: *mut c_void) {
        let runs: Scratch<_> = call.active.iter().map(|run| [run.start, run.end]).collect();
        let (ids, lattice) = (call.table.ids(call.rows.clone()), call.scene.lattice);
        let (sides, reach, is_wrapped) = (lattice.sides(), lattice.reach(), lattice.is_wrapped());
        let mut chunk = Chunk {
            version: VERSION,
            agent: call.agent,
            rows: call.rows.len(),
            runs: runs.as_ptr(),
            run_count: runs.len(),
            ids: ids.as_ptr(),
            step: call.scene.moment.step,
            round: call.scene.moment.round,
            parameters: call.parameters.words.as_ptr(),
            arguments: arguments.as_ptr(),
            results,
            lattice: Lattice { sides, reach, is_wrapped },
            math: &MATH,
            failure: ptr::null(),
            failed_row: 0,
        };
        // SAFETY: all that the chunk points to outlives the call, and the kernel keeps to the header.
        unsafe { (self.kernel)(&raw mut chunk) };
        if !chunk.failure.is_null() {
            // SAFETY: the header asks for a string that outlives the kernel.
            let cause = unsafe { CStr::from_ptr(chunk.failure) }.to_string_lossy();
            call.culprit.set(ids.get(chunk.failed_row).copied());
            crate::panics::fail(cause.into());
        }
    }
}
