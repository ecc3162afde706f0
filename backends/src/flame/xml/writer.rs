//! Writes a snapshot as FLAME-I does, byte for byte.

use std::io::{self, Write};

use flambeau_analyser::{Description, Kind, Scalar, Type};
use flambeau_runtime::{Error, Number, Values, WholeSnapshot};

use crate::flame::columns::{Raw, Row, raw_at};
use crate::flame::layout::{Layout, Shape, is_character};

const BUFFER_BYTES: usize = 1 << 18;

pub(crate) struct Writer {
    layout: Layout,
}

fn digits(mut number: u64, text: &mut Vec<u8>) {
    let first = text.len();
    while number > 0 || text.len() == first {
        text.push(b'0' + (number % 10) as u8);
        number /= 10;
    }
    text[first..].reverse();
}

/// C's `%f`, which rounds the exact value to six places, and a tie to even.
fn fixed(number: f64, text: &mut Vec<u8>) {
    const SCALE: u64 = 1_000_000;
    text.extend(number.is_sign_negative().then_some(b'-'));
    let (size, bits) = (number.abs(), number.abs().to_bits());
    if size == 0.0 {
        text.extend_from_slice(b"0.000000");
    } else if size.is_nan() {
        text.extend(b"nan");
    } else if size >= 1e13 {
        text.extend(format!("{size:.6}").bytes());
    } else {
        let (scaled, shift) = (
            u128::from(bits & ((1 << 52) - 1) | 1 << 52) * u128::from(SCALE),
            (1075 - (bits >> 52)).min(127),
        );
        let (floor, rest, half) =
            ((scaled >> shift) as u64, scaled & ((1 << shift) - 1), 1 << (shift - 1));
        let rounded = floor + u64::from(rest > half || (rest == half && floor % 2 == 1));
        digits(rounded / SCALE, text);
        let places = (rounded % SCALE) as u32;
        let digit = |unit: u32| b'0' + (places / unit % 10) as u8;
        text.extend_from_slice(&[
            b'.',
            digit(100_000),
            digit(10_000),
            digit(1000),
            digit(100),
            digit(10),
            digit(1),
        ]);
    }
}

impl Writer {
    pub fn new(model: &Description) -> Result<Self, Error> {
        Ok(Self { layout: Layout::new(model)? })
    }

    fn number(&self, scalar: Scalar, raw: u64, text: &mut Vec<u8>) {
        let is_xmml = self.layout.has_text;
        let whole = match scalar {
            Scalar::F64 => return fixed(f64::from_raw(raw), text),
            Scalar::F32 => return fixed(f32::from_raw(raw).into(), text),
            Scalar::I8 | Scalar::U8 if is_xmml => {
                return text.extend((raw != 0).then_some(raw as u8));
            }
            Scalar::I8 => (raw as i8).into(),
            Scalar::I16 => (raw as i16).into(),
            Scalar::I32 => (raw as i32).into(),
            // `%i`
            Scalar::U32 if is_xmml => (raw as i32).into(),
            Scalar::I64 => raw as i64,
            _ => return digits(raw, text),
        };
        text.extend((whole < 0).then_some(b'-'));
        digits(whole.unsigned_abs(), text);
    }

    fn value(&self, shape: &Shape, row: &mut Row<'_>, text: &mut Vec<u8>) {
        let (count, element) = match shape {
            &Shape::Number { scalar, column } => {
                return self.number(scalar, row.next(column), text);
            }
            Shape::Struct(fields) => (fields.len(), shape),
            Shape::Array { element, length, .. } => (*length, &**element),
            Shape::List { element, sizes, .. } => (row.length(element, *sizes), &**element),
        };
        if self.layout.has_text
            && matches!(*element, Shape::Number { scalar, .. } if is_character(scalar))
        {
            return (0..count).for_each(|_| self.value(element, row, text));
        }
        text.push(b'{');
        for index in 0..count {
            if index > 0 {
                text.extend_from_slice(b", ");
            }
            self.value(
                if let Shape::Struct(fields) = shape { &fields[index].shape } else { element },
                row,
                text,
            );
        }
        text.push(b'}');
    }

    fn environment(&self, snapshot: &WholeSnapshot, text: &mut Vec<u8>) {
        let constants = &snapshot.model.declared().parameters;
        text.extend(format!("<itno>{}</itno>\n<environment>\n", snapshot.step).bytes());
        for (index, constant) in constants.iter().enumerate() {
            element(&constant.name, text, |text| match (&constant.ty, snapshot.tables.last()) {
                // C may have assigned it.
                (&Type::Scalar(scalar), Some(globals)) if self.layout.has_text => {
                    self.number(scalar, raw_at(&globals[1 + index].numbers, 0), text);
                }
                _ => text.extend(snapshot.parameters[index].1.bytes()),
            });
        }
        text.extend(b"</environment>\n");
    }

    /// The columns of the variables, and the rows to write in their order.
    fn listing<'t>(&self, columns: &'t [Values]) -> (&'t [Values], Vec<usize>) {
        let mut rows: Vec<usize> = (0..columns[0].rows()).collect();
        match columns {
            [_, own @ .., states, places] if self.layout.has_text => {
                let [states, places] =
                    [states, places].map(|it| u32::view(&it.numbers).unwrap_or_default());
                rows.retain(|&row| states[row] == 0);
                rows.sort_by_key(|&row| places[row]);
                (own, rows)
            }
            _ => {
                rows.sort_by_key(|&row| raw_at(&columns[0].numbers, row));
                (columns, rows)
            }
        }
    }

    /// With `only`, it holds those agent types and no environment.
    pub fn write(
        &self,
        snapshot: &WholeSnapshot,
        only: Option<&[usize]>,
        file: &mut dyn Write,
    ) -> io::Result<()> {
        let mut text = Vec::from(b"<states>\n");
        if only.is_none() {
            self.environment(snapshot, &mut text);
        }
        let agents = snapshot.model.declared().agents_of_kind(Kind::Agents);
        for (index, agent) in
            agents.filter(|(index, _)| only.is_none_or(|only| only.contains(index)))
        {
            let (columns, rows) = self.listing(&snapshot.tables[index]);
            let (mut row, opening) =
                (Row::new(columns), format!("<xagent>\n<name>{}</name>\n", agent.name));
            for number in rows {
                row.turn_to(number);
                text.extend_from_slice(opening.as_bytes());
                for field in &self.layout.agents[index].fields {
                    element(&field.name, &mut text, |text| {
                        self.value(&field.shape, &mut row, text)
                    });
                }
                text.extend_from_slice(b"</xagent>\n");
                if text.len() > BUFFER_BYTES {
                    file.write_all(&text)?;
                    text.clear();
                }
            }
        }
        text.extend(b"</states>\n");
        file.write_all(&text)
    }
}

fn element(name: &str, text: &mut Vec<u8>, content: impl FnOnce(&mut Vec<u8>)) {
    [b"<", name.as_bytes(), b">"].into_iter().for_each(|part| text.extend_from_slice(part));
    content(text);
    [&b"</"[..], name.as_bytes(), b">\n"].into_iter().for_each(|part| text.extend_from_slice(part));
}

#[cfg(test)]
mod tests {
    use flambeau_runtime::Random;

    use super::*;

    fn written(number: f64) -> String {
        let mut text = Vec::new();
        fixed(number, &mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn floats_are_rounded_exactly() {
        let mut random = Random::new(1, "floats");
        let ties = (0..2000).map(|step| f64::from(step) / 128.0 - 4.0);
        let any = (0..50_000)
            .map(|_| f64::from_bits(random.bits() >> 12 | (980 + random.bits() % 100) << 52));
        for number in
            ties.chain(any).chain([0.0, -0.0, -1e-9, 5e-324, 9.9999995, 1e300, f64::NEG_INFINITY])
        {
            assert_eq!(written(number), format!("{number:.6}"));
        }
        assert_eq!([written(f64::NAN), written(-f64::NAN)], ["nan", "-nan"]);
    }
}
