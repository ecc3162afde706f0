//! Writes the `memoryAccess` of each function into a model's XMML, and changes nothing else.

use std::fs;
use std::path::{Path, PathBuf};

use flambeau_analyser::{Access, Function, declared_code_page, read_source, xmml};
use flambeau_runtime::Error;

use super::{Options, findings, infer};

/// The files of a model, with the declarations that its code needs.
#[derive(Debug)]
#[non_exhaustive]
pub struct Migration {
    /// Each XMML file with its new content, the top one first.
    pub models: Vec<(PathBuf, Vec<u8>)>,
    /// Its C files and headers.
    pub sources: Vec<PathBuf>,
    /// How many functions have a declaration now.
    pub declared: usize,
}

/// Where `tag` next stands outside comments.
fn find(text: &str, mut from: usize, tag: &str) -> Option<usize> {
    loop {
        from += text[from..].find('<')?;
        if text[from..].strip_prefix(tag).is_some_and(|rest| {
            rest.starts_with(|it: char| it.is_whitespace() || "/>".contains(it))
        }) {
            return Some(from);
        }
        from += if text[from..].starts_with("<!--") { text[from..].find("-->")? } else { 1 };
    }
}

fn declaration(access: &Access, indent: &str) -> String {
    let list = |(tag, names): (&str, &Vec<String>)| {
        let names: String = names
            .iter()
            .map(|name| format!("{indent}      <variableName>{name}</variableName>\n"))
            .collect();
        if names.is_empty() {
            names
        } else {
            format!("{indent}    <{tag}>\n{names}{indent}    </{tag}>\n")
        }
    };
    let lists: String = [("readOnly", &access.reads), ("readWrite", &access.writes)]
        .into_iter()
        .map(list)
        .collect();
    format!("<memoryAccess>\n{lists}{indent}  </memoryAccess>")
}

/// `text` is changed only behind the start of `function`.
fn declare(text: &mut String, function: &Function, access: &Access) -> Option<()> {
    let origin = function.origin.as_ref()?;
    let line: usize = text.split_inclusive('\n').take(origin.line as usize - 1).map(str::len).sum();
    let start = line + text[line..].char_indices().nth(origin.column as usize - 1)?.0;
    let indent: String = text[line..].chars().take_while(|it| matches!(it, ' ' | '\t')).collect();
    let (end, new) = (find(text, start, "</function")?, declaration(access, &indent));
    match find(&text[..end], start, "<memoryAccess") {
        Some(old) => {
            let last = find(&text[..end], old, "</memoryAccess").unwrap_or(old);
            text.replace_range(old..=last + text[last..].find('>')?, &new);
        }
        None => {
            let content_end = text[..end].trim_end().len();
            text.insert_str(content_end, &format!("\n{indent}  {new}"));
        }
    }
    Some(())
}

/// Gives `text` the line ends and the encoding of `original`.
fn like(original: &[u8], text: &str) -> Vec<u8> {
    let is_windows = original.windows(2).any(|pair| matches!(pair, b"\r\n" | b"\r\0"));
    let text = if is_windows { text.replace('\n', "\r\n") } else { text.into() };
    let units = || [0xfeff].into_iter().chain(text.encode_utf16());
    match original {
        [0xff, 0xfe, ..] => units().flat_map(u16::to_le_bytes).collect(),
        [0xfe, 0xff, ..] => units().flat_map(u16::to_be_bytes).collect(),
        [0xef, 0xbb, 0xbf, ..] => format!("\u{feff}{text}").into(),
        _ if str::from_utf8(original).is_ok() => text.into(),
        _ => {
            declared_code_page(original).unwrap_or(encoding_rs::WINDOWS_1252).encode(&text).0.into()
        }
    }
}

/// Infers the declarations of the model at `path`.
pub fn migrate(path: &Path, options: &Options) -> Result<Migration, Error> {
    let analysis = xmml::read(path)?;
    let findings = findings(path, analysis.description(), options)?;
    let (model, mut models, mut declared) = (analysis.description(), Vec::new(), 0);
    for file in &model.files {
        let unreadable =
            |cause| Error::Input(format!("cannot read the model {}: {cause}", file.display()));
        let (original, mut text) =
            (fs::read(file).map_err(unreadable)?, read_source(file).map_err(unreadable)?);
        let is_here =
            |function: &Function| function.origin.as_ref().is_some_and(|at| at.file == *file);
        let all = model.functions.iter().zip(&findings.inference.transitions);
        let mut own: Vec<_> =
            all.filter(|(function, _)| is_here(function) && function.name != "idle").collect();
        own.sort_by_key(|(function, _)| function.origin.as_ref().map(|at| (at.line, at.column)));
        for &(function, effects) in own.iter().rev() {
            declare(&mut text, function, &infer::access(model, function, effects)).ok_or_else(
                || {
                    Error::Input(format!(
                        "{}: the end of the function `{}` is missing",
                        file.display(),
                        function.name
                    ))
                },
            )?;
        }
        declared += own.len();
        models.push((file.clone(), if own.is_empty() { original } else { like(&original, &text) }));
    }
    Ok(Migration { models, sources: findings.inputs.into_keys().collect(), declared })
}
