//! Writes a table as CSV. A float has the fewest digits that read back to the same bits.

use std::io::{self, Write};

use flambeau_analyser::Agent;
use flambeau_runtime::{Values, with_numbers};

use super::header::headings;
use super::staged::TableWriter;

pub(super) struct CsvWriter {
    names: Vec<String>,
    rows: usize,
}

impl CsvWriter {
    pub fn new(agent: &Agent, rows: usize) -> Self {
        Self { names: headings(agent).collect(), rows }
    }
}

impl TableWriter for CsvWriter {
    type Column = Values;

    fn encode(&self, _: usize, values: Values) -> io::Result<Values> {
        Ok(values)
    }

    fn write(&self, columns: Vec<Values>, file: &mut (dyn Write + Send)) -> io::Result<()> {
        let mut csv = csv::Writer::from_writer(file);
        csv.write_record(&self.names)?;
        let mut cell = Vec::new();
        for row in 0..self.rows {
            for column in &columns {
                cell.clear();
                with_numbers!(&column.numbers, numbers => match column.ends {
                    Some(_) => write!(cell, "{:?}", &numbers[column.row(row)]),
                    None => write!(cell, "{:?}", numbers[row]),
                })?;
                cell.retain(|&byte| byte != b' ');
                csv.write_field(&cell)?;
            }
            csv.write_record(None::<&[u8]>)?;
        }
        csv.flush()
    }
}
