//! Cuts a file of states into tags. As in FLAME-I, text is raw bytes and has no entities.

use std::fmt::Display;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use flambeau_runtime::Error;
use memchr::{memchr, memchr_iter, memmem};

use crate::files::read_unpacked;

pub(super) struct Document {
    pub path: PathBuf,
    text: Vec<u8>,
}

#[derive(Clone, Copy)]
pub(super) struct Tag<'d> {
    /// With the `/` of one that closes.
    pub name: &'d [u8],
    /// What follows it, up to the next tag.
    pub text: &'d [u8],
}

impl Tag<'_> {
    pub fn word(&self) -> String {
        String::from_utf8_lossy(self.text.trim_ascii()).into()
    }
}

impl Document {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let read = || {
            // Opening a pipe would wait for ever.
            if !fs::metadata(path)?.is_file() {
                return Err(std::io::Error::other("it is not a plain file"));
            }
            let mut text = read_unpacked(path)?;
            if matches!(text[..], [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) {
                let saved = std::mem::take(&mut text);
                encoding_rs_io::DecodeReaderBytes::new(&saved[..]).read_to_end(&mut text)?;
            }
            if text.iter().take(4).any(|&byte| byte == 0) {
                return Err(std::io::Error::other(
                    "it is not text in UTF-8, or in UTF-16 with a byte-order mark",
                ));
            }
            Ok(text)
        };
        let fault = |cause| {
            Error::Input(format!("{}: cannot read the start state: {cause}", path.display()))
        };
        Ok(Self { path: path.into(), text: read().map_err(fault)? })
    }

    /// `part` is a slice of its text.
    pub fn place(&self, part: &[u8]) -> String {
        let offset =
            part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr()).min(self.text.len());
        let ends = |mark| memchr_iter(mark, &self.text[..offset]).count();
        format!("{}: line {}", self.path.display(), 1 + ends(b'\n').max(ends(b'\r')))
    }

    pub fn refuse(&self, part: &[u8], fault: impl Display) -> Error {
        Error::Input(format!("{}: {fault}", self.place(part)))
    }

    pub fn mentions_imports(&self) -> bool {
        memmem::find(&self.text, b"<import").is_some()
    }

    /// A comment is a tag named `!--`, with its content as the text.
    pub fn tags(&self) -> impl Iterator<Item = Tag<'_>> {
        let mut rest = &self.text[memchr(b'<', &self.text).unwrap_or(self.text.len())..];
        std::iter::from_fn(move || {
            let is_comment = rest.starts_with(b"<!--");
            let end = if is_comment {
                memmem::find(&rest[2..], b"-->")? + 4
            } else {
                memchr(b'>', rest)?
            };
            let (inside, after) = (&rest[1..end], &rest[end + 1..]);
            let mut text;
            (text, rest) = after.split_at(memchr(b'<', after).unwrap_or(after.len()));
            // A value may follow a comment.
            while !is_comment && text.trim_ascii().is_empty() && rest.starts_with(b"<!--") {
                let after = &rest[memmem::find(&rest[2..], b"-->")? + 5..];
                let next = after.split_at(memchr(b'<', after).unwrap_or(after.len()));
                if memmem::find(&rest[..rest.len() - after.len()], b"<xagent").is_some() {
                    break;
                }
                (text, rest) = next;
            }
            let name = inside.split(u8::is_ascii_whitespace).next().unwrap_or(inside);
            Some(match inside {
                _ if is_comment => Tag { name: &inside[..3], text: inside },
                [.., b'/'] => Tag { name: b"?", text: &inside[..0] },
                _ => Tag { name, text },
            })
        })
    }
}
