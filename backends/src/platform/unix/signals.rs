//! The signals of Unix.
#![expect(unsafe_code, reason = "these calls on signals and limits have no safe wrapper")]

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::{io, mem, ptr};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1};
use signal_hook::flag;
use signal_hook::low_level::emulate_default_handler;

/// SIGUSR1 sets `checkpoint`. SIGTERM, SIGHUP and SIGINT leave their number in `ending`.
pub fn catch(ending: &Arc<AtomicUsize>, checkpoint: &Arc<AtomicBool>) -> io::Result<()> {
    flag::register(SIGUSR1, checkpoint.clone())?;
    flag::register_usize(SIGTERM, ending.clone(), SIGTERM as usize)?;
    // `nohup` has it ignored.
    if !is_ignored(SIGHUP) {
        flag::register_usize(SIGHUP, ending.clone(), SIGHUP as usize)?;
    }
    catch_interrupts(ending.clone())
}

/// A script has SIGINT ignored in the jobs that it starts with `&`, to shield them from Ctrl-C. It
/// may still send them one on purpose.
fn catch_interrupts(ending: Arc<AtomicUsize>) -> io::Result<()> {
    let (is_shielded, has_come) = (is_ignored(SIGINT), AtomicBool::new(false));
    let interrupt = move |signal: &libc::siginfo_t| {
        // SAFETY: the system fills in the sender of a SIGINT, with 0 for the terminal.
        if is_shielded && unsafe { signal.si_pid() } == 0 {
            return;
        }
        if has_come.swap(true, SeqCst) {
            _ = emulate_default_handler(SIGINT);
        }
        ending.store(SIGINT as usize, SeqCst);
    };
    // SAFETY: the action takes no lock and no memory, and cannot panic.
    unsafe { signal_hook_registry::register_sigaction(SIGINT, interrupt) }.map(drop)
}

fn is_ignored(signal: c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and without a new action the call changes nothing.
    unsafe {
        let mut action: libc::sigaction = mem::zeroed();
        libc::sigaction(signal, ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Under a limit on memory, makes the abort that follows a failed allocation an error with status 1.
/// The checks of a run come first, but cannot foresee all that a model's own code takes.
pub fn explain_aborts() {
    let limit = |resource| {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the call only fills in `limit`.
        let is_known = unsafe { libc::getrlimit(resource, &mut limit) } == 0;
        (is_known && limit.rlim_cur != libc::RLIM_INFINITY).then_some(limit.rlim_cur)
    };
    let Some(bytes) = [libc::RLIMIT_AS, libc::RLIMIT_DATA].into_iter().filter_map(limit).min()
    else {
        return;
    };
    let message = format!(
        "error: the run has stopped, most likely for lack of memory: `ulimit` lets it take {} MB\n",
        bytes / 1_000_000
    );
    let explain = move || {
        // SAFETY: the bytes are those of `message`.
        unsafe { libc::write(libc::STDERR_FILENO, message.as_ptr().cast(), message.len()) };
        signal_hook::low_level::exit(1)
    };
    // SAFETY: the action takes no lock and no memory, and cannot panic.
    let _ = unsafe { signal_hook::low_level::register(libc::SIGABRT, explain) };
}
