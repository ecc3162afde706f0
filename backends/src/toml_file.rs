//! Reads TOML, and says on which line a fault is.

use std::ops::Range;
use std::path::Path;

use flambeau_analyser::read_source;
use flambeau_runtime::Error;
use serde::de::DeserializeOwned;

/// A fault, and the bytes of the file that it is about.
pub(crate) type Fault = (Range<usize>, String);

/// What `apply` makes of the file. `kind` says in errors what it should be.
pub(crate) fn read<F: DeserializeOwned, T>(
    path: &Path,
    kind: &str,
    apply: impl FnOnce(F) -> Result<T, Fault>,
) -> Result<T, Error> {
    let text = read_source(path).map_err(|cause| {
        Error::Input(format!("cannot read the {kind} {}: {cause}", path.display()))
    })?;
    let file = toml::from_str(&text)
        .map_err(|error| (error.span().unwrap_or_default(), error.message().to_owned()));
    file.and_then(apply).map_err(|(bytes, fault)| {
        let number = text.bytes().take(bytes.start).filter(|&byte| byte == b'\n').count();
        let line: String =
            text.lines().nth(number).unwrap_or_default().trim().chars().take(60).collect();
        Error::Input(format!(
            "{}: line {} (`{line}`): {}",
            path.display(),
            number + 1,
            fault.replace('\n', "; ")
        ))
    })
}
