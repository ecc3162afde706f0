//! `flambeau graph`.

use clap::ValueEnum;
use flambeau_analyser::view::{Diagram, View};
use flambeau_runtime::Error;

use super::{Models, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The model's name
    model: Option<String>,
    /// How to print it
    #[arg(long, value_enum, default_value_t = Format::Dot)]
    format: Format,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Dot,
    Json,
}

pub(super) fn graph(models: &Models, arguments: &Arguments) -> Result<(), Error> {
    let diagram = Diagram::new(models.find(arguments.model.as_deref())?.analysis()?, View::Tasks);
    print(&match arguments.format {
        Format::Dot => diagram.dot(),
        Format::Json => diagram.json(),
    })
}
