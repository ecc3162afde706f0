//! Files that users keep: versioned, and with a checksum over all of them.

use std::fs;
use std::path::Path;

use flambeau_runtime::Error;
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::{WholeFile, bad_input};

const MAGIC: &[u8; 8] = b"FLAMBEAU";
const VERSION: u32 = 2;

/// The bytes of one record, as pieces that follow each other.
pub(super) type Pieces = Vec<Vec<u8>>;

pub(super) fn write(file: WholeFile, records: &[Pieces]) -> Result<(), Error> {
    file.write(|file| {
        let mut hash = Xxh3::new();
        let mut put = |bytes: &[u8]| {
            hash.update(bytes);
            file.write_all(bytes)
        };
        put(MAGIC)?;
        put(&VERSION.to_le_bytes())?;
        for record in records {
            put(&record.iter().map(|piece| piece.len() as u64).sum::<u64>().to_le_bytes())?;
            record.iter().try_for_each(|piece| put(piece))?;
        }
        file.write_all(&hash.digest128().to_le_bytes())
    })
}

/// What `parse` makes of the records. None, with a warning, if the file is damaged.
pub(super) fn read<T>(
    path: &Path,
    parse: impl FnOnce(Vec<&[u8]>) -> Option<T>,
) -> Result<Option<T>, Error> {
    let bytes =
        fs::read(path).map_err(|cause| bad_input(path, format_args!("cannot read it: {cause}")))?;
    let sound = bytes
        .split_last_chunk()
        .filter(|(content, hash)| xxh3_128(content) == u128::from_le_bytes(**hash));
    let content = sound.and_then(|(content, _)| content.strip_prefix(MAGIC)?.split_first_chunk());
    let parsed = match content.map(|(version, rest)| (u32::from_le_bytes(*version), rest)) {
        Some((1..=VERSION, rest)) => records(rest).and_then(parse),
        Some((version, _)) => {
            return Err(bad_input(
                path,
                format_args!(
                    "it has version {version} of the format, and this program reads up to {VERSION}; use a newer Flambeau"
                ),
            ));
        }
        None => None,
    };
    if parsed.is_none() {
        tracing::warn!("{} is cut short or altered, and is not used", path.display());
    }
    Ok(parsed)
}

pub(super) fn records(mut bytes: &[u8]) -> Option<Vec<&[u8]>> {
    let mut records = Vec::new();
    while !bytes.is_empty() {
        let (length, rest) = bytes.split_first_chunk()?;
        let (record, rest) = rest.split_at_checked(u64::from_le_bytes(*length) as usize)?;
        records.push(record);
        bytes = rest;
    }
    Some(records)
}
