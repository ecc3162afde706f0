//! Says where a model's C has crashed, and ends the process, whose memory is not to be trusted.

use std::ffi::{c_int, c_void};
use std::io::{Cursor, Write};
use std::sync::OnceLock;
use std::{mem, ptr};

use crate::flame::engine::Call;

const SIGNALS: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "it touched memory that is not its own, or ran out of stack (SIGSEGV)"),
    (libc::SIGBUS, "it touched memory that is not there (SIGBUS)"),
    (libc::SIGFPE, "it divided a whole number by zero, or beyond its range (SIGFPE)"),
    (libc::SIGILL, "it reached code that the compiler took for impossible (SIGILL)"),
    (libc::SIGABRT, "it called abort(), or the C library found its heap damaged (SIGABRT)"),
];

static EARLIER: OnceLock<[libc::sigaction; 5]> = OnceLock::new();

pub(super) fn watch() {
    EARLIER.get_or_init(|| {
        // SAFETY: zeros are a valid `sigaction`, and the handler has the form that its flags say.
        SIGNALS.map(|(signal, _)| unsafe {
            let (mut own, mut earlier): (libc::sigaction, _) = (mem::zeroed(), mem::zeroed());
            own.sa_sigaction = handle as extern "C" fn(_, _, _) as usize;
            own.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(signal, &own, &mut earlier);
            earlier
        })
    });
}

extern "C" fn handle(signal: c_int, _: *mut libc::siginfo_t, _: *mut c_void) {
    let index = SIGNALS.iter().position(|(known, _)| *known == signal).unwrap_or(0);
    if Call::is_running() {
        end(SIGNALS[index].1);
    }
    // It is not the model's. A fault comes again on return, and `abort` raises its signal again.
    // SAFETY: both calls may be made in a handler, and the action is one that the system gave.
    unsafe {
        match EARLIER.get() {
            Some(earlier) => _ = libc::sigaction(signal, &earlier[index], ptr::null_mut()),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}

fn say(text: &[u8]) {
    // SAFETY: the text is that long.
    unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) };
}

/// It waits for no lock and takes no memory, as the crash may be in the middle of either.
pub(super) fn end(cause: &str) -> ! {
    super::library::flush_unless_held();
    let mut line = Cursor::new([0; 1500]);
    let named = Call::with(|call| {
        call.journal.each_text(say);
        _ = write!(line, "error: `{}` crashed in step {}", call.task, call.step);
    });
    if named.is_none() {
        _ = write!(line, "error: the model's C crashed");
    }
    _ = writeln!(line, ": {cause}");
    say(&line.get_ref()[..line.position() as usize]);
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(1) }
}
