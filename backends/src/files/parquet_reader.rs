//! Reads agents from Parquet. A column may have any numeric type that holds the right values.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::{
    Decimal128Type, Float32Type, Float64Type, Int8Type, Int16Type, Int32Type, Int64Type, UInt8Type,
    UInt16Type, UInt32Type, UInt64Type,
};
use arrow_array::{Array, ArrayRef, Int64Array};
use arrow_schema::DataType;
use flambeau_analyser::Agent;
use flambeau_runtime::{Number, Population, Values, with_numbers};
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::file::metadata::KeyValue;
use serde::Deserialize;
use serde_json::Value;

use super::header::{Target, population, targets};
use super::share::Share;

/// What is wrong, and with which item if it is one.
type Fault = (Option<usize>, String);

/// A named index of evenly spaced numbers, which pandas keeps in a file's metadata alone.
#[derive(Deserialize)]
struct PandasRange {
    name: String,
    start: i64,
    step: i64,
}

impl PandasRange {
    fn rows(&self, first: usize, count: usize) -> ArrayRef {
        let value = |row: usize| self.step.checked_mul(row as i64)?.checked_add(self.start);
        Arc::new((first..first + count).map(value).collect::<Int64Array>())
    }
}

fn pandas_ranges(metadata: Option<&Vec<KeyValue>>) -> Vec<PandasRange> {
    let entry = metadata.into_iter().flatten().find(|entry| entry.key == "pandas");
    let pandas: Value =
        entry.and_then(|entry| entry.value.as_ref()?.parse().ok()).unwrap_or_default();
    pandas["index_columns"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(|index| PandasRange::deserialize(index).ok())
        .collect()
}

pub(super) fn read(path: &Path, agent: &Agent, share: Share) -> Result<Population, String> {
    let unreadable = |cause: &dyn std::error::Error| match cause.to_string() {
        cause if cause.contains("Disabled feature") => {
            "its compression is none of Snappy, gzip, LZ4 and Zstandard; save it with one of those"
                .into()
        }
        cause => format!("cannot read it as Parquet: {cause}"),
    };
    let file = File::open(path).map_err(|cause| cause.to_string())?;
    // Without the writer's own Arrow types there is one kind of list, and no dictionary.
    let options = ArrowReaderOptions::new().with_skip_arrow_metadata(true);
    let builder = ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)
        .map_err(|cause| unreadable(&cause))?;
    let counted = pandas_ranges(builder.metadata().file_metadata().key_value_metadata());
    let stored = builder.schema().fields().iter().map(|field| field.name().as_str());
    let mut targets =
        targets(agent, stored.chain(counted.iter().map(|range| range.name.as_str())))?;
    let whole = builder
        .metadata()
        .row_groups()
        .iter()
        .map(|group| group.num_rows() as usize)
        .fold(0, usize::saturating_add);
    let is_consistent = builder.metadata().file_metadata().num_rows() as usize == whole;
    let (first, count) = share.of(whole);
    let mut rows = first;
    for batch in
        builder.with_offset(first).with_limit(count).build().map_err(|cause| unreadable(&cause))?
    {
        let batch = batch.map_err(|cause| unreadable(&cause))?;
        let mut columns = batch.columns().to_vec();
        columns.extend(counted.iter().map(|range| range.rows(rows, batch.num_rows())));
        for Target { column, name, values } in &mut targets {
            append(values, &columns[*column]).map_err(|(row, fault)| match row {
                Some(row) => format!("row {}: `{name}` {fault}", rows + row + 1),
                None => format!("the column `{name}` {fault}"),
            })?;
        }
        rows += batch.num_rows();
    }
    if !is_consistent || rows - first != count {
        return Err("cannot read it as Parquet: it is damaged, as its counts of rows differ".into());
    }
    Ok(share.mark(
        population(&path.display().to_string(), rows - first, targets),
        whole,
        first..rows,
    ))
}

fn append(values: &mut Values, array: &dyn Array) -> Result<(), Fault> {
    let Some(ends) = &mut values.ends else {
        return with_numbers!(&mut values.numbers, numbers => append_numbers(numbers, array));
    };
    let lists = array
        .as_list_opt::<i32>()
        .ok_or_else(|| (None, format!("holds {}, but must hold lists", array.data_type())))?;
    refuse_nulls(array)?;
    for row in 0..lists.len() {
        with_numbers!(&mut values.numbers, numbers => {
            append_numbers(numbers, &lists.value(row)).map_err(|(item, fault)| (item.map(|_| row), fault))?;
            ends.push(numbers.len());
        });
    }
    Ok(())
}

fn refuse_nulls(array: &dyn Array) -> Result<(), Fault> {
    match array.logical_nulls().and_then(|nulls| nulls.iter().position(|valid| !valid)) {
        Some(row) => {
            Err((Some(row), "is null, as pandas also stores NaN; give every agent a value".into()))
        }
        None => Ok(()),
    }
}

fn append_numbers<N: Number>(numbers: &mut Vec<N>, array: &dyn Array) -> Result<(), Fault> {
    refuse_nulls(array)?;
    let unfit = |row: usize, value: String| {
        (Some(row), format!("has the value {value}, which is not {}", N::expected()))
    };
    macro_rules! convert {
        ($source:expr) => {
            for (row, number) in $source.enumerate() {
                numbers.push(number.convert().ok_or_else(|| unfit(row, format!("{number:?}")))?);
            }
        };
    }
    match array.data_type() {
        DataType::Boolean => convert!(array.as_boolean().values().iter()),
        DataType::Int8 => convert!(array.as_primitive::<Int8Type>().values().iter()),
        DataType::UInt8 => convert!(array.as_primitive::<UInt8Type>().values().iter()),
        DataType::Int16 => convert!(array.as_primitive::<Int16Type>().values().iter()),
        DataType::UInt16 => convert!(array.as_primitive::<UInt16Type>().values().iter()),
        DataType::Int32 => convert!(array.as_primitive::<Int32Type>().values().iter()),
        DataType::UInt32 => convert!(array.as_primitive::<UInt32Type>().values().iter()),
        DataType::Int64 => convert!(array.as_primitive::<Int64Type>().values().iter()),
        DataType::UInt64 => convert!(array.as_primitive::<UInt64Type>().values().iter()),
        DataType::Float32 => convert!(array.as_primitive::<Float32Type>().values().iter()),
        DataType::Float64 => convert!(array.as_primitive::<Float64Type>().values().iter()),
        DataType::Decimal128(..) => {
            for row in 0..array.len() {
                let text = array.as_primitive::<Decimal128Type>().value_as_string(row);
                numbers.push(N::parse(&text).ok_or_else(|| unfit(row, text.clone()))?);
            }
        }
        // Lists that are all empty have no type of element.
        _ if array.is_empty() => {}
        other => {
            return Err((
                None,
                format!(
                    "holds {other}, but must hold integers, decimals, or floats of 32 or 64 bits"
                ),
            ));
        }
    }
    Ok(())
}
