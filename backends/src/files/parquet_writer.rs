//! Writes a table as Parquet. Each column is encoded and compressed as soon as it comes.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, LazyLock};

use bytes::Bytes;
use flambeau_analyser::{Agent, Scalar};
use flambeau_runtime::{Numbers, Values};
use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::writer::{ColumnCloseResult, ColumnWriterImpl};
use parquet::data_type::{BoolType, DataType, DoubleType, FloatType, Int32Type, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{
    DEFAULT_DATA_PAGE_ROW_COUNT_LIMIT, EnabledStatistics, WriterProperties, WriterPropertiesPtr,
};
use parquet::file::writer::{SerializedFileWriter, SerializedPageWriter, TrackedWrite};
use parquet::schema::types::{SchemaDescriptor, Type};

use super::header::headings;
use super::staged::TableWriter;

/// In a file's metadata, the number of parts that its snapshot has.
pub(super) const PARTS_KEY: &str = "flambeau.parts";
const ROWS_PER_GROUP: usize = 1 << 20;
/// So many are converted to the stored type within the cache.
const ROWS_PER_BATCH: usize = 4096;

pub(super) struct ParquetWriter {
    schema: SchemaDescriptor,
    properties: WriterPropertiesPtr,
    parts: Option<usize>,
}

/// One column of one row group: its pages, and what the footer says of them.
type Chunk = (Bytes, ColumnCloseResult);

fn properties(rows: usize) -> WriterPropertiesPtr {
    static BOTH: LazyLock<[WriterPropertiesPtr; 2]> = LazyLock::new(|| {
        // Most variables are floats that never repeat, so a dictionary would only cost time.
        let indexed = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_enabled(false);
        // An index of one page would only repeat the footer.
        let plain = indexed.clone().set_statistics_enabled(EnabledStatistics::Chunk);
        [plain.set_offset_index_disabled(true), indexed].map(|it| Arc::new(it.build()))
    });
    Arc::clone(&BOTH[usize::from(rows > DEFAULT_DATA_PAGE_ROW_COUNT_LIMIT)])
}

fn number_field(name: &str, scalar: Scalar) -> Result<Type, ParquetError> {
    let integer = |is_signed| Some(LogicalType::integer(8 * scalar.bytes() as i8, is_signed));
    let (physical, logical) = match scalar {
        Scalar::Bool => (Physical::BOOLEAN, None),
        Scalar::I8 | Scalar::I16 => (Physical::INT32, integer(true)),
        Scalar::U8 | Scalar::U16 | Scalar::U32 => (Physical::INT32, integer(false)),
        Scalar::I32 => (Physical::INT32, None),
        Scalar::I64 => (Physical::INT64, None),
        Scalar::U64 => (Physical::INT64, integer(false)),
        Scalar::F32 => (Physical::FLOAT, None),
        Scalar::F64 => (Physical::DOUBLE, None),
    };
    let field = Type::primitive_type_builder(name, physical).with_logical_type(logical);
    field.with_repetition(Repetition::REQUIRED).build()
}

fn list_field(name: &str, scalar: Scalar) -> Result<Type, ParquetError> {
    let group = |name, repetition, inner: Type| {
        Type::group_type_builder(name).with_repetition(repetition).with_fields(vec![inner.into()])
    };
    let elements = group("list", Repetition::REPEATED, number_field("element", scalar)?).build()?;
    group(name, Repetition::REQUIRED, elements).with_logical_type(Some(LogicalType::List)).build()
}

/// Keeps a full disk from being called an external error.
fn plain(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => io::Error::other(cause),
        other => other.into(),
    }
}

/// The definition and repetition levels of these rows of a list variable.
fn list_levels(values: &Values, rows: Range<usize>) -> (Vec<i16>, Vec<i16>) {
    let lengths = rows.map(|row| values.row(row).len());
    // An empty list takes one entry, which is not defined.
    let entries = lengths.flat_map(|length| (0..length.max(1)).map(move |place| (length, place)));
    entries.map(|(length, place)| (i16::from(length > 0), i16::from(place > 0))).unzip()
}

impl ParquetWriter {
    /// `parts` is the number of files that together hold the table.
    pub fn new(agent: &Agent, rows: usize, parts: Option<usize>) -> io::Result<Self> {
        let fields = agent.variables.iter().zip(headings(agent)).map(|(variable, heading)| {
            let Values { numbers, ends } = Values::new(&variable.ty).ok_or_else(|| {
                let (name, ty) = (&variable.name, &variable.ty);
                io::Error::other(format!("`{name}` is a `{ty}`, which no column can be"))
            })?;
            let field = if ends.is_some() { list_field } else { number_field };
            Ok(Arc::new(field(&heading, numbers.scalar())?))
        });
        let fields = fields.collect::<io::Result<_>>()?;
        let root = Type::group_type_builder("schema").with_fields(fields).build()?;
        Ok(Self { schema: SchemaDescriptor::new(root.into()), properties: properties(rows), parts })
    }

    /// `numbers` are those of `values`, and `store` makes each what the format has for it.
    fn chunks<T: DataType, N: Copy>(
        &self,
        (variable, values): (usize, &Values),
        numbers: &[N],
        store: impl Fn(N) -> T::T,
    ) -> Result<Vec<Chunk>, ParquetError> {
        let cut = |rows: Range<usize>, most: usize| {
            rows.clone().step_by(most).map(move |first| first..rows.end.min(first + most))
        };
        let encode_group = |group: Range<usize>| {
            let mut pages = TrackedWrite::new(Vec::new());
            let mut encoder = ColumnWriterImpl::<T>::new(
                self.schema.column(variable),
                Arc::clone(&self.properties),
                Box::new(SerializedPageWriter::new(&mut pages)),
            );
            for rows in cut(group, ROWS_PER_BATCH) {
                let held = &numbers[values.row(rows.start).start..values.row(rows.end - 1).end];
                let stored: Vec<_> = held.iter().map(|&number| store(number)).collect();
                let (definitions, repetitions) =
                    values.ends.is_some().then(|| list_levels(values, rows)).unzip();
                encoder.write_batch(&stored, definitions.as_deref(), repetitions.as_deref())?;
            }
            let closed = encoder.close()?;
            Ok((pages.into_inner()?.into_boxed_slice().into(), closed))
        };
        cut(0..values.rows(), ROWS_PER_GROUP).map(encode_group).collect()
    }
}

impl TableWriter for ParquetWriter {
    /// One chunk for each row group.
    type Column = Vec<Chunk>;

    fn encode(&self, variable: usize, values: Values) -> io::Result<Self::Column> {
        let column = (variable, &values);
        let chunks = match &values.numbers {
            Numbers::Bool(all) => self.chunks::<BoolType, _>(column, all, |it| it),
            Numbers::I8(all) => self.chunks::<Int32Type, _>(column, all, i32::from),
            Numbers::U8(all) => self.chunks::<Int32Type, _>(column, all, i32::from),
            Numbers::I16(all) => self.chunks::<Int32Type, _>(column, all, i32::from),
            Numbers::U16(all) => self.chunks::<Int32Type, _>(column, all, i32::from),
            Numbers::I32(all) => self.chunks::<Int32Type, _>(column, all, |it| it),
            Numbers::U32(all) => self.chunks::<Int32Type, _>(column, all, u32::cast_signed),
            Numbers::I64(all) => self.chunks::<Int64Type, _>(column, all, |it| it),
            Numbers::U64(all) => self.chunks::<Int64Type, _>(column, all, u64::cast_signed),
            Numbers::F32(all) => self.chunks::<FloatType, _>(column, all, |it| it),
            Numbers::F64(all) => self.chunks::<DoubleType, _>(column, all, |it| it),
        };
        chunks.map_err(plain)
    }

    fn write(&self, columns: Vec<Self::Column>, file: &mut (dyn Write + Send)) -> io::Result<()> {
        let groups = columns.first().map_or(0, Vec::len);
        let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
        let write = move || {
            let (schema, properties) = (self.schema.root_schema_ptr(), self.properties.clone());
            let mut writer = SerializedFileWriter::new(file, schema, properties)?;
            if let Some(parts) = self.parts {
                writer
                    .append_key_value_metadata(KeyValue::new(PARTS_KEY.into(), parts.to_string()));
            }
            for _ in 0..groups {
                let mut group = writer.next_row_group()?;
                columns
                    .iter_mut()
                    .filter_map(Iterator::next)
                    .try_for_each(|(pages, closed)| group.append_column(&pages, closed))?;
                group.close()?;
            }
            writer.close().map(drop)
        };
        write().map_err(plain)
    }
}
