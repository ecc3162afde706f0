//! Start states, snapshots, logs and checkpoints.

mod campaign_folder;
mod checkpoints;
mod csv_decimals;
mod csv_preamble;
mod csv_reader;
mod csv_writer;
mod feed;
mod folder;
mod header;
mod log;
mod parameters;
mod parquet_reader;
mod parquet_writer;
mod run_folder;
mod sealed;
mod share;
mod staged;
mod start;
mod tables;
mod text;
mod whole;
mod xml_series;

use std::fmt::Display;
use std::path::Path;

use flambeau_runtime::Error;

pub use campaign_folder::{CampaignFolder, StackOutput};
pub use feed::read_feed;
pub use folder::check_unused;
pub(crate) use header::excerpt;
pub use parameters::{typed, typed_parameters};
pub use run_folder::RunFolder;
pub use start::{Input, read_input, read_start};
pub use whole::WholeFile;

/// How a table of agents is stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Apache Parquet.
    #[default]
    Parquet,
    /// Text with a header line.
    Csv,
}

impl Format {
    const ALL: [Self; 2] = [Self::Parquet, Self::Csv];

    /// The ending of its files, without the dot.
    pub fn extension(self) -> &'static str {
        match self {
            Self::Parquet => "parquet",
            Self::Csv => "csv",
        }
    }

    fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        Self::ALL.into_iter().find(|format| extension.eq_ignore_ascii_case(format.extension()))
    }
}

fn bad_input(path: &Path, fault: impl Display) -> Error {
    Error::Input(format!("{}: {fault}", path.display()))
}

fn cannot_write(path: &Path, cause: impl Display) -> Error {
    Error::Output(format!("cannot write {}: {cause}", path.display()))
}
