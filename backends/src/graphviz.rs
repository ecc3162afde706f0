//! Lays out DOT with Graphviz's `dot`, which the user must have installed.

use std::io::{ErrorKind, Write};
use std::process::{Command, Stdio};
use std::thread;

use flambeau_runtime::Error;

/// A graph in the DOT language, drawn as SVG.
pub fn svg(dot: &str) -> Result<String, Error> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::Output(format!("Graphviz could not draw the graph: {cause}"))
    };
    let mut command = Command::new("dot");
    command.arg("-Tsvg").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|cause| match cause.kind() {
        ErrorKind::NotFound => Error::Output(
            "SVG needs Graphviz, and its program `dot` is not on the path; install it (`apt install graphviz` on Debian), \
             or print the graph as DOT and draw it elsewhere"
                .into(),
        ),
        _ => failed(&cause),
    })?;
    let input = child.stdin.take();
    let output = thread::scope(|scope| {
        // If `dot` stops reading, its status says why.
        scope.spawn(|| input.map(|mut input| input.write_all(dot.as_bytes())));
        child.wait_with_output()
    });
    let output = output.map_err(|cause| failed(&cause))?;
    if !output.status.success() {
        return Err(failed(&format_args!(
            "{}: {}",
            output.status,
            String::from_utf8_lossy(&output.stderr).trim()
        )));
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}
