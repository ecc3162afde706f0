//! `flambeau completions`.

use std::env;
use std::path::PathBuf;

use clap_complete::{Shell, generate};
use flambeau_runtime::Error;

use super::print;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub(super) fn completions(mut command: clap::Command, arguments: &Arguments) -> Result<(), Error> {
    // A model's crate has the same commands under its own name.
    let program = env::args_os().next().map(PathBuf::from).unwrap_or_default();
    let name = program.file_stem().and_then(|name| name.to_str()).unwrap_or("flambeau");
    let mut script = Vec::new();
    generate(arguments.shell, &mut command, name, &mut script);
    print(&String::from_utf8_lossy(&script))
}
