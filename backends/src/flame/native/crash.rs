//! Says where a model's C has crashed, and ends the process, whose memory is not to be trusted.

use std::io::{Cursor, Write};

use crate::flame::engine::Call;
use crate::platform::c_library;

pub(super) fn watch() {
    c_library::watch_crashes(|cause| {
        if Call::is_running() {
            end(cause);
        }
    });
}

/// It waits for no lock and takes no memory, as the crash may be in the middle of either.
pub(super) fn end(cause: &str) -> ! {
    c_library::exit_after(|say| {
        // A handler's stack is small, and a debug build would copy a buffer that is moved.
        let mut room = [0; 1500];
        let mut line = Cursor::new(&mut room[..]);
        let named = Call::with(|call| {
            call.journal.each_text(say);
            _ = write!(line, "error: `{}` crashed in step {}", call.task, call.step);
        });
        if named.is_none() {
            _ = write!(line, "error: the model's C crashed");
        }
        _ = writeln!(line, ": {cause}");
        say(&line.get_ref()[..line.position() as usize]);
    })
}
