//! Collects the columns of a table as they come, and writes its file when all are there.

use std::io::{self, Write};

use flambeau_analyser::Agent;
use flambeau_runtime::{Error, SnapshotWriter, Values};
use parking_lot::Mutex;

use super::WholeFile;

/// A file format for tables.
pub(super) trait TableWriter: Send + Sync {
    type Column: Send;

    /// Does the work that needs no other column.
    fn encode(&self, variable: usize, values: Values) -> io::Result<Self::Column>;
    fn write(&self, columns: Vec<Self::Column>, file: &mut (dyn Write + Send)) -> io::Result<()>;
}

type Columns<C> = Vec<Option<io::Result<C>>>;

pub(super) struct Staged<W: TableWriter> {
    writer: W,
    state: Mutex<Option<(WholeFile, Columns<W::Column>)>>,
}

impl<W: TableWriter> Staged<W> {
    pub fn new(file: WholeFile, writer: W, agent: &Agent) -> Self {
        Self {
            writer,
            state: Mutex::new(Some((file, agent.variables.iter().map(|_| None).collect()))),
        }
    }
}

impl<W: TableWriter> SnapshotWriter for Staged<W> {
    fn column(&self, variable: usize, values: Values) -> Result<(), Error> {
        let encoded = self.writer.encode(variable, values);
        if let Some((_, columns)) = &mut *self.state.lock() {
            columns[variable] = Some(encoded);
        }
        Ok(())
    }

    fn finish(&self) -> Result<(), Error> {
        let Some((file, columns)) = self.state.lock().take() else {
            return Ok(());
        };
        let columns = columns
            .into_iter()
            .map(|column| column.unwrap_or_else(|| Err(io::Error::other("a column is missing"))));
        file.write(|file| self.writer.write(columns.collect::<Result<_, _>>()?, file))
    }
}
