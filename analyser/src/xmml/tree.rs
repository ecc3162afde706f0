//! Parses a file into elements that know where they stand.

use std::path::Path;
use std::sync::Arc;

use quick_xml::Reader;
use quick_xml::escape::resolve_xml_entity;
use quick_xml::events::{BytesRef, Event};

use super::findings::Findings;
use super::limits;
use crate::{Diagnostic, Origin};

const ROOT: &str = "xmodel";
const OLD_SPELLINGS: [(&str, &str); 9] = [
    ("xmachine_agent_model", ROOT),
    ("xmachine", "xagent"),
    ("var", "variable"),
    ("datatype", "dataType"),
    ("timeunit", "timeUnit"),
    ("messagetype", "messageName"),
    ("current_state", "currentState"),
    ("next_state", "nextState"),
    ("desc", "description"),
];
/// Elements whose content is for people or for the C compiler.
pub(super) const FREE_TEXT: [&str; 7] =
    ["description", "note", "notes", "author", "date", "version", "code"];

pub(super) struct Element {
    /// In its current spelling.
    pub name: String,
    /// Its own text, trimmed.
    pub text: String,
    pub children: Vec<Element>,
    file: Arc<Path>,
    line: u32,
    column: u32,
}

impl Element {
    pub fn origin(&self) -> Option<Origin> {
        Some(Origin { file: self.file.to_path_buf(), line: self.line, column: self.column })
    }

    /// Where an element is repeated, FLAME-I keeps the last.
    pub fn child(&self, name: &str) -> Option<&Self> {
        let mut named = self.children.iter().filter(|child| child.name == name);
        named.clone().rfind(|child| !child.is_empty()).or(named.next())
    }

    pub fn is_empty(&self) -> bool {
        self.text.is_empty() && self.children.is_empty()
    }

    /// The outermost elements of this name within it, whatever they are wrapped in.
    pub fn find(&self, name: &str) -> Vec<&Self> {
        self.find_any(&[name])
    }

    pub fn find_any(&self, names: &[&str]) -> Vec<&Self> {
        let children = self.children.iter().filter(|child| !child.is_empty());
        children
            .flat_map(|child| {
                if names.contains(&child.name.as_str()) {
                    vec![child]
                } else {
                    child.find_any(names)
                }
            })
            .collect()
    }
}

/// Follows the line and column through a text.
struct Cursor<'t> {
    text: &'t str,
    file: Arc<Path>,
    offset: usize,
    line: u32,
    column: u32,
}

impl Cursor<'_> {
    fn advance(&mut self, offset: u64) {
        let offset = self.text.floor_char_boundary(offset as usize).max(self.offset);
        for letter in self.text[self.offset..offset].chars() {
            (self.line, self.column) =
                if letter == '\n' { (self.line + 1, 1) } else { (self.line, self.column + 1) };
        }
        self.offset = offset;
    }

    fn element(&self, name: &str) -> Element {
        let (file, line, column) = (self.file.clone(), self.line, self.column);
        Element {
            name: current_spelling(name).into(),
            text: String::new(),
            children: Vec::new(),
            file,
            line,
            column,
        }
    }

    fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(message).at(&self.element("").origin())
    }
}

fn current_spelling(name: &str) -> &str {
    OLD_SPELLINGS.iter().find(|(old, _)| *old == name).map_or(name, |(_, current)| current)
}

/// An entity that XML does not define stays as it is written, as all do in FLAME-I.
fn resolve(entity: &BytesRef<'_>) -> String {
    let letter = entity.resolve_char_ref().ok().flatten().map(String::from);
    letter
        .or_else(|| resolve_xml_entity(entity).map(String::from))
        .unwrap_or_else(|| format!("&{};", &**entity))
}

/// The root of a file. `elements` counts those of all files.
pub(super) fn parse(
    text: &str,
    file: &Path,
    elements: &mut usize,
    findings: &mut Findings,
) -> Result<Element, Diagnostic> {
    let mut reader = Reader::from_str(text);
    let config = reader.config_mut();
    (config.expand_empty_elements, config.allow_dangling_amp, config.check_end_names) =
        (true, true, false);
    let mut cursor = Cursor { text, file: file.into(), offset: 0, line: 1, column: 1 };
    let mut open: Vec<Element> = Vec::new();
    loop {
        cursor.advance(reader.buffer_position());
        let event = reader
            .read_event()
            .map_err(|cause| cursor.error(format!("this is not XML: {cause}")))?;
        match (event, open.last_mut()) {
            (Event::Start(tag), parent) => {
                let element = cursor.element(tag.name().0);
                *elements += 1;
                if parent.is_none() && element.name != ROOT {
                    let advice = if element.name == "states" {
                        "this is a start state; name the model's file"
                    } else {
                        "name an XMML file"
                    };
                    return Err(cursor
                        .error(format!(
                            "a model begins with `<{ROOT}>`, and not `<{}>`",
                            tag.name().0
                        ))
                        .help(advice));
                } else if open.len() == limits::DEPTH {
                    return Err(limits::exceeded("levels of nested elements", limits::DEPTH)
                        .at(&element.origin()));
                } else if *elements > limits::ELEMENTS {
                    return Err(
                        limits::exceeded("elements", limits::ELEMENTS).at(&element.origin())
                    );
                }
                open.push(element);
            }
            (Event::End(tag), Some(innermost)) => {
                let name = current_spelling(tag.name().0);
                if name != innermost.name && name != ROOT {
                    let fault = format!(
                        "`</{}>` does not close the `<{}>` of line {}",
                        tag.name().0,
                        innermost.name,
                        innermost.line
                    );
                    return Err(cursor.error(fault));
                }
                if let Some(root) = close(&mut open, name, findings)? {
                    return Ok(root);
                }
            }
            (Event::Text(text), Some(innermost)) => innermost.text += &text,
            (Event::CData(text), Some(innermost)) => innermost.text += &text,
            (Event::GeneralRef(entity), Some(innermost)) => innermost.text += &resolve(&entity),
            (Event::DocType(declarations), _) if declarations.contains("<!ENTITY") => {
                return Err(cursor
                    .error("the file declares entities, and Flambeau expands none")
                    .help("write their text out"));
            }
            (Event::Eof, Some(innermost)) => {
                return Err(cursor.error(format!(
                    "the file ends within the `<{}>` of line {}",
                    innermost.name, innermost.line
                )));
            }
            (Event::Eof, None) => {
                return Err(
                    cursor.error(format!("this is not an XMML model: it has no `<{ROOT}>`"))
                );
            }
            _ => {}
        }
    }
}

/// Closes elements up to the one called `name`. Returns the root once that is closed.
fn close(
    open: &mut Vec<Element>,
    name: &str,
    findings: &mut Findings,
) -> Result<Option<Element>, Diagnostic> {
    while let Some(mut element) = open.pop() {
        element.text = element.text.trim().into();
        let is_word = element.children.is_empty() && !FREE_TEXT.contains(&element.name.as_str());
        if is_word && element.text.len() > limits::TEXT_BYTES {
            return Err(limits::exceeded("bytes in a name or value", limits::TEXT_BYTES)
                .at(&element.origin()));
        }
        let reached = element.name == name;
        if !reached {
            findings.warn(&element, format!("this `<{}>` is never closed", element.name));
        }
        let Some(parent) = open.last_mut() else { return Ok(Some(element)) };
        parent.children.push(element);
        if reached {
            break;
        }
    }
    Ok(None)
}
