//! Decodes one column of a Parquet file into the values of a variable.

use std::ops::Range;

use flambeau_runtime::{Number, Numbers, Values, with_numbers};
use parquet::basic::{ConvertedType, LogicalType, Repetition, Type as Physical};
use parquet::column::page::PageReader;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::{ColumnDescPtr, SchemaDescriptor, Type};

const ROWS_PER_BATCH: usize = 4096;

pub(super) enum Fault {
    /// With its number in the file, from 0.
    Row(usize, String),
    Column(String),
    /// It has other rows than the file says.
    Miscounted,
    Unreadable(ParquetError),
}

impl From<ParquetError> for Fault {
    fn from(cause: ParquetError) -> Self {
        Self::Unreadable(cause)
    }
}

/// What a stored value means.
#[derive(Clone, Copy)]
enum Meaning {
    /// A truth value, a float or a signed integer.
    Itself,
    /// With this many bits.
    Unsigned(u32),
    /// With this many digits after the point.
    Decimal(usize),
    /// No number.
    Other,
}

/// The meaning of a field's values, and the name that Arrow and pandas have for their type.
fn meaning_of(field: &Type) -> (Meaning, &'static str) {
    if field.is_primitive() && !is_repeated(field) {
        return meaning_of_leaf(field);
    }
    let name = match field.get_basic_info().converted_type() {
        ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE => "Map",
        _ if element_of(field).is_some() => "List",
        _ => "Struct",
    };
    (Meaning::Other, name)
}

/// The library fills in the converted type wherever a logical type has one.
fn meaning_of_leaf(field: &Type) -> (Meaning, &'static str) {
    use ConvertedType as Converted;
    let (info, other) = (field.get_basic_info(), |name| (Meaning::Other, name));
    match (info.converted_type(), info.logical_type_ref(), field.get_physical_type()) {
        (Converted::UINT_8, ..) => (Meaning::Unsigned(8), "UInt8"),
        (Converted::UINT_16, ..) => (Meaning::Unsigned(16), "UInt16"),
        (Converted::UINT_32, ..) => (Meaning::Unsigned(32), "UInt32"),
        (Converted::UINT_64, ..) => (Meaning::Unsigned(64), "UInt64"),
        (Converted::INT_8, ..) => (Meaning::Itself, "Int8"),
        (Converted::INT_16, ..) => (Meaning::Itself, "Int16"),
        (Converted::DECIMAL, ..) => (Meaning::Decimal(field.get_scale() as usize), "Decimal"),
        (Converted::UTF8 | Converted::JSON, ..) => other("Utf8"),
        (Converted::DATE, ..) => other("Date32"),
        (Converted::TIME_MILLIS | Converted::TIME_MICROS, ..)
        | (_, Some(LogicalType::Time(_)), _) => other("Time"),
        (Converted::TIMESTAMP_MILLIS | Converted::TIMESTAMP_MICROS, ..)
        | (_, Some(LogicalType::Timestamp(_)), _)
        | (.., Physical::INT96) => other("Timestamp"),
        (_, Some(LogicalType::Float16), _) => other("Float16"),
        (_, Some(LogicalType::Unknown), _) => other("Null"),
        (.., Physical::BOOLEAN) => (Meaning::Itself, "Boolean"),
        (.., Physical::FLOAT) => (Meaning::Itself, "Float32"),
        (.., Physical::DOUBLE) => (Meaning::Itself, "Float64"),
        (Converted::INT_32, ..) | (_, None, Physical::INT32) => (Meaning::Itself, "Int32"),
        (Converted::INT_64, ..) | (_, None, Physical::INT64) => (Meaning::Itself, "Int64"),
        _ => other("Binary"),
    }
}

fn is_repeated(field: &Type) -> bool {
    let info = field.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

/// If a field is a list, in any of the ways that the format has had, what its elements mean.
fn element_of(field: &Type) -> Option<(Meaning, &'static str)> {
    const STRUCT: (Meaning, &str) = (Meaning::Other, "Struct");
    if is_repeated(field) {
        return Some(if field.is_primitive() { meaning_of_leaf(field) } else { STRUCT });
    }
    let is_list =
        field.is_group() && field.get_basic_info().converted_type() == ConvertedType::LIST;
    let [repeated] = is_list.then(|| field.get_fields())? else { return None };
    if !is_repeated(repeated) {
        return None;
    } else if repeated.is_primitive() {
        return Some(meaning_of_leaf(repeated));
    }
    let is_tuple = ["array", &format!("{}_tuple", field.name())].contains(&repeated.name());
    Some(match repeated.get_fields() {
        [element] if !is_tuple => meaning_of(element),
        _ => STRUCT,
    })
}

/// A field at the top of a file's schema.
pub(super) struct Column<'s> {
    field: &'s Type,
    /// The first of the file's leaves that belongs to it, with its index.
    leaf: Option<(usize, ColumnDescPtr)>,
}

impl<'s> Column<'s> {
    pub fn all(schema: &'s SchemaDescriptor) -> Vec<Self> {
        let fields = schema.root_schema().get_fields().iter();
        let mut columns: Vec<_> = fields.map(|field| Self { field, leaf: None }).collect();
        for (index, leaf) in schema.columns().iter().enumerate() {
            columns[schema.get_column_root_idx(index)].leaf.get_or_insert((index, leaf.clone()));
        }
        columns
    }

    pub fn name(&self) -> &'s str {
        self.field.name()
    }

    fn first_leaf(&self) -> Result<&(usize, ColumnDescPtr), Fault> {
        self.leaf.as_ref().ok_or_else(|| no_numbers("Struct"))
    }

    pub fn leaf(&self) -> Result<usize, Fault> {
        Ok(self.first_leaf()?.0)
    }

    /// Appends the rows `wanted`, from pages that hold the rows `held`.
    pub fn read(
        &self,
        pages: Box<dyn PageReader>,
        held: Range<usize>,
        wanted: Range<usize>,
        values: &mut Values,
    ) -> Result<(), Fault> {
        let (whole, leaf) = (meaning_of(self.field), &self.first_leaf()?.1);
        let (meaning, ty) = match (&values.ends, element_of(self.field)) {
            (None, _) if leaf.max_rep_level() > 0 => return Err(no_numbers(whole.1)),
            (None, _) => whole,
            (Some(_), Some(element)) => element,
            (Some(_), None) => {
                return Err(Fault::Column(format!("holds {}, but must hold lists", whole.1)));
            }
        };
        let levels = Levels {
            // The library calls a repeated field optional too.
            empty_list: (self.field.is_optional() && !is_repeated(self.field)).into(),
            present: leaf.max_def_level(),
            no_number: matches!(meaning, Meaning::Other).then_some(ty),
        };
        let chunk = Chunk { levels, held, wanted, values };
        let integer = |numbers: &mut Numbers, stored: i64| match meaning {
            Meaning::Unsigned(bits) => push(numbers, stored as u64 & u64::MAX >> (64 - bits)),
            Meaning::Decimal(scale) => push_decimal(numbers, stored.into(), scale),
            _ => push(numbers, stored),
        };
        let bytes = |numbers: &mut Numbers, stored: &[u8]| match (meaning, big_endian(stored)) {
            (Meaning::Decimal(scale), Some(digits)) => push_decimal(numbers, digits, scale),
            _ => Err("has a value of more than 38 digits".into()),
        };
        match get_column_reader(leaf.clone(), pages) {
            ColumnReader::BoolColumnReader(it) => chunk.read(it, |all, &one| push(all, one)),
            ColumnReader::FloatColumnReader(it) => chunk.read(it, |all, &one| push(all, one)),
            ColumnReader::DoubleColumnReader(it) => chunk.read(it, |all, &one| push(all, one)),
            ColumnReader::Int32ColumnReader(it) => {
                chunk.read(it, |all, &one| integer(all, one.into()))
            }
            ColumnReader::Int64ColumnReader(it) => chunk.read(it, |all, &one| integer(all, one)),
            ColumnReader::ByteArrayColumnReader(it) => {
                chunk.read(it, |all, one| bytes(all, one.data()))
            }
            ColumnReader::FixedLenByteArrayColumnReader(it) => {
                chunk.read(it, |all, one| bytes(all, one.data()))
            }
            ColumnReader::Int96ColumnReader(_) => Err(no_numbers(ty)),
        }
    }
}

fn no_numbers(ty: &str) -> Fault {
    Fault::Column(format!(
        "holds {ty}, but must hold integers, decimals, or floats of 32 or 64 bits"
    ))
}

/// What the definition levels of a column say.
struct Levels {
    empty_list: i16,
    present: i16,
    /// The type of its values, unless they are numbers. Lists that are all empty may have any.
    no_number: Option<&'static str>,
}

/// One column of one row group.
struct Chunk<'v> {
    levels: Levels,
    held: Range<usize>,
    wanted: Range<usize>,
    values: &'v mut Values,
}

impl Chunk<'_> {
    fn read<T: DataType>(
        self,
        mut reader: ColumnReaderImpl<T>,
        append: impl Fn(&mut Numbers, &T::T) -> Result<(), String>,
    ) -> Result<(), Fault> {
        let Self { levels, held, wanted, values: Values { numbers, ends } } = self;
        if reader.skip_records(wanted.start - held.start)? != wanted.start - held.start {
            return Err(Fault::Miscounted);
        }
        let (mut definitions, mut repetitions, mut stored) = (Vec::new(), Vec::new(), Vec::new());
        let mut next_row = wanted.start;
        while next_row < wanted.end {
            let batch = next_row..wanted.end.min(next_row + ROWS_PER_BATCH);
            let (.., entries) = reader.read_records(
                batch.len(),
                Some(&mut definitions),
                Some(&mut repetitions),
                &mut stored,
            )?;
            let mut present = stored.iter();
            // A column that cannot be null has no definitions, and one without lists no repetitions.
            for entry in 0..entries {
                if repetitions.get(entry).is_none_or(|&level| level == 0) {
                    next_row += 1;
                    ends.iter_mut().for_each(|ends| ends.push(ends.last().copied().unwrap_or(0)));
                } else if entry == 0 {
                    return Err(Fault::Miscounted);
                }
                let level = definitions.get(entry).copied().unwrap_or(levels.present);
                if level == levels.empty_list && ends.is_some() {
                    continue;
                }
                let at_row = |fault| Fault::Row(next_row - 1, fault);
                let value = (level == levels.present).then(|| present.next()).flatten();
                let value = value.ok_or_else(|| {
                    at_row("is null, as pandas also stores NaN; give every agent a value".into())
                })?;
                levels.no_number.map_or(Ok(()), |ty| Err(no_numbers(ty)))?;
                append(numbers, value).map_err(at_row)?;
                ends.iter_mut().filter_map(|ends| ends.last_mut()).for_each(|end| *end += 1);
            }
            if next_row != batch.end {
                return Err(Fault::Miscounted);
            }
            definitions.clear();
            repetitions.clear();
            stored.clear();
        }
        let has_more = wanted.end == held.end && reader.skip_records(1)? > 0;
        if has_more { Err(Fault::Miscounted) } else { Ok(()) }
    }
}

fn unfit<N: Number>(_: &[N], value: &str) -> String {
    format!("has the value {value}, which is not {}", N::expected())
}

/// Appends a number, if their type can hold it.
pub(super) fn push(numbers: &mut Numbers, number: impl Number) -> Result<(), String> {
    with_numbers!(numbers, all => {
        all.push(number.convert().ok_or_else(|| unfit(all, &format!("{number:?}")))?)
    });
    Ok(())
}

/// It goes by way of text, so that it is rounded as the same number in CSV is.
fn push_decimal(numbers: &mut Numbers, digits: i128, scale: usize) -> Result<(), String> {
    let mut text = format!("{digits:0width$}", width = scale + 1 + usize::from(digits < 0));
    if scale > 0 {
        text.insert(text.len() - scale, '.');
    }
    with_numbers!(numbers, all => all.push(Number::parse(&text).ok_or_else(|| unfit(all, &text))?));
    Ok(())
}

/// A number in two's complement.
fn big_endian(bytes: &[u8]) -> Option<i128> {
    let sign = if bytes.first().is_some_and(|&byte| byte >= 0x80) { -1 } else { 0 };
    bytes.iter().try_fold(sign, |all: i128, &byte| Some(all.checked_mul(256)? + i128::from(byte)))
}
