//! The text of a model's files.

use std::fs::{self, File};
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use quick_xml::Reader;
use quick_xml::events::Event;

const MOST_MEGABYTES: u64 = 16;

/// The text of a file of at most 16 MB, with `\n` at the end of its lines.
///
/// A byte-order mark decides the encoding. Without one it is UTF-8 or, failing that, the code page
/// that XML declares. Without that, only the bytes that are no UTF-8 are Latin-1: real files
/// declare either, whatever they hold, and one that two editors have saved holds both.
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
    Ok(decode(&bytes).replace("\r\n", "\n").replace('\r', "\n"))
}

fn decode(bytes: &[u8]) -> String {
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding);
    let declared = || declared_code_page(bytes).filter(|_| str::from_utf8(bytes).is_err());
    if let Some(encoding) = marked.or_else(declared) {
        return encoding.decode(bytes).0.into_owned();
    }
    let latin = |stray| WINDOWS_1252.decode_without_bom_handling(stray).0;
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), latin(chunk.invalid())]).collect()
}

/// The code page that the XML declaration at the start of `bytes` names, if it is not Unicode.
pub fn declared_code_page(bytes: &[u8]) -> Option<&'static Encoding> {
    let Ok(Event::Decl(declaration)) = Reader::from_reader(bytes.trim_ascii_start()).read_event()
    else {
        return None;
    };
    let encoding = Encoding::for_label(declaration.encoding()?.ok()?.as_bytes())?;
    (encoding != UTF_8 && encoding.is_ascii_compatible()).then_some(encoding)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_declared_code_page_counts_where_the_text_is_not_utf_8() {
        let file = tempfile::NamedTempFile::new().unwrap();
        for (label, bytes, text) in [
            ("windows-1251", &b"\xe4\xe0"[..], "да"),
            ("windows-1251", "да".as_bytes(), "да"),
            ("UTF-8", b"\xe4\xe0", "äà"),
            ("UTF-16", b"\xe4\xe0", "äà"),
            ("UTF-8", b"\xc3\xa4 \xe0", "ä à"),
        ] {
            let declaration = format!("<?xml version='1.0' encoding='{label}'?>");
            fs::write(&file, [declaration.as_bytes(), bytes].concat()).unwrap();
            assert_eq!(read_source(file.path()).unwrap(), declaration + text);
        }
    }
}
