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
        let line = text.lines().nth(number).unwrap_or_default().trim();
        let excerpt: String = line.chars().take(60).collect();
        let excerpt =
            if may_hold_a_secret(line) { String::new() } else { format!(" (`{excerpt}`)") };
        Error::Input(format!(
            "{}: line {}{excerpt}: {}",
            path.display(),
            number + 1,
            fault.replace('\n', "; ")
        ))
    })
}

/// Credentials belong in the environment, but people put them in addresses and keys all the same.
fn may_hold_a_secret(line: &str) -> bool {
    line.contains("://") || line.to_lowercase().contains("password")
}
