//! What this process shares with a model's C: the C library's streams, its memory and its crashes.
#![expect(unsafe_code, reason = "these calls have no safe wrapper")]

use std::ffi::{c_int, c_void};
use std::sync::OnceLock;
use std::{mem, ptr};

pub const RUNS_C_MODELS: bool = true;

const CRASHES: [(c_int, &str); 5] = [
    (libc::SIGSEGV, "it touched memory that is not its own, or ran out of stack (SIGSEGV)"),
    (libc::SIGBUS, "it touched memory that is not there (SIGBUS)"),
    (libc::SIGFPE, "it divided a whole number by zero, or beyond its range (SIGFPE)"),
    (libc::SIGILL, "it reached code that the compiler took for impossible (SIGILL)"),
    (libc::SIGABRT, "it called abort(), or the C library found its heap damaged (SIGABRT)"),
];

struct Watch {
    report: fn(&str),
    earlier: [libc::sigaction; CRASHES.len()],
}

static WATCH: OnceLock<Watch> = OnceLock::new();

unsafe extern "C" {
    static mut stdout: *mut libc::FILE;
    static mut stderr: *mut libc::FILE;
    fn ftrylockfile(stream: *mut libc::FILE) -> c_int;
}

/// Writes through the C library, in order with what a model writes there itself.
pub fn write(is_error: bool, text: &[u8]) {
    // SAFETY: the text is that long, and streams have locks of their own.
    unsafe {
        libc::fwrite(text.as_ptr().cast(), 1, text.len(), if is_error { stderr } else { stdout })
    };
}

pub fn flush() {
    // SAFETY: it is an open stream.
    unsafe { libc::fflush(stdout) };
}

/// Leads what C prints to standard error. No model may be running.
pub fn spare_stdout() {
    // SAFETY: the C library lets both be assigned.
    unsafe { stdout = stderr };
}

/// Has a signal handler give the cause of a crash to `report`. If that returns, the crash takes
/// the course that it would have taken.
pub fn watch_crashes(report: fn(&str)) {
    WATCH.get_or_init(|| {
        // SAFETY: zeros are a valid `sigaction`, and the handler has the form that its flags say.
        let earlier = CRASHES.map(|(signal, _)| unsafe {
            let (mut own, mut earlier): (libc::sigaction, _) = (mem::zeroed(), mem::zeroed());
            own.sa_sigaction = handle as extern "C" fn(_, _, _) as usize;
            own.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
            libc::sigaction(signal, &own, &mut earlier);
            earlier
        });
        Watch { report, earlier }
    });
}

extern "C" fn handle(signal: c_int, _: *mut libc::siginfo_t, _: *mut c_void) {
    let index = CRASHES.iter().position(|(known, _)| *known == signal).unwrap_or(0);
    let watch = WATCH.get().inspect(|watch| (watch.report)(CRASHES[index].1));
    // A fault comes again on return, and `abort` raises its signal again.
    // SAFETY: both calls may be made in a handler, and the action is one that the system gave.
    unsafe {
        match watch {
            Some(watch) => _ = libc::sigaction(signal, &watch.earlier[index], ptr::null_mut()),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}

/// Ends the process with status 1, after `last_words` has written to standard error. It waits for
/// no lock and takes no memory, as a crash may be in the middle of either.
pub fn exit_after(last_words: impl FnOnce(fn(&[u8]))) -> ! {
    // SAFETY: it is an open stream, whose lock is not needed again.
    unsafe {
        if ftrylockfile(stdout) == 0 {
            libc::fflush(stdout);
        }
    }
    last_words(|text| {
        // SAFETY: the text is that long.
        _ = unsafe { libc::write(libc::STDERR_FILENO, text.as_ptr().cast(), text.len()) }
    });
    // SAFETY: it has no preconditions.
    unsafe { libc::_exit(1) }
}

/// Whether it points into this process. Nothing that C can point to lies in the first 4 GiB of a
/// position-independent program, and counters do.
pub fn is_address(word: usize) -> bool {
    // SAFETY: the kernel checks the address, and writes one byte for the one page.
    (1 << 32..1 << 57).contains(&(word as u64))
        && unsafe {
            let page = word - word % libc::sysconf(libc::_SC_PAGESIZE) as usize;
            libc::mincore(ptr::without_provenance_mut(page), 1, &mut 0) == 0
        }
}
