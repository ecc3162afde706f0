//! Writes a table as Parquet. Each column is encoded and compressed as soon as it comes.

use std::io::{self, Write};
use std::sync::Arc;

use arrow_array::{
    ArrayRef, BooleanArray, Float32Array, Float64Array, Int8Array, Int16Array, Int32Array,
    Int64Array, LargeListArray, UInt8Array, UInt16Array, UInt32Array, UInt64Array,
};
use arrow_buffer::OffsetBuffer;
use arrow_schema::{Field, Schema, SchemaRef};
use flambeau_analyser::Agent;
use flambeau_runtime::{Numbers, Values};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowRowGroupWriterFactory, compute_leaves};
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;

use super::staged::TableWriter;

const ROWS_PER_GROUP: usize = 1 << 20;

pub(super) struct ParquetWriter {
    schema: SchemaRef,
    encoders: ArrowRowGroupWriterFactory,
}

fn to_arrow(Values { numbers, ends }: Values) -> ArrayRef {
    let numbers: ArrayRef = match numbers {
        Numbers::Bool(numbers) => Arc::new(BooleanArray::from(numbers)),
        Numbers::I8(numbers) => Arc::new(Int8Array::from(numbers)),
        Numbers::U8(numbers) => Arc::new(UInt8Array::from(numbers)),
        Numbers::I16(numbers) => Arc::new(Int16Array::from(numbers)),
        Numbers::U16(numbers) => Arc::new(UInt16Array::from(numbers)),
        Numbers::I32(numbers) => Arc::new(Int32Array::from(numbers)),
        Numbers::U32(numbers) => Arc::new(UInt32Array::from(numbers)),
        Numbers::I64(numbers) => Arc::new(Int64Array::from(numbers)),
        Numbers::U64(numbers) => Arc::new(UInt64Array::from(numbers)),
        Numbers::F32(numbers) => Arc::new(Float32Array::from(numbers)),
        Numbers::F64(numbers) => Arc::new(Float64Array::from(numbers)),
    };
    let Some(ends) = ends else { return numbers };
    let element = Arc::new(Field::new("element", numbers.data_type().clone(), false));
    let offsets = [0].into_iter().chain(ends).map(|end| end as i64).collect();
    Arc::new(LargeListArray::new(element, OffsetBuffer::new(offsets), numbers, None))
}

fn open<W: Write + Send>(
    file: W,
    schema: &SchemaRef,
) -> Result<(SerializedFileWriter<W>, ArrowRowGroupWriterFactory), ParquetError> {
    // Most variables are floats that never repeat, so a dictionary would only cost time.
    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .set_dictionary_enabled(false);
    ArrowWriter::try_new(file, schema.clone(), Some(properties.build()))?.into_serialized_writer()
}

/// Keeps a full disk from being called an external error.
fn plain(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => io::Error::other(cause),
        other => other.into(),
    }
}

impl ParquetWriter {
    pub fn new(agent: &Agent) -> io::Result<Self> {
        let fields = agent.variables.iter().map(|variable| {
            let unknown = || {
                io::Error::other(format!(
                    "`{}` is a `{}`, which no column can be",
                    variable.name, variable.ty
                ))
            };
            let sample = to_arrow(Values::new(&variable.ty).ok_or_else(unknown)?);
            Ok(Field::new(&variable.name, sample.data_type().clone(), false))
        });
        let schema = Arc::new(Schema::new(fields.collect::<io::Result<Vec<_>>>()?));
        Ok(Self { encoders: open(io::sink(), &schema)?.1, schema })
    }
}

impl TableWriter for ParquetWriter {
    /// One chunk for each row group.
    type Column = Vec<ArrowColumnChunk>;

    fn encode(&self, variable: usize, values: Values) -> io::Result<Self::Column> {
        let array = to_arrow(values);
        let groups = (0..array.len()).step_by(ROWS_PER_GROUP).enumerate().map(|(group, first)| {
            let rows = array.slice(first, ROWS_PER_GROUP.min(array.len() - first));
            let mut encoder = self.encoders.create_column_writers(group)?.swap_remove(variable);
            compute_leaves(self.schema.field(variable), &rows)?
                .iter()
                .try_for_each(|leaf| encoder.write(leaf))?;
            encoder.close()
        });
        groups.collect::<Result<_, _>>().map_err(plain)
    }

    fn write(&self, columns: Vec<Self::Column>, file: &mut (dyn Write + Send)) -> io::Result<()> {
        let groups = columns.first().map_or(0, Vec::len);
        let mut columns: Vec<_> = columns.into_iter().map(Vec::into_iter).collect();
        let write = move || {
            let (mut writer, _) = open(file, &self.schema)?;
            for _ in 0..groups {
                let mut group = writer.next_row_group()?;
                columns
                    .iter_mut()
                    .filter_map(Iterator::next)
                    .try_for_each(|chunk| chunk.append_to_row_group(&mut group))?;
                group.close()?;
            }
            writer.close().map(drop)
        };
        write().map_err(plain)
    }
}
