//! Reads agents from Parquet. A column may have any numeric type that holds the right values.

use std::fs::File;
use std::ops::Range;
use std::sync::Arc;

use flambeau_runtime::Values;
use parquet::basic::Compression;
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use serde::Deserialize;
use serde_json::Value;

use super::columns::{Columns, Kept};
use super::header::{Target, Variables};
use super::parquet_column::{Column, Fault, push};
use super::parquet_writer::PARTS_KEY;
use super::share::Share;

/// A named index of evenly spaced numbers, which pandas keeps in a file's metadata alone.
#[derive(Deserialize)]
struct PandasRange {
    name: String,
    start: i64,
    stop: i64,
    step: i64,
}

impl PandasRange {
    fn read(&self, rows: Range<usize>, whole: usize, values: &mut Values) -> Result<(), Fault> {
        let [start, stop, step] = [self.start, self.stop, self.step].map(i128::from);
        let length = (stop - start + step - step.signum()).checked_div(step);
        // Each file of a partitioned frame has the range of all.
        if length.map(|length| length.max(0)) != Some(whole as i128) {
            return Err(Fault::Column(
                "is a pandas index that was not saved with these rows; save the frame after `reset_index()`".into(),
            ));
        } else if values.ends.is_some() {
            return Err(Fault::Column("holds Int64, but must hold lists".into()));
        }
        rows.into_iter().try_for_each(|row| {
            let number = (start + step * row as i128) as i64;
            push(&mut values.numbers, number).map_err(|fault| Fault::Row(row, fault))
        })
    }
}

fn entry<'m>(metadata: &'m FileMetaData, key: &str) -> Option<&'m str> {
    metadata.key_value_metadata()?.iter().find(|entry| entry.key == key)?.value.as_deref()
}

fn pandas_ranges(metadata: &FileMetaData) -> Vec<PandasRange> {
    let pandas: Value =
        entry(metadata, "pandas").and_then(|it| it.parse().ok()).unwrap_or_default();
    let indexes = pandas["index_columns"].as_array().into_iter().flatten();
    indexes.filter_map(|index| PandasRange::deserialize(index).ok()).collect()
}

fn parts(metadata: &FileMetaData) -> Option<usize> {
    // pyarrow passes the entry on to whatever is made of a snapshot.
    metadata.created_by().filter(|writer| writer.starts_with("parquet-rs"))?;
    entry(metadata, PARTS_KEY)?.parse().ok()
}

fn unreadable(cause: ParquetError) -> String {
    format!("cannot read it as Parquet: {cause}")
}

const MISCOUNTED: &str = "cannot read it as Parquet: it is damaged, as its counts of rows differ";

pub(super) fn read<'a>(
    file: File,
    variables: &Variables<'a>,
    share: Share,
) -> Result<Columns<'a>, String> {
    let metadata = ParquetMetaDataReader::new().parse_and_finish(&file).map_err(unreadable)?;
    let (file, about, groups) = (Arc::new(file), metadata.file_metadata(), metadata.row_groups());
    let (stored, counted) = (Column::all(about.schema_descr()), pandas_ranges(about));
    let names = stored.iter().map(Column::name).chain(counted.iter().map(|it| it.name.as_str()));
    let mut targets = variables.targets(names)?;
    let mut chunks = groups.iter().flat_map(|group| group.columns());
    if chunks.any(|chunk| chunk.compression() == Compression::LZO) {
        return Err("its compression is none of Snappy, gzip, Brotli, LZ4 and Zstandard; save it with one of those".into());
    }
    let whole = groups.iter().map(|group| group.num_rows() as usize).fold(0, usize::saturating_add);
    if usize::try_from(about.num_rows()) != Ok(whole) {
        return Err(MISCOUNTED.into());
    }
    let (first, count) = share.of(whole);
    let own = first..first + count;

    let read_stored = |column: &Column<'_>, values: &mut Values| {
        let mut end = 0;
        for group in groups {
            let held = end..end + group.num_rows() as usize;
            end = held.end;
            let wanted = own.start.max(held.start)..own.end.min(held.end);
            if !wanted.is_empty() {
                let chunk = group.column(column.leaf()?);
                let pages = SerializedPageReader::new(Arc::clone(&file), chunk, held.len(), None)?;
                column.read(Box::new(pages), held, wanted, values)?;
            }
        }
        Ok(())
    };
    for Target { column, name, values } in &mut targets {
        let read = match stored.get(*column) {
            Some(column) => read_stored(column, values),
            None => counted[*column - stored.len()].read(own.clone(), whole, values),
        };
        read.map_err(|fault| match fault {
            Fault::Row(row, fault) => format!("row {}: `{name}` {fault}", row + 1),
            Fault::Column(fault) => format!("the column `{name}` {fault}"),
            Fault::Miscounted => MISCOUNTED.into(),
            Fault::Unreadable(cause) => unreadable(cause),
        })?;
    }
    Ok(Columns { targets, kept: Kept::Rows(own), whole, parts: parts(about) })
}

#[cfg(test)]
mod tests {
    use flambeau_analyser::{Agent, Variable};
    use flambeau_runtime::Value as _;
    use parquet::data_type::Int32Type;
    use parquet::file::writer::SerializedFileWriter;
    use parquet::schema::parser::parse_message_type;

    use super::*;

    /// Reads the lists `[1, 2]`, `[]` and `[3]` from a column with this schema.
    fn read_lists(column: &str, definitions: [i16; 4]) -> Result<Vec<Vec<u8>>, String> {
        let schema = parse_message_type(&format!("message m {{ {column} }}")).unwrap();
        let file = tempfile::tempfile().unwrap();
        let mut writer = SerializedFileWriter::new(&file, schema.into(), Arc::default()).unwrap();
        let mut group = writer.next_row_group().unwrap();
        let mut leaf = group.next_column().unwrap().unwrap();
        let numbers = leaf.typed::<Int32Type>();
        numbers.write_batch(&[1, 2, 3], Some(&definitions), Some(&[0, 1, 0, 0])).unwrap();
        leaf.close().unwrap();
        group.close().unwrap();
        writer.close().unwrap();
        let variables = vec![Variable::new("a", Vec::<u8>::ty())];
        let agent = Agent { variables, ..Agent::default() };
        let columns = read(file, &Variables::new(&agent), Share::new(None))?;
        Ok(columns.targets[0].values.to_vec().unwrap())
    }

    #[test]
    fn lists_are_read_as_any_version_of_the_format_has_them() {
        for (column, definitions) in [
            ("repeated int32 a;", [1, 1, 0, 1]),
            ("required group a (LIST) { repeated int32 array; }", [1, 1, 0, 1]),
            ("optional group a (LIST) { repeated int32 element; }", [2, 2, 1, 2]),
            ("optional group a (LIST) { repeated group bag { optional int32 b; } }", [3, 3, 1, 3]),
        ] {
            assert_eq!(read_lists(column, definitions), Ok(vec![vec![1, 2], vec![], vec![3]]));
        }
        let tuples = "required group a (LIST) { repeated group a_tuple { required int32 b; } }";
        assert!(read_lists(tuples, [1, 1, 0, 1]).unwrap_err().contains("`a` holds Struct"));
    }
}
