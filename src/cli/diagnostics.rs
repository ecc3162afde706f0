//! Shows findings about a model with the line that each is about.

use std::collections::HashMap;
use std::io::{self, IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use flambeau_analyser::{Diagnostic, Origin, Severity, read_source};

const MOST_SHOWN: usize = 50;

/// Writes them to standard error: warnings first, so that errors stay in sight.
pub(super) fn show(findings: &[Diagnostic]) {
    let coloured = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if coloured { Renderer::styled() } else { Renderer::plain() };
    let mut sources = HashMap::new();
    for (severity, level, word) in
        [(Severity::Warning, Level::WARNING, "warning"), (Severity::Error, Level::ERROR, "error")]
    {
        let alike: Vec<_> =
            findings.iter().filter(|finding| finding.severity == severity).collect();
        for finding in alike.iter().take(MOST_SHOWN) {
            let mut group = Group::with_title(level.clone().primary_title(&finding.message));
            if let Some(origin) = &finding.origin {
                let source = sources
                    .entry(&origin.file)
                    .or_insert_with(|| read_source(&origin.file).unwrap_or_default());
                group = with_place(group, origin, source);
            }
            let group = group.elements(finding.help.iter().map(|help| Level::HELP.message(help)));
            let _ = writeln!(io::stderr(), "{}\n", renderer.render(&[group]));
        }
        if let Some(more @ 1..) = alike.len().checked_sub(MOST_SHOWN) {
            let _ = writeln!(
                io::stderr(),
                "{word}: and {more} more; `flambeau check --json` lists them all\n"
            );
        }
    }
}

/// A Rust model's source need not be where its program runs, and then the place must do.
fn with_place<'a>(group: Group<'a>, origin: &Origin, source: &'a str) -> Group<'a> {
    let (path, number, column) =
        (origin.file.display().to_string(), origin.line as usize, origin.column as usize);
    let line = source.lines().nth(number.saturating_sub(1)).unwrap_or_default();
    let Some((start, _)) = line.char_indices().nth(column.saturating_sub(1)) else {
        return group
            .element(annotate_snippets::Origin::path(path).line(number).char_column(column));
    };
    // A tag, or the name of a method.
    let length = line[start..]
        .find(['>', '('])
        .map_or(line.len() - start, |end| end + usize::from(line[start..].starts_with('<')));
    group.element(
        Snippet::source(line)
            .line_start(number)
            .path(path)
            .annotation(AnnotationKind::Primary.span(start..start + length)),
    )
}
