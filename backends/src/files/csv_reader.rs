//! Reads agents from CSV, as programs and spreadsheets save it.

use std::io::{Cursor, Read};

use csv::{ByteRecord, ReaderBuilder};
use flambeau_analyser::Scalar;
use flambeau_runtime::{Number, Values, with_numbers};

use super::columns::{Columns, Kept};
use super::csv_decimals::Decimals;
use super::csv_preamble::{Header, find_header};
use super::header::{Target, Variables, excerpt};
use super::share::Share;
use super::text::decode;

/// A quote that is not closed would otherwise take in the whole file.
const MOST_MEGABYTES_IN_A_ROW: u64 = 256;

pub(super) fn read<'a>(
    saved: impl Read,
    variables: &Variables<'a>,
    share: Share,
) -> Result<Columns<'a>, String> {
    let mut text = decode(saved);
    let Header { line: header, lines_before, delimiter } = find_header(&mut text, variables)?;
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true);
    let mut reader = reader.from_reader(Cursor::new(header).chain(text).take(0));
    let mut next = |record: &mut ByteRecord| {
        reader.get_mut().set_limit(MOST_MEGABYTES_IN_A_ROW << 20);
        let first_line = lines_before + reader.position().line();
        let more = reader.read_byte_record(record).map_err(|cause| cause.to_string())?;
        if reader.get_ref().limit() == 0 {
            return Err(format!(
                "line {first_line}: the row is longer than the limit of {MOST_MEGABYTES_IN_A_ROW} MB; is a quote not closed?"
            ));
        }
        // The reader now stands behind the record's last line, or at the end of the file.
        let breaks = record.as_slice().iter().filter(|&&byte| byte == b'\n').count() as u64;
        let unclosed = record.as_slice().ends_with(b"\n");
        let line = lines_before + reader.position().line() - breaks - u64::from(!unclosed);
        record.trim();
        if unclosed {
            Err(format!("line {line}: a quote is not closed"))
        } else {
            Ok(more.then_some(line))
        }
    };

    let mut record = ByteRecord::new();
    next(&mut record)?;
    let width = filled_width(&record);
    let names: Vec<_> = record.iter().take(width).map(String::from_utf8_lossy).collect();
    let found = variables.targets(names.iter().map(AsRef::as_ref));
    let mut targets = found.map_err(|fault| format!("line {}: {fault}", lines_before + 1))?;
    let (mut decimals, has_labels) = (Decimals::new(delimiter), names[0].is_empty());
    let (mut lines, mut rows) = (Vec::new(), 0);
    while let Some(line) = next(&mut record)? {
        match filled_width(&record) {
            0 => continue,
            cells if cells > width || record.len() < width => {
                return Err(format!("line {line} has {cells} cells, but the header has {width}"));
            }
            _ => rows += 1,
        }
        if has_labels && is_fraction(&record[0]) {
            return Err(format!(
                "line {line}: the first column has no name, but holds no row labels; name its variable, or remove it"
            ));
        }
        let is_own = share.keeps(rows - 1);
        lines.extend(is_own.then_some(line));
        // A decimal mark in another rank's rows tells what those in its own mean.
        if !is_own && !decimals.may_be_commas() {
            continue;
        }
        for Target { column, name, values } in &mut targets {
            let cell = String::from_utf8_lossy(&record[*column]);
            let is_whole = !matches!(values.numbers.scalar(), Scalar::F32 | Scalar::F64);
            let text = match values.ends {
                None => decimals.normalise(&cell, is_whole, line),
                Some(_) => Ok(cell.as_ref().into()),
            };
            let read = text.and_then(|text| if is_own { append(values, &text) } else { Ok(()) });
            read.map_err(|fault| format!("line {line}: `{name}` {fault}"))?;
        }
    }
    decimals.finish()?;
    Ok(Columns { targets, kept: Kept::Lines(lines), whole: rows, parts: None })
}

fn is_fraction(cell: &[u8]) -> bool {
    if cell.iter().all(u8::is_ascii_digit) {
        return false;
    }
    let number = String::from_utf8_lossy(cell).replace(',', ".").parse::<f64>();
    number.is_ok_and(|number| number.fract().abs() > 0.0)
}

/// The number of cells up to the last that is not empty.
fn filled_width(record: &ByteRecord) -> usize {
    (0..record.len()).rfind(|&cell| !record[cell].is_empty()).map_or(0, |last| last + 1)
}

pub(super) fn append(values: &mut Values, cell: &str) -> Result<(), String> {
    if cell.is_empty() {
        return Err("is empty; give every row a value, or leave the whole column out".into());
    }
    let Some(ends) = &mut values.ends else {
        return with_numbers!(&mut values.numbers, numbers => push(numbers, cell, "is"));
    };
    let Some(list) = cell.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) else {
        return Err(format!("is `{}`, but must be a list such as \"[3,1,2]\"", excerpt(cell)));
    };
    // NumPy leaves out the commas.
    let elements: Vec<&str> = if list.contains(',') {
        list.split(',').collect()
    } else {
        list.split_whitespace().collect()
    };
    with_numbers!(&mut values.numbers, numbers => {
        elements.iter().try_for_each(|element| push(numbers, element.trim(), "holds"))?;
        ends.push(numbers.len());
    });
    Ok(())
}

fn push<N: Number>(numbers: &mut Vec<N>, text: &str, verb: &str) -> Result<(), String> {
    numbers.push(N::parse(text).ok_or_else(|| {
        let advice = if text.contains(',') {
            "; a decimal comma needs semicolons or tabs between the cells"
        } else {
            ""
        };
        format!("{verb} `{}`, which is not {}{advice}", excerpt(text), N::expected())
    })?);
    Ok(())
}
