//! What a model's C calls: `struct flame_host` of `flame.h`.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::ptr::{self, NonNull};
use std::slice;

use super::{Memory, crash};
use crate::flame::engine::Call;
use crate::platform::c_library;

#[repr(C)]
pub(super) struct Host {
    post: extern "C" fn(c_uint, *const u64, c_uint),
    bear: extern "C" fn(c_uint, NonNull<u8>),
    agent_at: extern "C" fn(c_uint, c_uint) -> *mut c_void,
    rand: extern "C" fn() -> c_int,
    srand: extern "C" fn(c_uint),
    bits: extern "C" fn() -> c_uint,
    print: extern "C" fn(c_int, *const u8, usize),
    stop: extern "C" fn(*const c_char, c_int),
    shuffled: extern "C" fn(*const u32, c_uint) -> *const u32,
}

pub(super) static HOST: Host =
    Host { post, bear, agent_at, rand, srand, bits, print, stop, shuffled };

fn with<R>(action: impl FnOnce(&mut Call) -> R) -> R {
    Call::with(action).unwrap_or_else(|| crash::end("it uses FLAME on a thread of its own"))
}

extern "C" fn post(board: c_uint, words: *const u64, count: c_uint) {
    // SAFETY: the generated caller passes a whole message.
    let message = unsafe { slice::from_raw_parts(words, count as usize) };
    with(|call| call.journal.post(board as usize, message));
}

extern "C" fn bear(agent: c_uint, memory: NonNull<u8>) {
    with(|call| call.journal.bear(agent as usize, Memory::adopt(memory)));
}

extern "C" fn agent_at(agent: c_uint, place: c_uint) -> *mut c_void {
    ptr::with_exposed_provenance_mut(with(|call| call.address_at(agent as usize, place as usize)))
}

extern "C" fn rand() -> c_int {
    with(Call::rand) as c_int
}

extern "C" fn srand(seed: c_uint) {
    with(|call| call.srand(seed));
}

extern "C" fn bits() -> c_uint {
    with(Call::bits)
}

extern "C" fn print(is_error: c_int, text: *const u8, length: usize) {
    // SAFETY: the caller has just formatted that much.
    let text = unsafe { slice::from_raw_parts(text, length) };
    if Call::with(|call| call.keep_text(is_error != 0, text)) != Some(true) {
        c_library::write(is_error != 0, text);
    }
}

extern "C" fn stop(cause: *const c_char, has_way_out: c_int) {
    // SAFETY: the caller passes a string.
    let cause = unsafe { CStr::from_ptr(cause) }.to_string_lossy();
    if has_way_out == 0 {
        crash::end(&cause);
    }
    with(|call| call.fail(&cause));
}

extern "C" fn shuffled(order: *const u32, count: c_uint) -> *const u32 {
    // SAFETY: the caller passes those of a view that is not empty.
    let order = unsafe { slice::from_raw_parts(order, count as usize) }.to_vec();
    with(|call| call.shuffled(order).as_ptr())
}
