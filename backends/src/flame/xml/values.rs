//! Reads the text of one variable: `7`, `{1, 2}`, `{{1, 0.5}, {2, 0.25}}`.

use std::fmt::Display;

use flambeau_analyser::Scalar;

use crate::flame::columns::{Filling, Raw};
use crate::flame::layout::{Shape, is_character};

pub(super) struct Parser<'p> {
    pub rest: &'p [u8],
    pub columns: &'p mut Filling,
    pub has_text: bool,
    /// What it has had to guess or to leave out, as FLAME-I does without a word.
    pub doubt: Option<String>,
}

fn shown(text: &[u8]) -> String {
    String::from_utf8_lossy(text.trim_ascii()).chars().take(30).collect()
}

fn misread(text: &[u8], number: impl Display) -> String {
    format!("`{}` is no number of its type, and FLAME-I reads it as {number}", shown(text))
}

impl<'p> Parser<'p> {
    /// Reads the text of a tag that is there, and so should hold something.
    pub fn given(&mut self, shape: &Shape) -> Result<(), String> {
        let is_number = matches!(shape, Shape::Number { .. }) && !self.is_character(shape);
        if is_number && self.rest.trim_ascii().is_empty() {
            self.doubt = Some("it is empty, and FLAME-I reads that as 0".into());
        }
        self.whole(shape)
    }

    /// Reads all of its text. Without any, the variable takes its default.
    pub fn whole(&mut self, shape: &Shape) -> Result<(), String> {
        match *shape {
            Shape::Number { column, .. } if self.is_character(shape) && !self.rest.is_empty() => {
                self.columns.push(column, self.rest[0].into());
                self.rest = &self.rest[1..];
            }
            _ if self.rest.trim_ascii_start().is_empty() => self.default(shape, false),
            Shape::Number { scalar, column } => {
                let text = std::mem::take(&mut self.rest);
                let raw = self.number(text, scalar)?;
                self.columns.push(column, raw);
            }
            _ => self.value(shape)?,
        }
        if !self.rest.trim_ascii().is_empty() {
            self.doubt = Some(format!("`{}` is left over, and not read", shown(self.rest)));
        }
        Ok(())
    }

    fn is_character(&self, shape: &Shape) -> bool {
        self.has_text && matches!(shape, Shape::Number { scalar, .. } if is_character(*scalar))
    }

    fn default(&mut self, shape: &Shape, is_element: bool) {
        match shape {
            &Shape::Number { column, .. } => {
                self.columns
                    .push(column, if self.is_character(shape) && !is_element { 0x20 } else { 0 });
            }
            Shape::Struct(fields) => {
                fields.iter().for_each(|field| self.default(&field.shape, false))
            }
            Shape::Array { element, length, .. } => {
                (0..*length).for_each(|_| self.default(element, true))
            }
            Shape::List { sizes, .. } => {
                sizes.iter().for_each(|&sizes| self.columns.push(sizes, 0))
            }
        }
    }

    fn number(&mut self, text: &[u8], scalar: Scalar) -> Result<u64, String> {
        let text = text.trim_ascii();
        let word = str::from_utf8(text).unwrap_or_default();
        if matches!(scalar, Scalar::F32 | Scalar::F64) {
            let number = word.parse().unwrap_or_else(|_| {
                let mut starts = (1..word.len().min(400)).rev().filter_map(|end| word.get(..end));
                let number: f64 = starts.find_map(|start| start.parse().ok()).unwrap_or(0.0);
                self.doubt = Some(misread(text, number)).filter(|_| !text.is_empty());
                number
            });
            return Ok(if scalar == Scalar::F32 { (number as f32).raw() } else { number.raw() });
        }
        let number = word.parse::<i64>().map(i128::from).unwrap_or_else(|_| {
            let signed = usize::from(word.starts_with(['+', '-']));
            let end = signed + word[signed..].bytes().take_while(u8::is_ascii_digit).count();
            let number = match word {
                "true" | "false" if scalar == Scalar::Bool => return (word == "true").into(),
                _ if end == signed => 0,
                _ => word[..end].parse().unwrap_or(i128::MAX),
            };
            if text[end..]
                .strip_prefix(b".")
                .unwrap_or(&text[end..])
                .iter()
                .any(|&digit| digit != b'0')
            {
                self.doubt = Some(misread(text, number));
            }
            number
        });
        // FLAME-I writes large unsigned numbers as negative ones.
        let half = 1_i128 << (8 * scalar.bytes() - 1);
        let is_signed = matches!(scalar, Scalar::I8 | Scalar::I16 | Scalar::I32 | Scalar::I64);
        let lowest = if is_signed || self.has_text { -half } else { 0 };
        let fits = (lowest..if is_signed { half } else { 2 * half }).contains(&number);
        fits.then_some((number & (2 * half - 1)) as u64)
            .ok_or_else(|| format!("`{}` is beyond the range of its type", shown(text)))
    }

    /// Up to the next comma or closing brace.
    fn token(&mut self) -> &'p [u8] {
        let end = self.rest.iter().position(|mark| matches!(mark, b',' | b'}'));
        self.rest.split_off(..end.unwrap_or(self.rest.len())).unwrap_or_default()
    }

    fn takes(&mut self, mark: u8) -> bool {
        self.rest = self.rest.trim_ascii_start();
        self.rest.strip_prefix(&[mark]).map(|rest| self.rest = rest).is_some()
    }

    /// Reads what stands in braces. `item` gets the number of each, and says whether it has read it.
    fn braces(
        &mut self,
        mut item: impl FnMut(&mut Self, usize) -> Result<bool, String>,
    ) -> Result<usize, String> {
        if !self.takes(b'{') {
            return Err(format!("there must be a `{{` before `{}`", shown(self.rest)));
        }
        let mut count = 0;
        loop {
            let before = self.rest;
            if self.takes(b'}') {
                return Ok(count);
            } else if self.rest.is_empty() {
                return Err("a `}` is missing".into());
            }
            self.rest = before;
            if !item(self, count)? {
                self.doubt =
                    Some(format!("it has more than {count} values, and the others are not read"));
                return self.skip_surplus().map(|()| count);
            }
            count += 1;
            self.takes(b',');
        }
    }

    fn skip_surplus(&mut self) -> Result<(), String> {
        let mut depth = 1;
        let closes = |mark: &u8| {
            depth += i32::from(*mark == b'{') - i32::from(*mark == b'}');
            depth == 0
        };
        self.rest =
            &self.rest[1 + self.rest.iter().position(closes).ok_or("a `}` is missing")?..];
        Ok(())
    }

    /// Text has no braces. `length` is that of a static array, which may hold commas if it is full.
    fn text(&mut self, column: usize, length: Option<usize>) -> usize {
        self.rest = &self.rest[self.rest.iter().take_while(|&&letter| letter == b' ').count()..];
        let is_full = |&length: &usize| {
            self.rest.len() == length
                || (matches!(self.rest.get(length), Some(b',' | b'}'))
                    && !self.rest[..length].iter().any(|it| b"{}".contains(it))
                    && !self.rest[..length].windows(2).any(|it| it == b", "))
        };
        let text = match length.filter(is_full) {
            Some(length) => self.rest.split_off(..length).unwrap_or_default(),
            None => self.token(),
        };
        let kept = text.len().min(length.unwrap_or(usize::MAX));
        if kept < text.trim_ascii_end().len() {
            self.doubt = Some(format!("`{}` is cut to {kept} characters", shown(text)));
        }
        text[..kept].iter().for_each(|&letter| self.columns.push(column, letter.into()));
        kept
    }

    fn elements(&mut self, element: &Shape, length: Option<usize>) -> Result<usize, String> {
        match *element {
            Shape::Number { column, .. } if self.is_character(element) => {
                Ok(self.text(column, length))
            }
            _ => self.braces(|parser, index| {
                if Some(index) == length { Ok(false) } else { parser.value(element).map(|()| true) }
            }),
        }
    }

    fn value(&mut self, shape: &Shape) -> Result<(), String> {
        match shape {
            &Shape::Number { scalar, column } => {
                let token = self.token();
                let raw = if self.is_character(shape) {
                    token.last().map_or(0x20, |&letter| letter.into())
                } else if token.contains(&b'{') {
                    return Err(format!("`{}` stands where one number must", shown(token)));
                } else {
                    self.number(token, scalar)?
                };
                self.columns.push(column, raw);
            }
            Shape::Struct(fields) => {
                let count = self.braces(|parser, index| {
                    fields
                        .get(index)
                        .map_or(Ok(false), |field| parser.value(&field.shape).map(|()| true))
                })?;
                for field in &fields[count..] {
                    if !self.is_blank_text(&field.shape) {
                        self.doubt = Some(format!(
                            "it has no value for `{}`, which takes its default",
                            field.name
                        ));
                    }
                    self.default(&field.shape, false);
                }
            }
            Shape::Array { element, length, .. } => {
                let count = self.elements(element, Some(*length))?;
                (count..*length).for_each(|_| self.default(element, true));
            }
            Shape::List { element, sizes, .. } => {
                let count = self.elements(element, None)?;
                sizes.iter().for_each(|&sizes| self.columns.push(sizes, count as u64));
            }
        }
        Ok(())
    }

    /// Whether it can be written as nothing.
    fn is_blank_text(&self, shape: &Shape) -> bool {
        match shape {
            Shape::Array { element, .. } | Shape::List { element, .. } => {
                self.is_character(element)
            }
            _ => self.is_character(shape),
        }
    }
}
