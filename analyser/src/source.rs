//! The text of a model's files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{UTF_8, WINDOWS_1252};

const MOST_MEGABYTES: u64 = 16;

/// The text of a file of at most 16 MB, with `\n` at the end of its lines.
///
/// A byte-order mark decides the encoding. Without one it is UTF-8 or, failing that, Latin-1: real
/// files declare either, whatever they hold.
pub fn read_source(path: &Path) -> io::Result<String> {
    // Opening a pipe would wait for ever.
    if !fs::metadata(path)?.is_file() {
        return Err(io::Error::other("it is not a plain file"));
    }
    let (limit, mut bytes) = (MOST_MEGABYTES << 20, Vec::new());
    if File::open(path)?.take(limit + 1).read_to_end(&mut bytes)? as u64 > limit {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {MOST_MEGABYTES} MB"
        )));
    }
    let encoding = if str::from_utf8(&bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    Ok(encoding.decode(&bytes).0.replace("\r\n", "\n").replace('\r', "\n"))
}
