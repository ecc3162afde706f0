//! What is known of a machine whose system is not asked.

use std::io;
use std::path::Path;

pub fn allowed_cpus() -> Option<Vec<usize>> {
    None
}

pub fn pin_this_thread(_cpu: usize) -> io::Result<()> {
    Err(io::Error::other("that needs Linux"))
}

pub fn peak_memory_bytes() -> Option<u64> {
    None
}

/// Only the drivers can tell.
pub fn may_have_gpu() -> bool {
    true
}

pub fn sync_file_system(_folder: &Path) -> io::Result<bool> {
    Ok(false)
}
