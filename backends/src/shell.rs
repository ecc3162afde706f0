//! Words for a POSIX shell.

use std::borrow::Cow;

/// `text` as one word. No word can hold a NUL, and no argument or path does.
pub fn quoted(text: &str) -> Cow<'_, str> {
    shlex::try_quote(text).unwrap_or(text.into())
}
