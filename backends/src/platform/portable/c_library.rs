//! A process that shares nothing with C, and has only Rust's streams.

use std::io::{self, Write};
use std::process;

/// Their support code needs a GNU linker, ELF's symbols, and a 64-bit `long`.
pub const RUNS_C_MODELS: bool = false;

pub fn write(is_error: bool, text: &[u8]) {
    _ = if is_error { io::stderr().write_all(text) } else { io::stdout().write_all(text) };
}

pub fn flush() {
    _ = io::stdout().flush();
}

pub fn spare_stdout() {}

pub fn watch_crashes(_report: fn(&str)) {}

pub fn exit_after(last_words: impl FnOnce(fn(&[u8]))) -> ! {
    last_words(|text| write(true, text));
    process::exit(1)
}

/// Any number may be one.
pub fn is_address(_word: usize) -> bool {
    true
}
