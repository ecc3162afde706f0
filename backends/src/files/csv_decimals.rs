//! Tells a decimal mark from one for thousands, by all the numbers of a file.

use std::borrow::Cow;

use super::header::excerpt;

/// Spreadsheets that write decimal commas separate cells by something else, and put points in
/// thousands. Others put commas there.
pub(super) struct Decimals {
    delimiter: u8,
    mark: Option<char>,
    /// Whether any number can have its mark only as a decimal one.
    is_certain: bool,
    /// The first number that could well be a thousand times as large, with its line.
    doubt: Option<(u64, String)>,
}

/// Whether the digits around a mark are those of `1,000` to `999,999`.
fn may_be_thousands(before: &str, after: &str) -> bool {
    let before = before.trim_start_matches(['-', '+']);
    let are_digits = before.bytes().chain(after.bytes()).all(|byte| byte.is_ascii_digit());
    are_digits && (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3
}

impl Decimals {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, mark: None, is_certain: false, doubt: None }
    }

    pub fn may_be_commas(&self) -> bool {
        self.delimiter != b','
    }

    /// The number with a decimal point. `is_whole` says whether its variable has no fractions.
    pub fn normalise<'t>(
        &mut self,
        number: &'t str,
        is_whole: bool,
        line: u64,
    ) -> Result<Cow<'t, str>, String> {
        if !self.may_be_commas() {
            return Ok(number.into());
        }
        let usual = if self.delimiter == b';' { ',' } else { '.' };
        for mark in ['.', ','] {
            let Some((before, after)) = number.split_once(mark) else { continue };
            if *self.mark.get_or_insert(mark) != mark {
                let number = excerpt(number);
                return Err(format!(
                    "is `{number}`, but the file has numbers with points and with commas; use one decimal mark, and none for thousands"
                ));
            } else if !may_be_thousands(before, after) {
                self.is_certain = true;
            } else if is_whole || mark != usual {
                self.doubt.get_or_insert_with(|| (line, number.into()));
            }
        }
        Ok(if self.mark == Some(',') { number.replace(',', ".").into() } else { number.into() })
    }

    /// Refuses a file that leaves it open.
    pub fn finish(self) -> Result<(), String> {
        self.doubt.filter(|_| !self.is_certain).map_or(Ok(()), |(line, number)| {
            Err(format!(
                "line {line}: the mark in `{number}` may be for decimals or for thousands; write none for thousands, or other than three decimals"
            ))
        })
    }
}
