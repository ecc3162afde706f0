//! What the name of a file in a start state says of it.

use std::borrow::Cow;
use std::path::Path;

const PARQUET: [&str; 4] = ["parquet", "pq", "parq", "pqt"];
const TEXT: [&str; 2] = ["csv", "tsv"];
/// They stand beside the ending of a table, or in its place. Dask ends CSV with `.part`.
const PACKINGS: [&str; 13] = [
    "gz", "gzip", "zst", "zstd", "snappy", "brotli", "br", "lz4", "xz", "bz2", "zip", "tar", "part",
];

fn is_among(ending: &str, known: &[&str]) -> bool {
    known.iter().any(|known| known.eq_ignore_ascii_case(ending))
}

pub(super) fn name_of(path: &Path) -> Cow<'_, str> {
    path.file_name().unwrap_or_default().to_string_lossy()
}

/// The name without its endings: `wolf` for `wolf.csv.gz` and `wolf.xlsx`, but not for `wolf.old.csv`.
pub(super) fn stem_of(path: &Path) -> String {
    let name = name_of(path);
    let mut stem = &*name;
    while let Some((before, ending)) = stem.rsplit_once('.')
        && [&PARQUET[..], &TEXT, &PACKINGS].iter().any(|known| is_among(ending, known))
    {
        stem = before;
    }
    match stem.rsplit_once('.') {
        Some((before, _)) if stem == name && !path.is_dir() => before.into(),
        _ => stem.into(),
    }
}

pub(super) fn is_named_parquet(path: &Path) -> bool {
    path.extension().is_some_and(|ending| is_among(&ending.to_string_lossy(), &PARQUET))
}

/// Packed or not.
pub(super) fn is_named_xml(path: &Path) -> bool {
    let name = name_of(path);
    let mut endings = name.rsplit('.').take(name.matches('.').count());
    endings.find(|it| !is_among(it, &PACKINGS)).is_some_and(|it| it.eq_ignore_ascii_case("xml"))
}

/// Whether its endings are those of CSV or Parquet, packed or not.
pub(super) fn is_named_table(path: &Path) -> bool {
    let name = name_of(path);
    let mut endings = name[stem_of(path).len()..].split('.');
    endings.any(|it| is_among(it, &PARQUET) || is_among(it, &TEXT) || it == "part")
}

/// Whether it is what editors, systems and cluster tools leave beside the real files.
pub(super) fn is_litter(path: &Path) -> bool {
    let name = name_of(path);
    let is_mark = name.starts_with('_') && path.is_file() && !is_named_table(path);
    is_mark || name.starts_with(['.', '~'])
}

/// The `n` of `part-<n>`, or of Dask's `part.<n>` and `<n>.part`.
pub(super) fn part_number(path: &Path) -> Option<usize> {
    let stem = stem_of(path);
    let digits = stem.strip_prefix("part-").or_else(|| stem.strip_prefix("part."));
    digits.or_else(|| name_of(path).contains(".part").then_some(&stem))?.parse().ok()
}

/// Whether only a folder of parts would have a file of this name.
pub(super) fn is_named_part(path: &Path) -> bool {
    let stem = stem_of(path);
    let is_sparks =
        stem.strip_prefix("part-").is_some_and(|rest| rest.starts_with(char::is_numeric));
    let is_hash = |text: &str| text.len() == 32 && text.bytes().all(|it| it.is_ascii_hexdigit());
    // The first parts of DuckDB, of Polars and Hive, and of pandas.
    let is_first = stem == "data_0"
        || (stem.starts_with('0') && stem.bytes().all(|it| matches!(it, b'0' | b'_')))
        || stem.strip_suffix("-0").is_some_and(is_hash);
    is_sparks || is_first || part_number(path).is_some()
}

/// A key that sorts names by the values of the numbers in them, and so `part-9` before `part-10`.
pub(super) fn natural_order(path: &Path) -> Vec<(usize, Vec<u8>)> {
    let name = name_of(path);
    // Polars counts in eight hexadecimal digits, which are in order as they are.
    let first = name.split('.').next().unwrap_or_default();
    let is_counter = first.len() == 8 && first.bytes().all(|it| it.is_ascii_hexdigit());
    let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    let keys = runs.filter(|_| !is_counter).map(|run| {
        let digits = &run[run.iter().take_while(|&&digit| digit == b'0').count()..];
        (if run[0].is_ascii_digit() { digits.len() } else { 0 }, digits.into())
    });
    keys.chain([(0, path.as_os_str().as_encoded_bytes().into())]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_sorted_by_their_numbers() {
        for names in [
            ["part-0.csv", "part-9.csv", "part-10.csv", "part-100.csv"],
            ["part.1.parquet", "part.02.parquet", "part.10.parquet", "part.11.parquet"],
            ["part-99998-f1.csv", "part-99999-0a.csv", "part-100000-9c.csv", "part-100001-1.csv"],
            ["00000009.parquet", "0000000a.parquet", "00000010.parquet", "0000001f.parquet"],
            ["age=0", "age=5", "age=10", "age=18446744073709551616"],
        ] {
            let keys = names.map(|name| natural_order(Path::new(name)));
            assert!(keys.is_sorted_by(|a, b| a < b), "{names:?}");
        }
    }
}
