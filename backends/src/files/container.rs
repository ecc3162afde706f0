//! Tells by its first bytes what a file holds, whatever its name, and unpacks it.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::Path;

use flate2::read::MultiGzDecoder;

use super::file_name::is_named_parquet;

/// A tar archive has its mark this late.
const HEAD_BYTES: u64 = 512;
/// A download may pack a packed file again, but a file can also be made to unpack to itself.
const MOST_LAYERS: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Container {
    Parquet,
    Gzip,
    Zstandard,
    /// One that is not read, by its name.
    Foreign(&'static str),
    /// Text, as far as its first bytes tell.
    Plain,
}

impl Container {
    fn of(head: &[u8]) -> Self {
        let has = |mark: &[u8]| memchr::memmem::find(head, mark).is_some();
        let is_at = |place, mark: &[u8]| head.get(place..).is_some_and(|it| it.starts_with(mark));
        // A header could begin with `PAR1` too, but would go on as text.
        let is_binary =
            head.get(4).is_some_and(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace());
        Self::Foreign(match head {
            [b'P', b'A', b'R', b'1', ..] if is_binary => return Self::Parquet,
            [0x1f, 0x8b, ..] => return Self::Gzip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
                return Self::Zstandard;
            }
            [b'P', b'K', 3, 4, ..] if has(b"opendocument") => "an OpenDocument spreadsheet (ods)",
            [b'P', b'K', 3, 4, ..]
                if has(b"[Content_Types]")
                    || has(b"docProps/")
                    || has(b"_rels/")
                    || is_at(30, b"xl/") =>
            {
                "an Excel workbook (xlsx)"
            }
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => "a zip archive",
            [0xd0, 0xcf, 0x11, 0xe0, ..] => "an Excel workbook (xls)",
            [0xfd, b'7', b'z', b'X', b'Z', ..] => "packed with xz",
            [b'7', b'z', 0xbc, 0xaf, ..] => "a 7z archive",
            [0x04, 0x22, 0x4d, 0x18, ..] => "packed with LZ4",
            [b'B', b'Z', b'h', ..] if is_at(4, b"1AY&SY") => "packed with bzip2 (bz2)",
            [b'P', b'A', b'R', b'E', ..] if has(b"\0") => "encrypted Parquet",
            [0xff, 0xff, 0xff, 0xff, ..] => "an Arrow IPC stream",
            _ if is_at(0, b"ARROW1\0") || is_at(0, b"FEA1\0") => "an Arrow IPC (Feather) file",
            _ if is_at(0, b"\x89HDF") => "an HDF5 file",
            _ if is_at(0, b"\x93NUMPY") => "a NumPy array",
            _ if is_at(0, b"SQLite format 3\0") => "an SQLite database",
            _ if is_at(257, b"ustar\0") || is_at(257, b"ustar  \0") => "a tar archive",
            _ => return Self::Plain,
        })
    }

    /// That of a file that can be read twice, as a pipe cannot.
    pub fn of_file(path: &Path) -> Option<Self> {
        let mut file = path.is_file().then(|| File::open(path).ok())??;
        Some(Self::of(&head_of(&mut file).ok()?))
    }
}

fn head_of(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    source.take(HEAD_BYTES).read_to_end(&mut head).map(|_| head)
}

/// What is inside.
pub(super) enum Content {
    Parquet(File),
    Text(Box<dyn Read>),
}

/// Gives `parse` the content of a file.
pub(super) fn read<T>(
    path: &Path,
    parse: impl FnOnce(Content) -> Result<T, String>,
) -> Result<T, String> {
    // A checksum comes last, so damage may show first as a row that makes no sense.
    open(path).map_err(|cause| cause.to_string()).and_then(parse).map_err(|fault| {
        let is_packed =
            matches!(Container::of_file(path), Some(Container::Gzip | Container::Zstandard));
        match is_packed.then(|| open(path)) {
            Some(Ok(Content::Text(mut text))) => io::copy(&mut text, &mut io::sink())
                .map_or_else(|damage| damage.to_string(), |_| fault),
            _ => fault,
        }
    })
}

/// All of a text that may be packed.
pub(crate) fn read_unpacked(path: &Path) -> io::Result<Vec<u8>> {
    let (Content::Text(mut text), mut all) = (open(path)?, Vec::new()) else {
        return Err(io::Error::other("it is Parquet; name it so"));
    };
    text.read_to_end(&mut all).map(|_| all)
}

fn open(path: &Path) -> io::Result<Content> {
    let mut source: Box<dyn Read> = Box::new(File::open(path)?);
    for layer in 0..=MOST_LAYERS {
        let head = head_of(&mut source)?;
        let container = Container::of(&head);
        let mut whole = Cursor::new(head).chain(source);
        source = match container {
            Container::Gzip => Box::new(Unpacking("gzip", MultiGzDecoder::new(whole))),
            Container::Zstandard => Box::new(Unpacking("Zstandard", zstd::Decoder::new(whole)?)),
            Container::Foreign(what) => {
                return Err(io::Error::other(format!(
                    "it is {what}, which is not read; give the table as CSV or Parquet, plain or packed with gzip or Zstandard"
                )));
            }
            Container::Plain if !is_named_parquet(path) => {
                return Ok(Content::Text(Box::new(whole)));
            }
            _ if layer == 0 && path.is_file() => return File::open(path).map(Content::Parquet),
            _ => {
                // Parquet is read from its end.
                let mut copy = tempfile::tempfile()?;
                return io::copy(&mut whole, &mut copy).map(|_| Content::Parquet(copy));
            }
        };
    }
    Err(io::Error::other(format!("it is packed more than {MOST_LAYERS} times over; unpack it")))
}

/// A decoder, with the name of its format for errors.
struct Unpacking<R>(&'static str, R);

impl<R: Read> Read for Unpacking<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1.read(buffer).map_err(|cause| match cause.raw_os_error() {
            Some(_) => cause,
            None => io::Error::other(format!(
                "cannot unpack it as {}: it is damaged or cut short ({cause})",
                self.0
            )),
        })
    }
}
