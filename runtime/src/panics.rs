//! Turns a panic in a modeller's code into a message.

use std::any::Any;
use std::backtrace::Backtrace;
use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static PLACE: Cell<Option<String>> = const { Cell::new(None) };
}

/// A fault of the model that the runtime found. A place in the runtime would only mislead.
struct Fault(String);

/// Ends the running function, as a panic in it would.
#[cold]
pub(crate) fn fail(message: String) -> ! {
    // Where a panic aborts, only the hook can still tell the user.
    if cfg!(panic = "abort") {
        panic!("{message}");
    }
    panic::resume_unwind(Box::new(Fault(message)))
}

/// Runs `code`. If it panics, returns the message and place instead of printing them.
#[inline]
pub fn catch<R>(code: impl FnOnce() -> R) -> Result<R, String> {
    let outer = start_catching();
    let outcome = panic::catch_unwind(AssertUnwindSafe(code));
    CATCHING.set(outer);
    outcome.map_err(message_of)
}

/// Returns whether this thread was catching already.
#[inline]
fn start_catching() -> bool {
    static HOOK: Once = Once::new();
    HOOK.call_once(install_hook);
    CATCHING.replace(true)
}

fn message_of(payload: Box<dyn Any + Send>) -> String {
    let place = PLACE.take().map(|place| format!(" (at {place})")).unwrap_or_default();
    if let Some(Fault(message)) = payload.downcast_ref() {
        return message.clone();
    }
    let message = payload.downcast_ref::<String>().map(String::as_str);
    format!("{}{place}", message.or(payload.downcast_ref().copied()).unwrap_or("it panicked"))
}

/// Leaves every panic outside [`catch`] to the hook that was there before.
fn install_hook() {
    let usual = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if CATCHING.get() && cfg!(panic = "unwind") {
            PLACE.set(info.location().map(ToString::to_string));
            tracing::debug!("{info}\n{}", Backtrace::force_capture());
        } else {
            usual(info);
        }
    }));
}
