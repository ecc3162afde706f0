//! What several test programs share.

use std::thread;
use std::time::{Duration, Instant};

/// Waits for what another thread must bring about, and fails where a hang would be.
#[track_caller]
pub fn wait_until(holds: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(60);
    while !holds() {
        assert!(Instant::now() < deadline, "what this waits for never happens");
        thread::sleep(Duration::from_micros(200));
    }
}
