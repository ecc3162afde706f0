//! Start states, snapshots, logs and checkpoints.

mod batch;
mod campaign_folder;
mod checkpoints;
mod columns;
mod container;
mod csv_decimals;
mod csv_preamble;
mod csv_reader;
mod csv_writer;
mod feed;
mod file_name;
mod folder;
mod header;
mod input_file;
mod input_folder;
mod log;
mod names;
mod parameters;
mod parquet_column;
mod parquet_reader;
mod parquet_writer;
mod part_count;
mod parts;
mod record;
mod resuming;
mod run_folder;
mod sealed;
mod share;
mod stack_log;
mod stack_output;
mod staged;
mod start;
mod summary;
mod tables;
mod text;
mod whole;
mod xml_series;

use std::fmt::Display;
use std::path::Path;

use flambeau_runtime::Error;

pub use campaign_folder::CampaignFolder;
pub(crate) use container::read_unpacked;
pub use feed::read_feed;
pub use folder::{check_unused, is_result};
pub(crate) use header::excerpt;
pub use input_file::InputFile;
pub use parameters::{typed, typed_parameters};
pub use record::{Record, Sources};
pub use resuming::Finished;
pub use run_folder::RunFolder;
pub use stack_output::StackOutput;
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
