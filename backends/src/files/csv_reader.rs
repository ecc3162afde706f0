//! Reads agents from CSV, as programs and spreadsheets save it.

use std::borrow::Cow;
use std::io::{BufRead, Cursor, Read};
use std::path::Path;

use csv::{ByteRecord, ReaderBuilder};
use flambeau_analyser::Agent;
use flambeau_runtime::{Number, Population, Values, with_numbers};

use super::header::{Target, excerpt, population, targets};
use super::share::Share;
use super::text::open_text;

const DELIMITERS: [u8; 4] = *b",;\t|";

/// The rows of a file that a rank keeps.
pub(super) struct Columns<'a> {
    pub targets: Vec<Target<'a>>,
    pub lines: Vec<u64>,
    /// The rows of the whole file.
    rows: usize,
}

pub(super) fn read(path: &Path, agent: &Agent, share: Share) -> Result<Population, String> {
    let Columns { targets, lines, rows } = read_columns(path, agent, share)?;
    let own = population(&path.display().to_string(), lines.len(), targets).with_lines(lines);
    Ok(share.mark(own, rows, (0..rows).filter(|&row| share.keeps(row))))
}

pub(super) fn read_columns<'a>(
    path: &Path,
    agent: &'a Agent,
    share: Share,
) -> Result<Columns<'a>, String> {
    let mut text = open_text(path).map_err(|cause| cause.to_string())?;
    let (header, lines_before) = header_line(&mut text)?;
    let delimiter =
        DELIMITERS.into_iter().find(|delimiter| header.contains(delimiter)).unwrap_or(b',');
    let mut reader = ReaderBuilder::new();
    reader.delimiter(delimiter).has_headers(false).flexible(true);
    let mut reader = reader.from_reader(Cursor::new(header).chain(text));
    let mut next = |record: &mut ByteRecord| {
        let more = reader.read_byte_record(record).map_err(|cause| cause.to_string())?;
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
    let found = targets(agent, names.iter().map(AsRef::as_ref));
    let mut targets = found.map_err(|fault| format!("line {}: {fault}", lines_before + 1))?;
    let mut decimals = Decimals { may_be_commas: delimiter == b';', mark: None };
    let (mut lines, mut rows) = (Vec::new(), 0);
    while let Some(line) = next(&mut record)? {
        match filled_width(&record) {
            0 => continue,
            cells if cells > width || record.len() < width => {
                return Err(format!("line {line} has {cells} cells, but the header has {width}"));
            }
            _ => rows += 1,
        }
        let is_own = share.keeps(rows - 1);
        lines.extend(is_own.then_some(line));
        // A decimal mark in another rank's rows tells what those in its own mean.
        if !is_own && !decimals.may_be_commas {
            continue;
        }
        for Target { column, name, values } in &mut targets {
            let cell = String::from_utf8_lossy(&record[*column]);
            let read = match (is_own, &values.ends) {
                (true, _) => append(values, &cell, &mut decimals),
                (false, None) => decimals.normalise(&cell).map(drop),
                (false, Some(_)) => Ok(()),
            };
            read.map_err(|fault| format!("line {line}: `{name}` {fault}"))?;
        }
    }
    Ok(Columns { targets, lines, rows })
}

/// The first line that is neither empty, a comment nor Excel's `sep=`, and the number before it.
fn header_line(text: &mut impl BufRead) -> Result<(Vec<u8>, u64), String> {
    let mut line = Vec::new();
    for before in 0.. {
        line.clear();
        if text.read_until(b'\n', &mut line).map_err(|cause| cause.to_string())? == 0 {
            break;
        }
        if line.contains(&0) {
            return Err("this is not text in UTF-8, or in UTF-16 with a byte-order mark; save it as CSV in UTF-8".into());
        }
        let blank = line.iter().all(|byte| byte.is_ascii_whitespace() || DELIMITERS.contains(byte));
        if !(blank || line.starts_with(b"#") || line.starts_with(b"sep=")) {
            return Ok((line, before));
        }
    }
    Err("the file is empty, but needs a header line that names variables".into())
}

/// The number of cells up to the last that is not empty.
fn filled_width(record: &ByteRecord) -> usize {
    (0..record.len()).rfind(|&cell| !record[cell].is_empty()).map_or(0, |last| last + 1)
}

/// Spreadsheets that separate cells by semicolons write decimal commas, and points for thousands.
struct Decimals {
    may_be_commas: bool,
    mark: Option<char>,
}

impl Decimals {
    fn normalise<'t>(&mut self, number: &'t str) -> Result<Cow<'t, str>, String> {
        for mark in
            ['.', ','].into_iter().filter(|&mark| self.may_be_commas && number.contains(mark))
        {
            if *self.mark.get_or_insert(mark) != mark {
                let number = excerpt(number);
                return Err(format!(
                    "is `{number}`, but the file has numbers with points and with commas; use one decimal mark, and none for thousands"
                ));
            }
        }
        Ok(if self.mark == Some(',') { number.replace(',', ".").into() } else { number.into() })
    }
}

fn append(values: &mut Values, cell: &str, decimals: &mut Decimals) -> Result<(), String> {
    if cell.is_empty() {
        return Err("is empty; give every row a value, or leave the whole column out".into());
    }
    let Some(ends) = &mut values.ends else {
        let number = decimals.normalise(cell)?;
        return with_numbers!(&mut values.numbers, numbers => push(numbers, &number, "is"));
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
    numbers
        .push(N::parse(text).ok_or_else(|| {
            format!("{verb} `{}`, which is not {}", excerpt(text), N::expected())
        })?);
    Ok(())
}
